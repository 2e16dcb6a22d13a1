package diff

import (
	"bufio"
	"cmp"
	"fmt"
	"hash/maphash"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/text"
)

var seed = maphash.MakeSeed()

func hash(text string) uint64 { return maphash.String(seed, text) }

func mix(a, b uint64) uint64 { return maphash.Comparable(seed, [2]uint64{a, b}) }

// contents returns what a group consists of, by name: files, info and the output of its task.
func contents(g *provenance.Group, task *provenance.Task) map[string]string {
	parts := map[string]string{}
	if g == nil {
		return parts
	}
	for _, f := range g.Files {
		if parts[f.Path] = f.Digest.Short(); f.Mode&0o100 != 0 {
			parts[f.Path] += " executable"
		}
	}
	for key, value := range g.Info {
		parts["{{"+key+"}}"] = confine.Outside(value)
	}
	if task != nil && !task.Stdout.IsZero() && task.Stdout != store.Sum(nil) {
		parts[standardOutput] = task.Stdout.Short()
	}
	return parts
}

// hashesOf returns a hash of each record's value. Where values are not known, it is one of all
// that the record was made from, which can tell only that it may differ.
func (c *comparison) hashesOf(n *node) []uint64 {
	if n.hashes != nil {
		return n.hashes
	}
	n.hashes = make([]uint64, n.total())
	switch {
	case n.grouped && !n.blind:
		for record := range n.hashes {
			if g := c.group(n, record); g != nil {
				n.hashes[record] = hash(fmt.Sprintf("%q%q", g.Name, contents(g, n.tasks[record])))
			}
		}
		return n.hashes
	case n.Values == provenance.InParents:
		for record, from := range c.firstParents(n) {
			if from.input >= 0 {
				n.hashes[record] = c.hashesOf(n.inputs[from.input])[from.record]
			}
		}
		return n.hashes
	case n.blind:
		declaration := hash(n.Op + n.Function + arguments(n))
		for record := range n.hashes {
			n.hashes[record] = declaration
		}
	default:
		c.eachValue(n, nil, func(record int, value string) { n.hashes[record] = hash(value) })
	}
	if n.blind || n.Carries { // the text of a group within a value does not show its content
		c.eachEdge(n, func(child int, from parent) {
			if input := n.inputs[from.input]; n.blind || input.Carries {
				n.hashes[child] += mix(c.hashesOf(input)[from.record], uint64(from.input))
			}
		})
	}
	return n.hashes
}

// eachValue visits some records as text, which must be listed in order, or all for nil.
func (c *comparison) eachValue(n *node, records []int, visit func(record int, value string)) {
	wanted := func(from, to int) bool {
		i, _ := slices.BinarySearch(records, from)
		return records == nil || i < len(records) && records[i] < to
	}
	switch {
	case n.grouped:
		for _, record := range records {
			if g := c.group(n, record); g != nil {
				visit(record, g.Name)
			}
		}
	case n.Values == provenance.InParents:
		c.eachCopy(n, records, visit)
	case n.Values == provenance.InFiles:
		c.eachText(n, wanted, visit)
	default:
		for _, p := range n.parts {
			from, to := n.stretch(p.Index)
			digest := p.Values
			if digest.IsZero() {
				digest = p.Rows
			}
			if !wanted(from, to) || digest.IsZero() || !c.ok(nil) {
				continue
			}
			var values *block.Reader
			data, err := n.side.Store.Get(digest)
			if err == nil {
				values, err = block.Open(data)
			}
			for record := from; record < to && err == nil; record++ {
				if wanted(record, record+1) {
					var value string
					value, err = values.Format(record-from, 0)
					visit(record, confine.Outside(value))
				}
			}
			if err != nil {
				c.ok(fmt.Errorf("cannot read the values of dataset %s: %w", n.Label(), err))
			}
		}
	}
}

