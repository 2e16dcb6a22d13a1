package table

import (
	"context"
	"io"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/provenance"
)

// Format reads tables from files. It is plain data: its JSON is part of the key of a persisted table.
type Format interface {
	// Scan settles one file's columns, and cuts it into parts by its content alone. The file's
	// Data is closed afterwards.
	Scan(ctx context.Context, file source.File, env Env) (Layout, error)
}

// Env is what a reader may use.
type Env struct {
	Workers int
	Scratch string // a folder that lasts as long as the session
	Notice  func(message string)
	// Companion is the content of the file that describes this one, if the format has a method
	// CompanionOf(name string) string and a file of that name exists.
	Companion []byte
}

// Layout is what a scan found.
type Layout struct {
	// Schema may have columns of kind Null, which other files can then settle.
	Schema Schema
	Parts  []Part
	// Rejected counts the rows that the parts will leave out.
	Rejected int
	// Textual is set if a row can be shown by its line, so that its values need not be recorded.
	Textual bool
}

// Part reads one partition, any number of times and beside others. data is the file's content
// again. want is the schema of the whole table, which other files may have
// widened; a part may ignore it, since its rows are conformed to it afterwards.
type Part interface {
	Read(ctx context.Context, data io.ReaderAt, want Schema) (Rows, error)
}

// Rows is the content of a partition.
type Rows struct {
	Batch *Batch
	// Span gives the rows' lines. For a file the engine fills in Path and Digest.
	Span provenance.Span
	// Backing is the size of the text that the strings are slices of, if they are.
	Backing  int64
	Rejected []Rejection
}

// Rejection is a row that a reader left out.
type Rejection struct {
	Line         int
	Reason, Text string
}

// Writer puts a table into a file, a batch at a time and in order.
type Writer interface {
	Write(*Batch) error
	Close() error
}
