// Package source finds input files and reads them as records.
//
// [Match] expands a pattern. [Split] cuts one file into chunks, which can then be read in any order
// and at the same time. Each record comes with the number of the line on which it starts.
// Compression, encodings and line endings are the business of store/text: the parsers here see
// only UTF-8 with LF endings. docs/readers.md says what each format accepts.
package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"sync"

	"github.com/scishell/scishell/store/packed"
)

// Format is a way to read a file.
type Format int

// The formats, whose records are string, [Interval], [Sequence] and [Read].
const (
	Lines Format = iota
	BED
	FASTA
	FASTQ
)

var formats = [...]struct {
	name   string
	record reflect.Type
	// parse returns a slice of records, which may point into the parser's text.
	parse func(*parser) (any, error)
	// skipToRecord moves, from the start of any line, to the start of a record.
	skipToRecord func(*parser) bool
}{
	Lines: {"text", reflect.TypeFor[string](), parseLines, anyLine},
	BED:   {"BED", reflect.TypeFor[Interval](), parseBED, atEndedLine},
	FASTA: {"FASTA", reflect.TypeFor[Sequence](), parseFASTA, skipToSequence},
	FASTQ: {"FASTQ", reflect.TypeFor[Read](), parseFASTQ, skipToRead},
}

func (f Format) String() string { return formats[f].name }

// Record returns the type of the format's records.
func (f Format) Record() reflect.Type { return formats[f].record }

// Multiline reports whether a record usually goes on after its first line.
func (f Format) Multiline() bool { return f == FASTA || f == FASTQ }

// File is the content of an input file.
type File struct {
	Name string // for messages
	Data io.ReaderAt
	Size int64
	// Notice is told, once for each kind, of a guess that reading the file needed. If it is nil,
	// such a guess is an error, so that none is ever silent.
	Notice func(message string)
}

// origin is what the chunks of one file share.
type origin struct {
	name    string
	format  Format
	guesses bool         // whether it was given a notice
	notice  func(string) `ship:"-"`
	noticed sync.Map     `ship:"-"`
	// If the file is not plain text, its decoded content is in one of these.
	decoded []byte
	scratch string
}

// Error is a fault in an input file.
type Error struct {
	Name string
	Line int // from 1
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("%s:%d: %v", printable(e.Name), e.Line, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

func (o *origin) errorAt(line int, err error) error { return &Error{o.name, line, err} }

// Chunk is a stretch of whole records of one file.
type Chunk struct {
	origin       *origin
	offset, size int64
	firstLine    int
}

// Start returns the offset in the file and the number of the chunk's first line. Both are 0 if the
// file had to be decoded, and so can be read only from its start.
func (c Chunk) Start() (offset int64, line int) {
	if c.origin.decoded != nil || c.origin.scratch != "" {
		return 0, 0
	}
	return c.offset, c.firstLine
}

// FirstLine returns the number of the chunk's first line.
func (c Chunk) FirstLine() int { return c.firstLine }

// Size returns the length of the chunk's text, which any of its records keeps in memory.
func (c Chunk) Size() int64 { return c.size }

// Read returns the chunk's records, as a slice of its format's Record, and the line on which each
// starts. Their strings share one allocation. data must have the content that Split saw.
func (c Chunk) Read(ctx context.Context, data io.ReaderAt) (records any, lines packed.Ints, err error) {
	content, err := c.Text(ctx, data, nil)
	if err != nil {
		return nil, lines, err
	}
	p := &parser{origin: c.origin, rest: content, line: c.firstLine - 1}
	if records, err = formats[c.origin.format].parse(p); err != nil {
		return nil, lines, err
	}
	return records, p.starts.pack(), nil
}

func (c Chunk) load(data io.ReaderAt, buffer []byte) ([]byte, error) {
	if c.origin.decoded != nil {
		data = bytes.NewReader(c.origin.decoded)
	} else if c.origin.scratch != "" {
		file, err := c.origin.openDecoded(data)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		data = file
	}
	content := slices.Grow(buffer[:0], int(c.size))[:c.size]
	return content, readFull(data, content, c.offset)
}

var errShrunk = errors.New("the file became shorter while it was being read; wait until it is complete")

func readFull(data io.ReaderAt, buffer []byte, offset int64) error {
	n, err := data.ReadAt(buffer, offset)
	switch {
	case n == len(buffer):
		return nil
	case err == io.EOF:
		return errShrunk
	}
	return err
}

// Discard removes the scratch file, if any, behind the chunks that one Split gave. They cannot be
// read afterwards.
func Discard(chunks []Chunk) error {
	if len(chunks) == 0 || chunks[0].origin.scratch == "" {
		return nil
	}
	return os.Remove(chunks[0].origin.scratch)
}
