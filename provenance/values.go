package provenance

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"reflect"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/record"
	"github.com/scishell/scishell/store/text"
)

const (
	valueLimit = 1000     // characters of a value
	namesLimit = 50       // characters of a group's value, past which files are only counted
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
		r := *n.values[number]
		if r.Index = number; number >= known {
			r.Index = -1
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
		if n.values[number] == nil {
			missing.add(number)
			n.values[number] = new(Record)
		}
	}
	if missing.len == 0 || n.Values == Nowhere {
		return
	}
	switch {
	case n.grouped:
		w.loadGroups(n, missing)
		for number := range missing.all() {
			n.values[number].Value = w.describe(n, number)
		}
	case n.Values == InParents:
		first, sets := w.firstParents(n, missing)
		for i, input := range n.inputs {
			w.loadValues(input, &sets[i])
		}
		for number, parent := range first {
			*n.values[number] = *n.inputs[parent.input].values[parent.record]
		}
	case n.Values == InFiles:
		spans := w.spans(n, missing)
		for number := range missing.all() {
			if span, found := spans.find(number); found {
				n.values[number].Value = w.line(span.Span, span.line(number))
			}
		}
	}
	for _, p := range w.partitions(n, missing) {
		records := map[int]*Record{}
		for number := range missing.between(n.stretch(p.Index)) {
			records[number-n.starts[p.Index]] = n.values[number]
		}
		if err := cmp.Or(w.readValues(p.Values, records), w.readRows(p.Rows, n.Fields, records)); err != nil {
			for _, r := range records {
				r.Value = unavailable(err)
			}
		}
	}
}

// readValues fills in records, given by their index, from a block if there is one.
func (w *walk) readValues(digest store.Digest, records map[int]*Record) error {
	if digest.IsZero() {
		return nil
	}
	data, err := w.store.Get(digest)
	if err != nil {
		return err
	}
	values, err := block.Open(data)
	for _, index := range sortedKeys(records) {
		if err == nil {
			records[index].Value, err = values.Format(index, valueLimit)
		}
	}
	return err
}

// readRows is like readValues for the rows of a schema.
func (w *walk) readRows(digest store.Digest, fields []string, records map[int]*Record) error {
	if digest.IsZero() {
		return nil
	}
	data, err := w.store.Get(digest)
	if err != nil {
		return err
	}
	rowsType, err := record.TypeOf(reflect.TypeFor[[][]string]())
	if err != nil {
		return err
	}
	batch, err := block.Decode(data, rowsType, nil)
	if err != nil {
		return err
	}
	for index, rows := range batch.Value().Interface().([][][]string) {
		if r := records[index]; r != nil {
			r.Fields, r.Rows = fields, rows
		}
	}
	return nil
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

// describe gives a group's name and its files that are in focus, those that are new first.
func (w *walk) describe(n *node, number int) string {
	g := n.groups[number]
	if g == nil {
		return ""
	}
	var made, older []string
	for _, f := range g.Files {
		switch {
		case w.focus[f.Origin] == nil:
		case n.made(number, f):
			made = append(made, f.Path)
		default:
			older = append(older, f.Path)
		}
	}
	var names []string
	more, length := 0, len(g.Name)
	for _, path := range append(made, older...) {
		if length += len(path) + 2; len(names) == 0 || length <= namesLimit {
			names = append(names, path)
		} else {
			more++
		}
	}
	listed := strings.Join(names, ", ")
	if more > 0 {
		listed += " and " + phrase.Plural(more, "more file")
	}
	if listed == "" || listed == g.Name {
		return g.Name
	}
	return g.Name + ": " + listed
}

func unavailable(err error) string { return "(value unavailable: " + err.Error() + ")" }
