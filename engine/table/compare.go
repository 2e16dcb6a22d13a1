package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// mostListed is how many rows of each kind a comparison lists.
const mostListed = 20

// comparand is a row, split into what must be equal and the fractions that need only be near.
type comparand struct {
	row    int
	floats []float64
}

// Differences compares two tables whatever the order of their rows and columns, and returns nothing
// if they are alike. Fractions may differ by tolerance, and always by the noise of arithmetic.
func Differences(got, want *Batch, tolerance float64) string {
	byName := func(s Schema) Schema {
		return slices.SortedFunc(slices.Values(s), func(a, b Field) int { return strings.Compare(a.Name, b.Name) })
	}
	if !byName(got.schema).Equal(byName(want.schema)) {
		return fmt.Sprintf("the columns differ\n  got:  %s\n  want: %s", got.schema, want.schema)
	}
	reordered := LazyBatch(want.schema, got.n, func(i int) *Column { return got.Column(got.schema.Index(want.schema[i].Name)) })
	gotRows, wantRows := comparands(reordered), comparands(want)
	var missing, unexpected []int
	for key, rows := range wantRows {
		rows, gotRows[key] = unmatched(rows, gotRows[key], tolerance)
		for _, c := range rows {
			missing = append(missing, c.row)
		}
	}
	for _, rows := range gotRows {
		for _, c := range rows {
			unexpected = append(unexpected, c.row)
		}
	}
	if len(missing)+len(unexpected) == 0 {
		return ""
	}
	return fmt.Sprintf("the rows differ: %d missing (-), %d unexpected (+)\n  %s%s%s", len(missing), len(unexpected),
		strings.Join(want.schema.Names(), ", "), listRows("-", want, missing), listRows("+", reordered, unexpected))
}

func comparands(b *Batch) map[string][]comparand {
	rows, structs := map[string][]comparand{}, b.Structs()
	for i := range b.n {
		c := comparand{row: i}
		key := string(c.flatten(nil, structs, i))
		rows[key] = append(rows[key], c)
	}
	return rows
}

func (c *comparand) flatten(key []byte, column *Column, i int) []byte {
	switch {
	case column.IsNull(i):
		return append(key, '?')
	case column.Type.Kind == Float:
		c.floats = append(c.floats, column.Floats[i])
	case column.Type.Kind == Struct:
		for _, part := range column.Parts {
			key = c.flatten(key, part, i)
		}
	case column.Type.Kind == Array:
		for j := column.Offsets[i]; j < column.Offsets[i+1]; j++ {
			key = c.flatten(append(key, ','), column.Parts[0], int(j))
		}
	default:
		key = strconv.AppendQuote(key, column.Text(i))
	}
	return append(key, ';')
}

// unmatched pairs off the rows that are near each other, and returns the rest.
func unmatched(want, got []comparand, tolerance float64) (missing, unexpected []comparand) {
	near := func(a, b float64) bool {
		return a == b || math.IsNaN(a) && math.IsNaN(b) || !math.IsInf(a-b, 0) && math.Abs(a-b) <= tolerance+1e-12*math.Abs(a)
	}
	for _, rows := range [][]comparand{want, got} {
		slices.SortFunc(rows, func(a, b comparand) int { return slices.Compare(a.floats, b.floats) })
	}
	for _, w := range want {
		for len(got) > 0 && len(w.floats) > 0 && got[0].floats[0] < w.floats[0] && !near(w.floats[0], got[0].floats[0]) {
			unexpected, got = append(unexpected, got[0]), got[1:]
		}
		at := 0
		for at < len(got) && !slices.EqualFunc(w.floats, got[at].floats, near) && near(w.floats[0], got[at].floats[0]) {
			at++
		}
		if at == len(got) || !slices.EqualFunc(w.floats, got[at].floats, near) {
			missing = append(missing, w)
			continue
		}
		copy(got[1:], got[:at])
		got = got[1:]
	}
	return missing, append(unexpected, got...)
}

func listRows(sign string, b *Batch, rows []int) string {
	var text strings.Builder
	slices.Sort(rows)
	for _, row := range rows[:min(len(rows), mostListed)] {
		cells := make([]string, len(b.schema))
		for i, f := range b.schema {
			if cells[i] = b.Column(i).Text(row); b.Column(i).IsNull(row) {
				cells[i] = "null"
			} else if f.Type.Kind == String {
				cells[i] = strconv.Quote(cells[i])
			}
		}
		fmt.Fprintf(&text, "\n%s %s", sign, strings.Join(cells, ", "))
	}
	if len(rows) > mostListed {
		fmt.Fprintf(&text, "\n%s and %d more", sign, len(rows)-mostListed)
	}
	return text.String()
}
