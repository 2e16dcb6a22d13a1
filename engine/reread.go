package engine

import (
	"context"
	"fmt"

	"github.com/scishell/scishell/engine/source"
	recorded "github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// Reread is the records.Parser that knows this engine's readers.
func Reread(ctx context.Context, op, name string, _ store.Digest, file store.Blob, scratch string) ([]recorded.Chunk, error) {
	format, known := formats[op]
	if op == "ReadCSV" { // too large to be recorded by column
		format, known = source.Lines, true
	}
	if !known {
		return nil, fmt.Errorf("the values of %s are %w", op, store.ErrMissing)
	}
	// The session that first read the file has told of any guess.
	chunks, err := source.Split(ctx, source.File{Name: name, Data: file, Size: file.Size(), Notice: func(string) {}}, format, scratch)
	parsed := make([]recorded.Chunk, len(chunks))
	for i, chunk := range chunks {
		parsed[i] = recorded.Chunk{FirstLine: chunk.FirstLine(), Read: func(file store.Blob) (any, packed.Ints, error) { return chunk.Read(ctx, file) }}
	}
	return parsed, err
}
