package document

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/scishell/scishell/engine/table"
)

var nonFinites = map[string]float64{
	"NaN": math.NaN(), "+Inf": math.Inf(1), "Inf": math.Inf(1), "-Inf": math.Inf(-1), "Infinity": math.Inf(1), "-Infinity": math.Inf(-1),
}

// Builder makes a batch from records. Keys that its schema lacks are left out.
type Builder struct {
	rows *table.Column
	mold mold
}

// NewBuilder returns a Builder that has no rows yet.
func NewBuilder(schema table.Schema) *Builder {
	t := table.StructOf(schema)
	return &Builder{table.NewColumn(t, 0), moldOf(t)}
}

// Add adds a row, or says which value does not fit its column.
func (b *Builder) Add(record Object) error { return b.rows.Append(b.mold.fit(record)) }

// Batch returns the rows. The Builder is of no further use.
func (b *Builder) Batch() *table.Batch { return table.BatchOf(b.rows) }

// mold is a type, made ready for finding fields by name.
type mold struct {
	table.Type
	parts  []mold
	places map[string]int
}

func moldOf(t table.Type) mold {
	m := mold{Type: t}
	switch t.Kind {
	case table.Array:
		m.parts = []mold{moldOf(*t.Elem)}
	case table.Struct:
		m.places = make(map[string]int, len(t.Fields))
		for i, f := range t.Fields {
			m.parts, m.places[f.Name] = append(m.parts, moldOf(f.Type)), i
		}
	}
	return m
}

// misfit is a value that no column takes, as it is shown in the error.
type misfit string

// fit returns a value in the form that a column of the type takes, if nothing is lost by that.
func (m *mold) fit(value any) any {
	if value == nil || m.Kind == table.Null {
		return nil
	}
	if _, is := value.(string); m.Kind == table.String && !is {
		return Text(value)
	}
	switch value := value.(type) {
	case Object:
		return m.fitObject(value)
	case []any:
		if m.Kind != table.Array {
			return misfit(Text(value))
		}
		elements := make([]any, len(value))
		for i, element := range value {
			elements[i] = m.parts[0].fit(element)
		}
		return elements
	case float64:
		if m.Kind == table.Int && value == math.Trunc(value) && math.Abs(value) <= 1<<53 {
			return int64(value)
		}
	case string:
		if m.Kind == table.Float {
			if number, is := nonFinites[value]; is {
				return number
			}
		} else if m.IsTime() {
			if microseconds, is := table.ParseTime(value); is {
				return time.UnixMicro(microseconds)
			}
		}
	}
	return value
}

func (m *mold) fitObject(value Object) any {
	switch {
	case m.Kind == table.Struct:
		fields := make([]any, len(m.parts))
		for i, member := range value {
			known := i < len(fields) && m.Fields[i].Name == member.Name
			if !known {
				i, known = m.places[member.Name]
			}
			if known {
				fields[i] = m.parts[i].fit(member.Value)
			}
		}
		return fields
	case m.IsMap():
		entries := make([]any, len(value))
		for i, member := range value {
			entries[i] = []any{member.Name, m.parts[0].parts[1].fit(member.Value)}
		}
		return entries
	}
	return misfit(Text(value))
}

// Text returns a value as a cell of text has it. What is nested becomes JSON.
func Text(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case time.Time:
		if kindOf(value) == date {
			return value.UTC().Format(time.DateOnly)
		}
		return value.UTC().Format("2006-01-02 15:04:05.999999")
	}
	return string(AppendJSON(nil, value))
}

// AppendJSON appends a value on one line, such that [Parse] gives it back, but a time as text.
func AppendJSON(out []byte, value any) []byte {
	switch value := value.(type) {
	case nil:
		return append(out, "null"...)
	case string, time.Time:
		quoted, _ := json.Marshal(Text(value)) // a string cannot fail
		return append(out, quoted...)
	case float64:
		number, err := json.Marshal(value)
		if err != nil {
			return append(out, map[string]string{"NaN": "NaN", "+Inf": "Infinity", "-Inf": "-Infinity"}[fmt.Sprint(value)]...)
		}
		if _, err := strconv.ParseInt(string(number), 10, 64); err == nil || math.Abs(value) >= 1<<63 && math.Abs(value) < 1e21 {
			number = append(number, ".0"...)
		}
		return append(out, number...)
	case Object:
		out = append(out, '{')
		for i, m := range value {
			if i > 0 {
				out = append(out, ',')
			}
			out = AppendJSON(append(AppendJSON(out, m.Name), ':'), m.Value)
		}
		return append(out, '}')
	case []any:
		out = append(out, '[')
		for i, element := range value {
			if i > 0 {
				out = append(out, ',')
			}
			out = AppendJSON(out, element)
		}
		return append(out, ']')
	}
	return fmt.Append(out, value)
}
