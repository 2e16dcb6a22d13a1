package records

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/store/record"
)

// Kind is the type of a column.
type Kind int

// The kinds, whose values are string, int64, float64, bool, time.Time and string. Any value may be nil.
const (
	Text Kind = iota + 1
	Integer
	Real
	Boolean
	Time
	Nested // JSON, or the text of a file group
)

// Column is one field of a dataset's records.
type Column struct {
	Name string
	Kind Kind
}

// Names returns the names of columns.
func Names(columns []Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	return names
}

// Row is some named values of one record. Rows share their Names.
type Row struct {
	Names  []string
	Values []any
}

// untyped is text that is a number if all in its column are: a cell of a schema's row.
type untyped string

func untypedRow(names, cells []string) Row {
	row := Row{names, make([]any, len(names))}
	for i := range min(len(cells), len(names)) {
		row.Values[i] = untyped(cells[i])
	}
	return row
}

// columnsOf returns nil if the type alone does not settle the columns.
func columnsOf(names []string, kinds []record.Kind) []Column {
	if slices.Contains(kinds, record.Uint64) {
		return nil
	}
	columns := make([]Column, len(names))
	for i, kind := range kinds {
		columns[i] = Column{names[i], Text}
		switch {
		case kind == record.Bool:
			columns[i].Kind = Boolean
		case kind >= record.Int8 && kind <= record.Uint32:
			columns[i].Kind = Integer
		case kind == record.Float32 || kind == record.Float64 || kind == record.Duration:
			columns[i].Kind = Real
		case kind == record.Time:
			columns[i].Kind = Time
		case kind >= record.Struct:
			columns[i].Kind = Nested
		}
	}
	return columns
}

func rowOf(names []string, v record.View) Row {
	cells := record.Cells(v)
	row := Row{names, make([]any, len(cells))}
	for i, cell := range cells {
		row.Values[i] = valueOf(cell)
	}
	return row
}

func valueOf(v record.View) any {
	kind := v.Kind()
	if (kind == record.Pointer || kind == record.OpaqueLeaf) && v.IsNil() {
		return nil
	}
	if kind == record.Pointer || kind == record.Struct {
		if n, part := v.Parts(); kind == record.Pointer || n == 1 && part(0).Kind() == record.OpaqueLeaf {
			return valueOf(part(0))
		}
	}
	switch kind {
	case record.Struct, record.Array, record.Slice, record.Map:
		return string(record.AppendJSON(nil, v))
	case record.Complex64, record.Complex128:
		return record.Format(v, 0)
	case record.Duration:
		return time.Duration(v.Scalar().(int64)).Seconds()
	case record.Float32: // 0.1 should equal 0.1
		x, _ := strconv.ParseFloat(record.Format(v, 0), 64)
		return x
	}
	value := v.Scalar()
	if x, ok := value.(uint64); ok {
		if x > math.MaxInt64 {
			return strconv.FormatUint(x, 10)
		}
		return int64(x)
	}
	return value
}

// TimeLayout is SQLite's form of a time, which sorts as text. Times are given in UTC.
const TimeLayout = "2006-01-02 15:04:05.999999999"

// String gives a value as text, and nil as none.
func String(value any) string {
	switch x := value.(type) {
	case nil:
		return ""
	case string:
		return x
	case time.Time:
		return x.UTC().Format(TimeLayout)
	case float64:
		if size := math.Abs(x); size >= 1e-4 && size < 1e21 {
			return strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	return fmt.Sprint(value)
}

// kindOf returns 0 for a value that fits any column.
func kindOf(value any) Kind {
	switch x := value.(type) {
	case nil:
		return 0
	case int64:
		return Integer
	case float64:
		return Real
	case bool:
		return Boolean
	case time.Time:
		return Time
	case untyped:
		return x.kind()
	}
	return Text
}

// kind takes for text what a number would spoil: a code such as 007, or more digits than fit.
func (u untyped) kind() Kind {
	digits := strings.TrimPrefix(string(u), "-")
	switch {
	case u == "":
		return 0
	case u == "NaN" || u == "+Inf" || u == "-Inf":
		return Real
	case digits == "" || digits[0] == '+' || strings.Trim(digits, "0123456789.eE+-") != "":
		return Text
	case len(digits) > 1 && digits[0] == '0' && digits[1] != '.':
		return Text
	case !strings.ContainsAny(digits, ".eE"):
		if _, err := strconv.ParseInt(string(u), 10, 64); err == nil {
			return Integer
		}
	default:
		if _, err := strconv.ParseFloat(string(u), 64); err == nil {
			return Real
		}
	}
	return Text
}

// widen makes room in columns for a value of some name and kind.
func widen(columns []Column, name string, kind Kind) []Column {
	i := slices.IndexFunc(columns, func(c Column) bool { return c.Name == name })
	if i < 0 {
		return append(columns, Column{name, kind})
	}
	switch had := columns[i].Kind; {
	case had == 0 || kind == 0 || had == kind:
		columns[i].Kind = max(had, kind)
	case min(had, kind) == Integer && max(had, kind) == Real:
		columns[i].Kind = Real
	default:
		columns[i].Kind = Text
	}
	return columns
}

// convert gives a value the type of its column.
func (k Kind) convert(value any) any {
	text, isUntyped := value.(untyped)
	switch {
	case isUntyped && k == Text:
		return string(text)
	case value == nil || isUntyped && text == "":
		return nil
	case isUntyped && k == Integer:
		n, _ := strconv.ParseInt(string(text), 10, 64) // the column's kind says that it can be
		return n
	case isUntyped:
		x, _ := strconv.ParseFloat(string(text), 64)
		return x
	case kindOf(value) == k:
		return value
	case k == Real:
		n, _ := value.(int64)
		return float64(n)
	}
	return String(value)
}

// Align returns the row's values under some columns, which are those of its dataset.
func (r Row) Align(columns []Column) []any {
	values := make([]any, len(columns))
	for i, c := range columns {
		j := i
		if j >= len(r.Names) || r.Names[j] != c.Name {
			j = slices.Index(r.Names, c.Name)
		}
		if j >= 0 {
			values[i] = c.Kind.convert(r.Values[j])
		}
	}
	return values
}
