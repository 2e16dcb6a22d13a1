package records

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"sort"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// keptPartitions is how many stay open, for lookups that go to and fro.
const keptPartitions = 16

// partition gives the values that one partition holds itself.
type partition struct {
	provenance.Partition
	columns []Column                       // nil if only a look at all values can tell
	rows    func(index int) ([]Row, error) // nil if it holds none
}

func (c *computed) partition(index int) (*partition, error) {
	r := c.reader
	i := slices.IndexFunc(r.recent, func(p *partition) bool { return p.Dataset == c.fact.ID && p.Index == index })
	if i >= 0 {
		r.recent[0], r.recent[i] = r.recent[i], r.recent[0]
		return r.recent[0], nil
	}
	found, err := r.facts.PartitionsAt(r.ctx, c.fact.ID, []int{index})
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("dataset %s is no longer on record", c.fact.Label())
	}
	p := &partition{Partition: found[0]}
	switch {
	case c.fact.Values == provenance.Nowhere:
	case !p.Rows.IsZero():
		err = r.openSchemaRows(p, c.fact.Fields)
	case len(c.fact.Fields) > 0: // anything else would have other columns
	case len(p.Groups) > 0:
		p.openGroups()
	case !p.Values.IsZero():
		err = r.openBlock(p)
	case c.fact.Values == provenance.InFiles && len(p.Spans) > 0:
		if err = c.findReading(); err == nil {
			err = r.openSpans(p, c.reading)
		}
	}
	if errors.Is(err, store.ErrMissing) {
		p.columns, p.rows, err = nil, nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read dataset %s: %w", c.fact.Label(), err)
	}
	r.recent = slices.Insert(r.recent[:min(len(r.recent), keptPartitions-1)], 0, p)
	return p, nil
}

var errShort = errors.New("provenance is damaged: a partition has fewer values than records")

func (r *Reader) openSchemaRows(p *partition, fields []string) error {
	data, err := r.store.Get(p.Rows)
	if err != nil {
		return err
	}
	t, err := record.TypeOf(reflect.TypeFor[[][]string]())
	if err != nil {
		return err
	}
	batch, err := block.Decode(data, t, nil)
	if err != nil {
		return err
	}
	all := batch.Value().Interface().([][][]string)
	if len(all) < p.Count {
		return errShort
	}
	p.rows = func(index int) ([]Row, error) {
		rows := make([]Row, len(all[index]))
		for i, cells := range all[index] {
			rows[i] = untypedRow(fields, cells)
		}
		return rows, nil
	}
	return nil
}

func (p *partition) openGroups() {
	p.columns = []Column{{"Name", Text}, {"Files", Integer}, {"Size", Integer}, {"Info", Nested}}
	names := Names(p.columns)
	p.rows = func(index int) ([]Row, error) {
		if index >= len(p.Groups) {
			return nil, errShort
		}
		g, size, info := p.Groups[index], int64(0), []byte("{}")
		for _, f := range g.Files {
			size += f.Size
		}
		if g.Info != nil {
			info, _ = json.Marshal(g.Info) // text always can be
		}
		return []Row{{names, []any{g.Name, int64(len(g.Files)), size, string(info)}}}, nil
	}
}

func (r *Reader) openBlock(p *partition) error {
	data, err := r.store.Get(p.Values)
	if err != nil {
		return err
	}
	values, err := block.Open(data)
	if err != nil {
		return err
	}
	names := values.Fields()
	p.columns = columnsOf(names, values.Kinds())
	p.rows = func(index int) ([]Row, error) {
		v, err := values.View(index)
		if err != nil {
			return nil, err
		}
		return []Row{rowOf(names, v)}, nil
	}
	return nil
}

// parsedFile is the file that was cut last. Partitions of one file follow each other.
type parsedFile struct {
	op     string
	digest store.Digest
	chunks []Chunk
}

func (c *computed) findReading() error {
	if c.reading != "" {
		return nil
	}
	r, reading := c.reader, c.fact.Op
	evidence, err := r.facts.Evidence(r.ctx, c.fact.ID.Session)
	if err != nil {
		return err
	}
	for _, e := range evidence {
		if e.Kind == provenance.Layout && e.Dataset == c.fact.ID.Number {
			layout, err := r.store.Get(e.Digest)
			if err != nil {
				return err
			}
			reading += "\n" + string(layout)
		}
	}
	c.reading = reading
	return nil
}

func (r *Reader) openSpans(p *partition, op string) error {
	var all record.Batch
	for _, span := range p.Spans {
		batch, err := r.readSpan(span, op)
		if err != nil {
			return err
		}
		all = all.Append(batch)
	}
	if all.Len() < p.Count {
		return errShort
	}
	t := all.Type()
	names := t.Fields()
	kinds := []record.Kind{t.Kind()}
	if t.Kind() == record.Struct {
		kinds = slice.Map(t.StructFields(), func(f record.Field) record.Kind {
			if f.Type.Kind() == record.Pointer {
				return f.Type.Elem().Kind()
			}
			return f.Type.Kind()
		})
	}
	p.columns = columnsOf(names, kinds)
	p.rows = func(index int) ([]Row, error) { return []Row{rowOf(names, t.View(all.At(index)))}, nil }
	return nil
}

// readSpan parses a span's records again. A span is always one whole chunk.
func (r *Reader) readSpan(span provenance.Span, op string) (record.Batch, error) {
	file, err := r.store.OpenContext(r.ctx, span.Digest)
	if err != nil {
		return record.Batch{}, err
	}
	defer func() { _ = file.Close() }() // only read
	if r.file.digest != span.Digest || r.file.op != op {
		if err := r.cut(span, op, file); err != nil {
			return record.Batch{}, err
		}
	}
	var list any
	var lines packed.Ints
	if chunks := r.file.chunks; span.Lines.Len() > 0 && len(chunks) > 0 {
		after := sort.Search(len(chunks), func(i int) bool { return int64(chunks[i].FirstLine) > span.Lines.At(0) })
		if list, lines, err = chunks[max(after-1, 0)].Read(file); err != nil {
			return record.Batch{}, err
		}
	}
	if list == nil || lines.Len() != span.Lines.Len() || lines.At(0) != span.Lines.At(0) {
		return record.Batch{}, fmt.Errorf("%s does not read as it did then; use the version of scishell that ran the session", span.Path)
	}
	t, err := record.TypeOf(reflect.TypeOf(list).Elem())
	if err != nil {
		return record.Batch{}, err
	}
	return t.Of(reflect.ValueOf(list)), nil
}

func (r *Reader) cut(span provenance.Span, op string, file store.Blob) (err error) {
	r.file = parsedFile{}
	if err := os.RemoveAll(r.scratch); err != nil {
		return err
	}
	if r.scratch, err = os.MkdirTemp("", "scishell-records-"); err != nil {
		return err
	}
	chunks, err := r.parse(r.ctx, op, span.Path, span.Digest, file, r.scratch)
	if err == nil {
		r.file = parsedFile{op, span.Digest, chunks}
	}
	return err
}
