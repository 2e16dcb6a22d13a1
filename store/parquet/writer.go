// Package parquet writes Parquet files that pandas, DuckDB, Spark and R read as they are.
//
// Columns keep the order in which they are given, any value may be null, and equal rows give equal bytes.
package parquet

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"time"
	"unsafe"

	"github.com/parquet-go/parquet-go"
)

// Kind is what a column holds.
type Kind int

// The kinds, with the Go type of their values.
const (
	String Kind = iota // string
	Bool               // bool
	Int                // int64 or int
	Float              // float64
	Time               // time.Time, kept to the microsecond
	Date               // time.Time at midnight UTC
	Struct             // []any with a value for each of Parts
	List               // []any of values of Parts[0]
	Map                // []any of []any{key, value}, of Parts[0] and Parts[1]
)

// Column is a column, or a part of one.
type Column struct {
	Name  string
	Kind  Kind
	Parts []Column
}

// A row group is read whole, so it is bounded both ways.
const (
	groupRows  = 1 << 18
	groupBytes = 64 << 20
	batchRows  = 256
)

// Writer writes one file. After an error it is of no further use.
type Writer struct {
	file        *parquet.Writer //nolint:staticcheck // its successor needs a Go type, and these columns are known only at run time
	columns     []field
	values      [][]parquet.Value // by leaf, those that the file has yet to be given
	rows, bytes int               // in this row group
}

// field is a column with the range of the leaves below it.
type field struct {
	Column
	parts    []field
	from, to int
}

// NewWriter starts a file. Parquet cannot hold a table or a struct that has no columns.
func NewWriter(w io.Writer, columns []Column) (*Writer, error) {
	root, leaves := Column{Kind: Struct, Parts: columns}, 0
	node, err := root.node()
	if err != nil {
		return nil, err
	}
	numbered := number(root, &leaves)
	file := parquet.NewWriter(w, parquet.NewSchema("schema", node), parquet.Compression(&parquet.Snappy),
		parquet.CreatedBy("scishell", "1", ""), parquet.DataPageVersion(1), parquet.DefaultEncoding(&parquet.Plain))
	return &Writer{file: file, columns: numbered.parts, values: make([][]parquet.Value, leaves)}, nil
}

func number(c Column, next *int) field {
	f := field{Column: c, from: *next}
	for _, part := range c.Parts {
		f.parts = append(f.parts, number(part, next))
	}
	if len(c.Parts) == 0 {
		*next++
	}
	f.to = *next
	return f
}

func (c Column) node() (parquet.Node, error) {
	parts := make([]parquet.Node, len(c.Parts))
	for i, part := range c.Parts {
		var err error
		if parts[i], err = part.node(); err != nil {
			return nil, err
		}
	}
	switch c.Kind {
	case Bool:
		return parquet.Leaf(parquet.BooleanType), nil
	case Int:
		return parquet.Int(64), nil
	case Float:
		return parquet.Leaf(parquet.DoubleType), nil
	case Time:
		return parquet.Timestamp(parquet.Microsecond), nil
	case Date:
		return parquet.Date(), nil
	case List:
		return parquet.List(parquet.Optional(parts[0])), nil
	case Map:
		return parquet.Map(parts[0], parquet.Optional(parts[1])), nil
	case Struct:
		if len(parts) == 0 && c.Name == "" {
			return nil, errors.New("Parquet cannot hold a table that has no columns")
		} else if len(parts) == 0 {
			return nil, fmt.Errorf("Parquet cannot hold %q, a struct that has no fields; drop it", c.Name)
		}
		var group ordered
		for i, part := range parts {
			group.fields = append(group.fields, named{parquet.Optional(part), c.Parts[i].Name})
		}
		return group, nil
	}
	return parquet.String(), nil
}

// ordered is a group whose fields are not sorted by name, as the library's are.
type ordered struct {
	parquet.Group
	fields []parquet.Field
}

func (g ordered) Fields() []parquet.Field { return g.fields }

type named struct {
	parquet.Node
	name string
}

func (f named) Name() string                    { return f.name }
func (named) Value(reflect.Value) reflect.Value { return reflect.Value{} } // only for writing Go structs

