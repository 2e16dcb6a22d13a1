package csv

import (
	"math"
	"strings"

	"github.com/scishell/scishell/engine/table"
)

// guard makes a spreadsheet take what follows as text.
const guard = '\''

// isFormula reports whether a spreadsheet would compute text, once any guards are off it. Signs
// alone, such as a strand or the genotype +/-, and a number are safe.
func isFormula(text string) bool {
	text = strings.TrimLeft(text, string(guard))
	if len(text) < 2 || !strings.Contains("=+-@\t\r", text[:1]) || strings.Trim(text, "+-/.") == "" {
		return false
	}
	_, isNumber := parseFloat(text)
	return !isNumber || !isDigit(text[len(text)-1])
}

// unguarded undoes a guard, and the ="007" with which exports keep a spreadsheet from dropping zeros.
func unguarded(text string) string {
	if text[0] == guard && isFormula(text) {
		return text[1:]
	}
	if inner, found := strings.CutPrefix(text, `="`); found && inner != "" && strings.IndexByte(inner, '"') == len(inner)-1 {
		return inner[:len(inner)-1]
	}
	return text
}

// Encoder writes rows as text.
type Encoder struct {
	Separator byte
	Verbatim  bool // formulas get no guard
}

// EncoderFor returns the encoder for a file's name: tabs for *.tsv, and otherwise commas.
func EncoderFor(path string) Encoder {
	if strings.HasSuffix(strings.TrimSuffix(path, ".gz"), ".tsv") {
		return Encoder{Separator: '\t'}
	}
	return Encoder{Separator: ','}
}

// Encoded is some rows as text.
type Encoded struct {
	Text []byte
	Ends []int // of each row in Text
	// Guarded is the first text that got a guard, if any did.
	Guarded string
}

// Header returns the row of names.
func (e Encoder) Header(schema table.Schema) Encoded {
	columns := make([]*table.Column, len(schema))
	for i, f := range schema {
		columns[i] = &table.Column{Type: table.String.Type(), N: 1, Strings: []string{f.Name}}
	}
	return e.encode(columns, min(len(schema), 1))
}

// Rows returns the rows of a batch.
func (e Encoder) Rows(b *table.Batch) Encoded { return e.encode(b.Structs().Parts, b.Len()) }

func (e Encoder) encode(columns []*table.Column, rows int) Encoded {
	out := Encoded{Ends: make([]int, rows)}
	// What could pass for a separator is quoted too, so that the right one is detected without the schema.
	special := "\"\n\r\t;," + string(e.Separator)
	for row := range rows {
		for i, c := range columns {
			if i > 0 {
				out.Text = append(out.Text, e.Separator)
			}
			switch {
			case c.IsNull(row):
			case c.Type.Kind == table.String:
				e.appendText(&out, c.Strings[row], special)
			case c.Type.Kind == table.Float && math.IsInf(c.Floats[row], 1):
				out.Text = append(out.Text, "Inf"...) // with its sign it would be a formula
			case c.Type.IsNested():
				e.appendText(&out, nestedText(c, row), special)
			case c.Type.Kind == table.Time && e.Separator == ' ':
				e.appendText(&out, c.Text(row), special)
			default:
				out.Text = c.AppendText(out.Text, row)
			}
		}
		out.Text = append(out.Text, '\n')
		out.Ends[row] = len(out.Text)
	}
	return out
}

func (e Encoder) appendText(out *Encoded, text, special string) {
	if !e.Verbatim && isFormula(text) {
		if out.Guarded == "" {
			out.Guarded = text
		}
		text = string(guard) + text
	}
	// A byte order mark at the start of a line would be dropped.
	if text != "" && text[0] != '#' && !strings.HasPrefix(text, "\ufeff") && !strings.ContainsAny(text, special) && len(strings.TrimSpace(text)) == len(text) {
		out.Text = append(out.Text, text...)
		return
	}
	out.Text = append(append(append(out.Text, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

// Guarded returns text as it is saved, so that a spreadsheet takes it for text.
func Guarded(text string) string {
	if text != "" && isFormula(text) {
		return string(guard) + text
	}
	return text
}
