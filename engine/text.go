package engine

import (
	"fmt"
	"io"
	"os"
	"reflect"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

// textFiles reads records from the user's files, a chunk to a partition.
type textFiles struct {
	format source.Format
	files  []*textFile
	chunks []textChunk
}

type textFile struct {
	name, path string // as matched, and absolute
	// With provenance on, what is read is the stored copy. With it off, the file must stay as it was.
	digest store.Digest
	info   os.FileInfo
}

type textChunk struct {
	file *textFile
	source.Chunk
}

// formats maps the operations that read files to what they read.
var formats = map[string]source.Format{
	"TextFile": source.Lines, "Lines": source.Lines, "ReadBED": source.BED,
	"ReadFASTA": source.FASTA, "ReadFASTQ": source.FASTQ,
}

// Read declares the records in the files that a pattern matches. opName is the reader's name in
// package sci, and the witness's type is laid out like the reader's own.
func (e *Engine) Read(opName, pattern string, witness any) (*Dataset, error) {
	op := &textFiles{format: formats[opName]}
	t, err := typeOf(opName, witness)
	if err != nil {
		return nil, err
	}
	if !t.Reflect().ConvertibleTo(op.format.Record()) {
		return nil, fmt.Errorf("%s reads %s, not %s", opName, op.format.Record(), t.Reflect())
	}
	names, err := e.Match(pattern)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		path, err := filegroup.Absolute(name)
		if err != nil {
			return nil, err
		}
		op.files = append(op.files, &textFile{name: name, path: path})
	}
	return e.declare(step{opName: opName, detail: pattern, typ: t, values: provenance.InFiles, op: op})
}

func (op *textFiles) plan(a *action, d *Dataset) (int, error) {
	var all []textChunk
	a.meter.expect(d, unitFiles, len(op.files))
	err := a.parallel(len(op.files), a.settings.Workers, len(op.files), func(a *action, i int) (func() error, error) {
		file := op.files[i]
		chunks, err := file.split(a, d, op.format)
		a.meter.advance(unitFiles)
		return func() error {
			for _, chunk := range chunks {
				all = append(all, textChunk{file, chunk})
			}
			return nil
		}, err
	})
	op.chunks = all
	return len(all), err
}

// take puts the file on record as an input of d, or with provenance off notes how it is now.
func (f *textFile) take(a *action, d *Dataset) (err error) {
	if a.engine.tracing() || remote.Is(f.path) {
		var imported store.Imported
		imported, err = a.engine.Input(a.ctx, d, f.path)
		f.digest = imported.Digest
	} else {
		f.info, err = os.Stat(f.path)
	}
	return err
}

func (f *textFile) split(a *action, d *Dataset, format source.Format) ([]source.Chunk, error) {
	if err := f.take(a, d); err != nil {
		return nil, err
	}
	data, err := f.open(a)
	if err != nil {
		return nil, err
	}
	defer func() { _ = data.Close() }()
	return a.split(f.name, data, format)
}

func (a *action) split(name string, data store.Blob, format source.Format) ([]source.Chunk, error) {
	scratch, err := a.engine.scratchDir()
	if err != nil {
		return nil, err
	}
	return source.Split(a.ctx, source.File{Name: name, Data: data, Size: data.Size(), Notice: a.engine.noticeOnce}, format, scratch)
}

type openFile struct {
	*os.File
	size int64
}

func (f openFile) Size() int64 { return f.size }

func (f *textFile) open(a *action) (store.Blob, error) {
	if f.info == nil {
		return a.engine.store.OpenContext(a.ctx, f.digest)
	}
	file, err := os.Open(f.path)
	if err != nil {
		return nil, err
	}
	if now, err := file.Stat(); err != nil || now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime()) {
		_ = file.Close()
		return nil, fmt.Errorf("%s has changed since it was first read; declare the dataset again", f.name)
	}
	return openFile{file, f.info.Size()}, nil
}

func (op *textFiles) compute(a *action, d *Dataset, p int) (made, error) {
	chunk := op.chunks[p]
	data, err := chunk.file.open(a)
	if err != nil {
		return made{}, err
	}
	defer func() { _ = data.Close() }()
	got, span, err := a.readChunk(d, op.format, chunk.Chunk, data)
	span.Path, span.Digest = filegroup.Recorded(a.settings.Root(), chunk.file.path), chunk.file.digest
	return made{records: got, spans: []provenance.Span{span}}, err
}

// readChunk returns a chunk's records as d's, and their lines.
func (a *action) readChunk(d *Dataset, format source.Format, chunk source.Chunk, data io.ReaderAt) (records, provenance.Span, error) {
	span := provenance.Span{Multiline: format.Multiline()}
	slice, lines, err := chunk.Read(a.ctx, data)
	if err != nil {
		return records{}, span, err
	}
	t, err := record.TypeOf(format.Record())
	if err != nil {
		return records{}, span, err
	}
	span.Lines = lines
	span.Seek, span.SeekLine = chunk.Start()
	return records{all: recast(t.Of(reflect.ValueOf(slice)), d.typ), backing: chunk.Size()}, span, nil
}

// addContent tells Persist of a file that has been taken.
func (f *textFile) addContent(a *action, add func(...[]byte)) (err error) {
	digest := f.digest
	if digest.IsZero() {
		digest, err = f.digestInPlace(a)
	}
	add([]byte(filegroup.Recorded(a.settings.Root(), f.path)), digest[:])
	return err
}

// digestInPlace returns the digest of a file that was not imported.
func (f *textFile) digestInPlace(a *action) (store.Digest, error) {
	digest, err := a.engine.store.DigestOf(a.ctx, f.path)
	if err != nil {
		return digest, err
	}
	unchanged, err := f.open(a)
	if err != nil {
		return digest, err
	}
	return digest, unchanged.Close()
}