// Write adds a row with a value for each column; nil is null.
func (w *Writer) Write(row []any) error {
	if len(row) != len(w.columns) {
		return fmt.Errorf("a row has %d values for %d columns", len(row), len(w.columns))
	}
	for i := range w.columns {
		if err := w.add(&w.columns[i], row[i], levels{}); err != nil {
			return fmt.Errorf("column %q: %w", w.columns[i].Name, err)
		}
	}
	w.rows++
	full := w.rows == groupRows || w.bytes >= groupBytes
	if w.rows%batchRows != 0 && !full {
		return nil
	}
	if err := w.handOver(); err != nil || !full {
		return err
	}
	w.rows, w.bytes = 0, 0
	return w.file.Flush()
}

func (w *Writer) handOver() error {
	for i, column := range w.file.ColumnWriters() {
		if len(w.values[i]) > 0 {
			if _, err := column.WriteRowValues(w.values[i]); err != nil {
				return err
			}
		}
		w.values[i] = w.values[i][:0]
	}
	return nil
}

// Close ends the file. It does not close what it was written to.
func (w *Writer) Close() error {
	if err := w.handOver(); err != nil {
		return err
	}
	return w.file.Close()
}

// levels place a value in its row, as Parquet counts: the list in which it is a further element,
// how many of the things around it are not null or empty, and how many of those are lists.
type levels struct{ repetition, definition, lists int }

// add adds a value that may be null.
func (w *Writer) add(f *field, value any, at levels) error {
	if value == nil {
		w.addNothing(f, at)
		return nil
	}
	at.definition++
	return w.addPresent(f, value, at)
}

func (w *Writer) addNothing(f *field, at levels) {
	for leaf := f.from; leaf < f.to; leaf++ {
		w.values[leaf] = append(w.values[leaf], parquet.Value{}.Level(at.repetition, at.definition, leaf))
	}
}

func (w *Writer) addPresent(f *field, value any, at levels) error {
	if f.parts == nil {
		leaf, fits := leafValue(f.Kind, value)
		if !fits {
			return fmt.Errorf("it cannot hold the %T %v", value, value)
		}
		text, _ := value.(string)
		w.bytes += 8 + len(text)
		w.values[f.from] = append(w.values[f.from], leaf.Level(at.repetition, at.definition, f.from))
		return nil
	}
	elements, isList := value.([]any)
	if !isList || f.Kind == Struct && len(elements) != len(f.parts) {
		return fmt.Errorf("it cannot hold the %T %v", value, value)
	}
	if len(elements) == 0 {
		w.addNothing(f, at)
	}
	inner := levels{at.repetition, at.definition + 1, at.lists + 1}
	for i, element := range elements {
		var err error
		switch f.Kind {
		case Struct:
			err = w.add(&f.parts[i], element, at)
		case List:
			err = w.add(&f.parts[0], element, inner)
		default:
			err = w.addEntry(f, element, inner)
		}
		if err != nil {
			return err
		}
		inner.repetition = inner.lists
	}
	return nil
}

func (w *Writer) addEntry(f *field, element any, at levels) error {
	entry, _ := element.([]any)
	if len(entry) != 2 || entry[0] == nil {
		return errors.New("a map in Parquet cannot have a null key")
	}
	return errors.Join(w.addPresent(&f.parts[0], entry[0], at), w.add(&f.parts[1], entry[1], at))
}

func leafValue(kind Kind, value any) (_ parquet.Value, fits bool) {
	switch value := value.(type) {
	case string:
		return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(value), len(value))), kind == String // only read
	case bool:
		return parquet.BooleanValue(value), kind == Bool
	case int:
		return parquet.Int64Value(int64(value)), kind == Int
	case int64:
		return parquet.Int64Value(value), kind == Int
	case float64:
		return parquet.DoubleValue(value), kind == Float
	case time.Time:
		if kind == Date {
			return parquet.Int32Value(int32(value.Unix() / (24 * 60 * 60))), true
		}
		return parquet.Int64Value(value.UnixMicro()), kind == Time
	}
	return parquet.Value{}, false
}
