package table

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/scishell/scishell/internal/phrase"
)

// Value returns value i as nil, a bool, int64, float64, string or time.Time, or as an []any of an
// array's elements or a struct's fields.
func (c *Column) Value(i int) any {
	if c.IsNull(i) {
		return nil
	}
	values := []any{}
	switch c.Type.Kind {
	case Bool:
		return c.Bools[i]
	case Int:
		return c.Ints[i]
	case Float:
		return c.Floats[i]
	case String:
		return c.Strings[i]
	case Date, Time:
		return timeOf(c.Ints[i])
	case Struct:
		for _, part := range c.Parts {
			values = append(values, part.Value(i))
		}
	case Array:
		for j, to := c.elements(i); j < to; j++ {
			values = append(values, c.Parts[0].Value(j))
		}
	}
	return values
}

func timeOf(microseconds int64) time.Time { return time.UnixMicro(microseconds).UTC() }

// Append adds a value such as Value gives. A struct may also be a map[string]any, and an int64
// may go into a Float column. After an error the column is of no further use.
func (c *Column) Append(value any) error {
	fits := value == nil
	switch c.Type.Kind {
	case Bool:
		c.Bools = appendAs(c.Bools, value, &fits)
	case Int:
		c.Ints = appendAs(c.Ints, value, &fits)
	case Float:
		if whole, ok := value.(int64); ok {
			value = float64(whole)
		}
		c.Floats = appendAs(c.Floats, value, &fits)
	case String:
		c.Strings = appendAs(c.Strings, value, &fits)
	case Date, Time:
		if t, ok := value.(time.Time); ok {
			c.Ints, fits = append(c.Ints, t.UnixMicro()), true
		} else {
			c.Ints = append(c.Ints, 0)
		}
	case Struct:
		named, isMap := value.(map[string]any)
		listed, isList := value.([]any)
		isList = isList && len(listed) == len(c.Parts)
		fits = fits || isMap || isList
		for i, f := range c.Type.Fields {
			part := named[f.Name]
			if isList {
				part = listed[i]
			}
			if err := c.Parts[i].Append(part); err != nil {
				return fmt.Errorf("%s: %w", QuoteName(f.Name), err)
			}
		}
	case Array:
		elements, isList := value.([]any)
		fits = fits || isList
		for _, element := range elements {
			if err := c.Parts[0].Append(element); err != nil {
				return err
			}
		}
		c.Offsets = append(c.Offsets, uint32(c.Parts[0].N))
	}
	if !fits {
		return fmt.Errorf("%s is not %s", phrase.Excerpt(fmt.Sprint(value)), c.Type.Wanted())
	}
	if value == nil || c.Nulls != nil {
		c.Nulls = append(append(c.Nulls, make([]bool, c.N-len(c.Nulls))...), value == nil)
	}
	c.N++
	return nil
}

func appendAs[T any](values []T, value any, fits *bool) []T {
	typed, ok := value.(T)
	*fits = *fits || ok
	return append(values, typed)
}

// Wanted says in plain words what a value of the type is.
func (t Type) Wanted() string {
	switch t.Kind {
	case Bool:
		return "true or false"
	case Int:
		return "a whole number"
	case Float:
		return "a number"
	case String:
		return "text"
	case Date:
		return "a date such as 2024-03-31"
	case Time:
		return "a time such as 2024-03-31 12:00:00"
	}
	return "of type " + t.String()
}

// Text returns value i as it is written in a cell: nothing for null, and JSON if it is nested.
func (c *Column) Text(i int) string {
	if c.Type.Kind == String {
		return c.Strings[i]
	}
	return string(c.AppendText(nil, i))
}

// AppendText appends what Text returns.
func (c *Column) AppendText(text []byte, i int) []byte {
	if c.IsNull(i) {
		return text
	}
	switch c.Type.Kind {
	case Bool:
		return strconv.AppendBool(text, c.Bools[i])
	case Int:
		return strconv.AppendInt(text, c.Ints[i], 10)
	case Float:
		notation := byte('f')
		if size := math.Abs(c.Floats[i]); size != 0 && (size < 1e-4 || size >= 1e15) {
			notation = 'g'
		}
		return strconv.AppendFloat(text, c.Floats[i], notation, -1, 64)
	case String:
		return append(text, c.Strings[i]...)
	case Date:
		return timeOf(c.Ints[i]).AppendFormat(text, time.DateOnly)
	case Time:
		return timeOf(c.Ints[i]).AppendFormat(text, "2006-01-02 15:04:05.999999")
	}
	return c.AppendJSON(text, i)
}

// AppendJSON appends value i as JSON. Dates, times, NaN and infinities are strings there.
func (c *Column) AppendJSON(text []byte, i int) []byte {
	switch kind := c.Type.Kind; {
	case c.IsNull(i):
		return append(text, "null"...)
	case kind == Struct:
		text = append(text, '{')
		for j, part := range c.Parts {
			if j > 0 {
				text = append(text, ',')
			}
			text = part.AppendJSON(append(appendQuoted(text, c.Type.Fields[j].Name), ':'), i)
		}
		return append(text, '}')
	case kind == Array:
		text = append(text, '[')
		from, to := c.elements(i)
		for j := from; j < to; j++ {
			if j > from {
				text = append(text, ',')
			}
			text = c.Parts[0].AppendJSON(text, j)
		}
		return append(text, ']')
	case kind == Bool || kind == Int || kind == Float && c.Floats[i]-c.Floats[i] == 0:
		return c.AppendText(text, i)
	}
	return appendQuoted(text, c.Text(i))
}

func appendQuoted(text []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // a string cannot fail
	return append(text, quoted...)
}
