// Package pretty prints values for people at a prompt: records as tables, file groups as lists
// of files, and the rest much as fmt does.
//
// The output is bounded whatever the value's size or shape, says where it was cut, and holds no
// control characters. Printing calls the String and Error methods of users' types, which may
// panic or never return, so callers guard it.
package pretty

import (
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/display"
)

const (
	maxRows  = 20  // of a table
	maxItems = 100 // of a list of numbers
	maxLines = 40  // of a string
	// maxText bounds a value on its own, and maxCell one in a table, in bytes.
	maxText = 2000
	maxCell = 200
	// A String method's text was laid out for people, as a tree of lineage is, so more of it is shown.
	maxDescriptionLines = 200
	maxDescription      = 16000
)

// Write prints v in lines of at most width columns, where it can choose them.
func Write(w io.Writer, v reflect.Value, width int) error {
	var out strings.Builder
	printer{&out, width}.value(v)
	_, err := io.WriteString(w, out.String())
	return err
}

// Line returns v as one line of at most width columns.
func Line(v reflect.Value, width int) string {
	const bytesPerColumn = 3
	return display.Cut(inline(v, width*bytesPerColumn), width)
}

type printer struct {
	out   *strings.Builder
	width int
}

func (p printer) println(text string) { p.out.WriteString(text + "\n") }

func (p printer) value(v reflect.Value) {
	v = concrete(v)
	if g := groupIn(v); g != nil {
		p.group(g)
		return
	}
	if text, ok := description(v); ok {
		if _, isError := v.Interface().(error); isError {
			text = "error: " + text
		}
		p.lines(text, maxDescriptionLines, maxDescription)
		return
	}
	target := v
	if v.Kind() == reflect.Pointer && !v.IsNil() {
		target = open(v.Elem())
	}
	switch {
	case isRecord(target):
		p.record(target)
	case isList(v):
		p.list(v)
	case v.Kind() == reflect.Map:
		p.mapping(v)
	case v.Kind() == reflect.String:
		p.text(v.String())
	default:
		p.println(inline(v, maxText))
	}
}

func (p printer) text(s string) {
	if strings.Contains(strings.TrimSuffix(s, "\n"), "\n") {
		p.lines(s, maxLines, 2*maxText)
		return
	}
	shown := prefix(s, maxText)
	if len(shown) == len(s) {
		p.println(strconv.Quote(s))
		return
	}
	p.println(strconv.Quote(shown) + display.Ellipsis)
	p.more(len(shown), len(s), "bytes")
}

// lines prints text as it is, up to a number of lines and of bytes.
func (p printer) lines(text string, maxCount, maxBytes int) {
	text = strings.TrimSuffix(text, "\n")
	shown := prefix(text, maxBytes)
	if lines := strings.SplitN(shown, "\n", maxCount+1); len(lines) > maxCount {
		p.println(display.EscapeLines(strings.Join(lines[:maxCount], "\n")))
		p.more(maxCount, strings.Count(text, "\n")+1, "lines")
		return
	}
	p.println(display.EscapeLines(shown))
	p.more(len(shown), len(text), "bytes")
}

// more marks a value as cut, if it was.
func (p printer) more(shown, total int, things string) {
	if shown < total {
		p.println(fmt.Sprintf("%s cut: showing %d of %d %s", display.Ellipsis, shown, total, things))
	}
}

func (p printer) fits(line string) bool {
	return display.Width(line) <= p.width && !strings.Contains(line, display.Ellipsis)
}

func (p printer) list(v reflect.Value) {
	if v.Len() == 0 {
		p.println("[]")
		return
	}
	element := v.Type().Elem()
	if line := inline(v, maxText); !hasColumns(element) && !filegroup.IsRecord(element) && p.fits(line) {
		p.println(line)
		return
	}
	if kind := element.Kind(); reflect.Bool <= kind && kind <= reflect.Complex128 {
		p.numbers(v)
		return
	}
	count := min(v.Len(), maxRows)
	labels, values := make([]string, count), make([]reflect.Value, count)
	for i := range count {
		labels[i], values[i] = strconv.Itoa(i), v.Index(i)
	}
	p.rows("#", labels, element, values)
	p.more(count, v.Len(), "elements")
}

// numbers fills lines with short elements.
func (p printer) numbers(v reflect.Value) {
	count := min(v.Len(), maxItems)
	line := "["
	for i := range count {
		item := inline(v.Index(i), maxCell)
		if i > 0 {
			if display.Width(line+item)+2 > p.width {
				p.println(line)
				line = ""
			}
			line += " "
		}
		line += item
	}
	if count == v.Len() {
		line += "]"
	}
	p.println(line)
	p.more(count, v.Len(), "elements")
}

func (p printer) mapping(v reflect.Value) {
	if line := inline(v, maxText); v.Len() == 0 || !hasColumns(v.Type().Elem()) && p.fits(line) {
		p.println(line)
		return
	}
	var labels []string
	var values []reflect.Value
	for _, e := range firstEntries(v, maxRows) {
		labels, values = append(labels, cell(e.key)), append(values, e.value)
	}
	p.rows("Key", labels, v.Type().Elem(), values)
	p.more(len(values), v.Len(), "entries")
}
