package table

import (
	"errors"
	"fmt"
	"math"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/phrase"
)

const microsecondsPerDay = 24 * int64(time.Hour/time.Microsecond)

// RowError is a failure on one row of a batch.
type RowError struct {
	Row int
	Err error
}

func (e *RowError) Error() string { return e.Err.Error() }
func (e *RowError) Unwrap() error { return e.Err }

func rowErrorf(row int, format string, args ...any) error {
	return &RowError{row, fmt.Errorf(format, args...)}
}

func inColumn(name string, err error) error { return fmt.Errorf("column %s: %w", QuoteName(name), err) }

// renumber corrects the row of a failure that was found among other rows.
func renumber(err error, row func(int) int) error {
	var failed *RowError
	if errors.As(err, &failed) {
		failed.Row = row(failed.Row)
	}
	return err
}

// owner returns the array that holds an element.
func (c *Column) owner(element int) int {
	return sort.Search(c.N, func(i int) bool { return int(c.Offsets[i+1]) > element })
}

// castable reports whether any value of one type can become one of another.
func castable(from, to Type) bool {
	switch {
	case from.Kind == Null || to.Kind == String:
		return true
	case from.Kind == Array && to.Kind == Array:
		return castable(*from.Elem, *to.Elem)
	case from.Kind == Struct && to.Kind == Struct:
		for _, f := range to.Fields {
			if at := from.Fields.Index(f.Name); at >= 0 && !castable(from.Fields[at].Type, f.Type) {
				return false
			}
		}
		return true
	case from.IsNested() || to.IsNested():
		return false
	}
	return from.Kind == String || from.IsTime() == to.IsTime()
}

// Cast returns the values as another type. One that would not survive, such as 1.5 as an Int, is a *RowError.
func (c *Column) Cast(to Type) (*Column, error) { return c.cast(to, false) }

func (c *Column) cast(to Type, orNull bool) (*Column, error) {
	switch {
	case c.Type.Equal(to):
		return c, nil
	case c.Type.Kind == Null:
		return NullColumn(to, c.N), nil
	case !castable(c.Type, to):
		return nil, fmt.Errorf("a %s cannot become a %s", c.Type, to)
	case to.Kind == Array:
		elements, err := c.Parts[0].cast(*to.Elem, orNull)
		return &Column{Type: to, N: c.N, Nulls: c.Nulls, Offsets: c.Offsets, Parts: []*Column{elements}}, renumber(err, c.owner)
	case to.Kind == Struct:
		b, err := BatchOf(c).Conform(to.Fields)
		if err != nil {
			return nil, err
		}
		out := b.Structs()
		out.Nulls = c.Nulls
		return out, nil
	}
	out := NewColumn(to, c.N)
	for i := range c.N {
		switch {
		case c.IsNull(i):
			out.SetNull(i)
		case out.convert(c, i):
		case orNull:
			out.SetNull(i)
		default:
			return nil, rowErrorf(i, "%s is not %s", phrase.Excerpt(c.Text(i)), to.Wanted())
		}
	}
	return out, nil
}

// convert sets value i from that of another column, and reports whether it could.
func (c *Column) convert(from *Column, i int) (ok bool) {
	switch {
	case c.Type.Kind == String:
		c.Strings[i] = from.Text(i)
		return true
	case from.Type.Kind == String:
		text := strings.TrimSpace(from.Strings[i])
		if IsMissing(text) {
			c.SetNull(i)
			return true
		}
		return c.Parse(i, text)
	case c.Type.Kind == Date:
		c.Ints[i] = midnight(from.Ints[i])
		return true
	case c.Type.Kind == Time:
		c.Ints[i] = from.Ints[i]
		return true
	}
	x := 0.0
	if from.Type.Kind != Bool {
		x = from.Number(i)
	} else if from.Bools[i] {
		x = 1
	}
	switch c.Type.Kind {
	case Bool:
		c.Bools[i], ok = x == 1, x == 0 || x == 1
	case Float:
		c.Floats[i], ok = x, true
	case Int:
		c.Ints[i], ok = whole(x)
	}
	return ok
}

func midnight(t int64) int64 {
	return t - (t%microsecondsPerDay+microsecondsPerDay)%microsecondsPerDay
}

func whole(x float64) (int64, bool) {
	if x != math.Trunc(x) || x < math.MinInt64 || x >= math.MaxInt64 {
		return 0, false
	}
	return int64(x), true
}

// IsMissing reports whether text is how some program writes that a number or date is missing.
func IsMissing(text string) bool {
	switch text {
	case "", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "NaT", `\N`:
		return true
	}
	return false
}

// Parse sets value i, which is not nested, from text in the form that Text gives or one as plain.
// It reports whether it could.
func (c *Column) Parse(i int, text string) (ok bool) {
	switch c.Type.Kind {
	case String:
		c.Strings[i], ok = text, true
	case Bool:
		value, err := strconv.ParseBool(text)
		c.Bools[i], ok = value, err == nil
	case Int:
		// pandas writes the integers of a column with gaps as 4.0. 1.000 may mean a thousand.
		if value, err := strconv.ParseInt(strings.TrimSuffix(text, ".0"), 10, 64); err == nil {
			c.Ints[i], ok = value, true
		}
	case Float:
		if value, err := strconv.ParseFloat(text, 64); err == nil && !strings.ContainsAny(text, "_xX") {
			c.Floats[i], ok = value, true
		}
	case Date, Time:
		if value, parsed := ParseTime(text); parsed && (c.Type.Kind == Time || value == midnight(value)) {
			c.Ints[i], ok = value, true
		}
	}
	return ok
}

// ParseTime reads a date or time that starts with its year, as in ISO 8601. Without a zone it is UTC.
func ParseTime(text string) (microseconds int64, ok bool) {
	const date = len(time.DateOnly)
	if len(text) < date || text[4] != '-' {
		return 0, false
	}
	layouts := []string{time.DateOnly}
	if len(text) > date && text[date] == 'T' {
		layouts = []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00"}
	} else if len(text) > date {
		layouts = []string{time.DateTime, "2006-01-02 15:04", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05 Z0700", "2006-01-02 15:04:05 UTC"}
	}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UnixMicro(), true
		}
	}
	return 0, false
}
