package provenance

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/record"
	"github.com/scishell/scishell/store/text"
)

const (
	valueLimit = 1000     // characters of a value
	namedFiles = 4        // files named in a group's value
	readLimit  = 16 << 20 // bytes of a file searched for a line; past it the place alone must do
)

// records looks up some records' values. One that cannot be had does not spoil the lineage.
func (w *walk) records(n *node, which *set) []Record {
	if which.len == 0 {
		return nil
	}
	w.loadValues(n, which)
	spans, known := w.spans(n, which), n.known()
	records := make([]Record, 0, which.len)
	for number := range which.all() {
		r := Record{Index: -1, Value: n.values[number]}
		if number < known {
			r.Index = number
		}
		at := n.locate(number)
		if p := n.parts[at.Partition]; p != nil && !p.Rows.IsZero() && n.Values != Nowhere {
			rows, err := w.schemaRows(p.Rows, at.Index)
			if r.Fields, r.Rows = n.Fields, rows; err != nil {
				r.Value = unavailable(err)
			}
		}
		if span, found := spans.find(number); found && span.InGroup {
			r.From = Source{span.Path, span.line(number)}
		}
		records = append(records, r)
	}
	return records
}

// loadValues fills n.values for some records.
func (w *walk) loadValues(n *node, which *set) {
	missing := new(set)
	for number := range which.all() {
		if _, known := n.values[number]; !known {
			missing.add(number)
			n.values[number] = ""
		}
	}
	switch {
	case missing.len == 0 || n.Values == Nowhere:
	case n.grouped:
		w.loadGroups(n, missing)
		for number := range missing.all() {
			n.values[number] = w.describe(n.groups[number])
		}
	case n.Values == InParents:
		first, sets := w.firstParents(n, missing)
		for i, input := range n.inputs {
			w.loadValues(input, &sets[i])
		}
		for number, parent := range first {
			n.values[number] = n.inputs[parent.input].values[parent.record]
		}
	case n.Values == InFiles:
		spans := w.spans(n, missing)
		for number := range missing.all() {
			if span, found := spans.find(number); found {
				n.values[number] = w.line(span.Span, span.line(number))
			}
		}
	default:
		for _, p := range w.partitions(n, missing) {
			w.readBlock(n, p, missing)
		}
	}
}

func (w *walk) readBlock(n *node, p *Partition, which *set) {
	if p.Values.IsZero() {
		return
	}
	var values *block.Reader
	data, err := w.store.Get(p.Values)
	if err == nil {
		values, err = block.Open(data)
	}
	for number := range which.between(n.stretch(p.Index)) {
		if err == nil {
			n.values[number], err = values.Format(number-n.starts[p.Index], valueLimit)
		}
		if err != nil {
			n.values[number] = unavailable(err)
		}
	}
}

func (w *walk) schemaRows(digest store.Digest, index int) ([][]string, error) {
	data, err := w.store.Get(digest)
	if err != nil {
		return nil, err
	}
	rowsType, err := record.TypeOf(reflect.TypeFor[[][]string]())
	if err != nil {
		return nil, err
	}
	batch, err := block.Decode(data, rowsType, nil)
	if err != nil {
		return nil, err
	}
	if index >= batch.Len() {
		return nil, fmt.Errorf("the block of its schema has only %d records", batch.Len())
	}
	return batch.Value().Index(index).Interface().([][]string), nil
}

func (w *walk) line(span *Span, number int) string {
	blob, err := w.store.OpenContext(w.ctx, span.Digest)
	if err != nil {
		return unavailable(err)
	}
	defer func() { _ = blob.Close() }() // only read
	if span.SeekLine > 0 {
		number -= span.SeekLine - 1
	}
	rest := io.NewSectionReader(blob, span.Seek, blob.Size()-span.Seek)
	from := &boundedReader{ctx: w.ctx, from: rest, left: readLimit}
	line, err := text.Line(from, number)
	switch {
	case err != nil && from.left <= 0:
		return ""
	case err != nil:
		return unavailable(err)
	}
	if runes := []rune(line[:min(len(line), 4*valueLimit+4)]); len(runes) > valueLimit {
		line = string(runes[:valueLimit]) + "…"
	}
	return fmt.Sprintf("%q", line)
}

// boundedReader fails, where io.LimitedReader would pretend that the file ends in the middle of a line.
type boundedReader struct {
	ctx  context.Context
	from io.Reader
	left int
}

func (r *boundedReader) Read(p []byte) (int, error) {
	if r.left <= 0 {
		return 0, io.ErrNoProgress
	}
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := r.from.Read(p)
	r.left -= n
	return n, err
}

// describe gives a group's name and its files that are in focus.
func (w *walk) describe(g *Group) string {
	if g == nil {
		return ""
	}
	var names []string
	more := 0
	for _, f := range g.Files {
		switch {
		case w.focus[f.Origin] == nil:
		case len(names) < namedFiles:
			names = append(names, f.Path)
		default:
			more++
		}
	}
	if more > 0 {
		names[len(names)-1] += " and " + Plural(more, "more file")
	}
	if len(names) == 0 {
		return g.Name
	}
	return g.Name + ": " + strings.Join(names, ", ")
}

func unavailable(err error) string { return "(value unavailable: " + err.Error() + ")" }
