package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/provenance"
	recorded "github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// Reread is the records.Parser that knows this engine's readers.
func Reread(ctx context.Context, reading, name string, digest store.Digest, data store.Blob, scratch string) ([]recorded.Chunk, error) {
	// The session that first read the file has told of any guess.
	file := source.File{Name: name, Data: data, Size: data.Size(), Notice: func(string) {}}
	op, layout, isTable := strings.Cut(reading, "\n")
	if isTable {
		return rereadTable(ctx, layout, file, digest, scratch)
	}
	format, known := formats[op]
	if !known {
		return nil, fmt.Errorf("the values of %s are %w", op, store.ErrMissing)
	}
	chunks, err := source.Split(ctx, file, format, scratch)
	parsed := make([]recorded.Chunk, len(chunks))
	for i, chunk := range chunks {
		parsed[i] = recorded.Chunk{FirstLine: chunk.FirstLine(), Read: func(file store.Blob) (any, packed.Ints, error) { return chunk.Read(ctx, file) }}
	}
	return parsed, err
}

const layoutVersion = 1

// tableLayout is all that it takes to read again a table that was too large to record by column.
type tableLayout struct {
	Version    int                     `json:"version"`
	Format     csv.Format              `json:"format"`
	Schema     table.Schema            `json:"schema"`
	Companions map[store.Digest][]byte `json:"companions,omitempty"` // by the file that each describes
}

func (op *tableSource) recordLayout(a *action, d *Dataset) error {
	format, isCSV := op.format.(csv.Format)
	if !isCSV || !a.engine.tracing() {
		return nil
	}
	layout := tableLayout{layoutVersion, format, op.schema.Settled(), map[store.Digest][]byte{}}
	for _, file := range op.files {
		if file.companion == nil {
			continue
		}
		digest := file.inGroup.Digest
		if file.own != nil {
			digest = file.own.digest
		}
		err := file.companion.with(a, func(data store.Blob) (err error) {
			layout.Companions[digest], err = io.ReadAll(io.NewSectionReader(data, 0, data.Size()))
			return err
		})
		if err != nil {
			return err
		}
	}
	text, err := json.Marshal(layout)
	if err != nil {
		return err
	}
	digest, err := a.engine.store.Put(text)
	if err == nil {
		a.engine.recorder.Evidence(provenance.Evidence{Session: d.id.Session, Cell: d.scope.Cell, Dataset: d.id.Number,
			Kind: provenance.Layout, Digest: digest, Size: int64(len(text))})
	}
	return err
}

func rereadTable(ctx context.Context, text string, file source.File, digest store.Digest, scratch string) ([]recorded.Chunk, error) {
	var layout tableLayout
	if err := json.Unmarshal([]byte(text), &layout); err != nil || layout.Version != layoutVersion {
		return nil, fmt.Errorf("the record of how %s was read is damaged or of a newer format; use the version of scishell that ran the session", file.Name)
	}
	found, err := layout.Format.Scan(ctx, file, table.Env{Workers: 1, Scratch: scratch, Notice: file.Notice, Companion: layout.Companions[digest]})
	if err != nil {
		return nil, err
	}
	var chunks []recorded.Chunk
	for _, part := range found.Parts {
		rows, err := part.Read(ctx, file.Data, layout.Schema) // only so is its first line known
		if err != nil {
			return nil, err
		}
		if rows.Span.Lines.Len() == 0 {
			continue
		}
		chunks = append(chunks, recorded.Chunk{FirstLine: int(rows.Span.Lines.At(0)), Read: func(data store.Blob) (any, packed.Ints, error) {
			rows, err := part.Read(ctx, data, layout.Schema)
			if err == nil {
				rows.Batch, err = rows.Batch.Conform(layout.Schema)
			}
			if err != nil {
				return nil, packed.Ints{}, err
			}
			return rows.Batch.Rows().Value().Interface(), rows.Span.Lines, nil
		}})
	}
	return chunks, nil
}