func (c *comparison) eachCopy(n *node, records []int, visit func(record int, value string)) {
	for i, input := range n.inputs {
		copies, parents := map[int][]int{}, []int{}
		for _, record := range records {
			if from := c.firstParents(n)[record]; int(from.input) == i {
				copies[int(from.record)], parents = append(copies[int(from.record)], record), append(parents, int(from.record))
			}
		}
		slices.Sort(parents)
		c.eachValue(input, parents, func(parent int, value string) {
			for _, record := range copies[parent] {
				visit(record, value)
			}
		})
	}
}

// placed is a span with the number of its first record.
type placed struct {
	*provenance.Span
	from int
}

// eachText visits records that lie in files, reading each file once.
func (c *comparison) eachText(n *node, wanted func(from, to int) bool, visit func(record int, value string)) {
	var files [][]placed
	for _, p := range n.parts {
		for i := range p.Spans {
			span, last := placed{&p.Spans[i], n.starts[p.Index] + p.Spans[i].First}, len(files)-1
			if span.Lines.Len() == 0 {
				continue
			}
			if last >= 0 && files[last][0].Digest == span.Digest && files[last][len(files[last])-1].Lines.At(0) < span.Lines.At(0) {
				files[last] = append(files[last], span)
			} else {
				files = append(files, []placed{span})
			}
		}
	}
	for _, spans := range files {
		last := spans[len(spans)-1]
		if !wanted(spans[0].from, last.from+last.Lines.Len()) || !c.ok(nil) {
			continue
		}
		emit := func(record int, value string) {
			if record < n.total() && wanted(record, record+1) {
				visit(record, value)
			}
		}
		if err := c.readRecords(n.side.Store, spans, emit); err != nil && c.ok(nil) {
			c.note("The records of %s are not at hand, so all of them count as different: %v.", last.Path, err)
			for _, span := range spans {
				for i := range span.Lines.Len() {
					emit(span.from+i, fmt.Sprintf("line %d of content %s", span.Lines.At(i), span.Digest.Short()))
				}
			}
		}
	}
}

// readRecords gives the text of the records in the spans of one file.
func (c *comparison) readRecords(st *store.Store, spans []placed, visit func(record int, value string)) error {
	blob, err := st.OpenContext(c.ctx, spans[0].Digest)
	if err != nil {
		return err
	}
	defer func() { _ = blob.Close() }() // only read
	stream, err := text.Decode(io.NewSectionReader(blob, 0, blob.Size()))
	if err != nil {
		return err
	}
	defer stream.Close()
	lines := bufio.NewScanner(stream)
	lines.Buffer(nil, math.MaxInt32)
	lines.Split(splitLine)
	var value []byte
	record, line := -1, int64(0)
	// finish reads up to the line before end, which belongs to the record if that may have several.
	finish := func(end int64) {
		for ; line+1 < end && lines.Scan(); line++ {
			if len(value) == 0 || spans[0].Multiline {
				value = append(value, lines.Bytes()...)
			}
		}
		if clean, _ := text.Clean(value); record >= 0 {
			visit(record, strconv.Quote(strings.TrimRight(string(clean), "\n")))
		}
		value = value[:0]
	}
	for _, span := range spans {
		var starts [512]int64
		for at := 0; at < span.Lines.Len() && c.ok(nil); at += len(starts) {
			for i := range span.Lines.Read(starts[:], at) {
				finish(starts[i])
				record = span.from + at + i
			}
		}
	}
	if spans[0].Multiline {
		finish(math.MaxInt64)
	} else {
		finish(line + 2)
	}
	return cmp.Or(lines.Err(), c.err)
}

// splitLine is a bufio.SplitFunc that keeps each line's ending, of any of the kinds that readers know.
func splitLine(data []byte, atEnd bool) (int, []byte, error) {
	if !atEnd {
		data = text.Settled(data)
	}
	end := text.Skip(data, 1)
	switch {
	case end >= 0:
		return end, data[:end], nil
	case atEnd && len(data) > 0:
		return len(data), data, nil
	}
	return 0, nil, nil
}
