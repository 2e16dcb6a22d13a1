package cassandra

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/gocql/gocql"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/store"
)

// sentDataset is how far a dataset's rows have been sent.
type sentDataset struct {
	files   map[int]bool // by partition
	records bool
}

// update sends a row that may change, if it has.
func (p *Pusher) update(b *batcher, t table, values ...any) {
	key, sum := store.Sum(fmt.Appendln(nil, t.insertion, values[:t.partition+1])), store.Sum(fmt.Appendln(nil, values...))
	if p.rows[key] != sum {
		p.rows[key] = sum
		b.put(t, values...)
	}
}

// putTables sends the rows that are for people, and returns the number of datasets.
func (p *Pusher) putTables(b *batcher, t *Transfer) (datasets int, err error) {
	s := t.Session
	reader := records.NewReader(b.ctx, p.DB, p.Store, p.Parse)
	defer func() { err = errors.Join(err, reader.Close()) }()
	listed, err := reader.Listed(s.ID)
	if err != nil {
		return 0, err
	}
	if err := p.putCells(b, s.ID); err != nil {
		return 0, err
	}
	for _, fact := range listed {
		d, err := reader.Dataset(fact.ID)
		if err != nil {
			return 0, err
		}
		if p.putDataset(b, d); d.Computed().ID != d.ID {
			continue // an earlier session has its rows
		}
		if err := p.putContents(b, d, s); err != nil {
			return 0, err
		}
		if d.Len() > b.address.records {
			t.Capped++
		}
	}
	if s.State == provenance.Running {
		return len(listed), nil // a saved file's bucket is not known before all are
	}
	return len(listed), p.putSaved(b, s.ID)
}

func (p *Pusher) putCells(b *batcher, session string) error {
	cells, err := p.DB.Cells(b.ctx, session)
	t := newTable("cells", 2, "session, bucket, number, file, line, source, state, error, started, ended")
	for _, c := range cells {
		p.update(b, t, session, c.Number/bucketRows, c.Number, optional(c.At.File), c.At.Line, optional(c.Source),
			string(c.State), optional(c.Error), optional(c.Start), optional(c.End))
	}
	return err
}

func (p *Pusher) putDataset(b *batcher, d *records.Dataset) {
	t := newTable("datasets", 2,
		"session, bucket, number, name, op, type, detail, function, section, cell, inputs, fields, records, complete, reused_session, reused_dataset")
	inputs := slice.Map(d.Inputs, func(id provenance.DatasetID) int { return id.Number })
	fields := slice.Map(d.Fields, func(name string) string { return cut(name, longestValue) })
	p.update(b, t, d.ID.Session, d.ID.Number/bucketRows, d.ID.Number, optional(d.Name), d.Op, optional(d.Type), optional(d.Detail), optional(d.Function),
		optional(d.Section), d.Cell, inputs, fields, d.Len(), d.Complete(), optional(d.Reuses.Session), optional(d.Reuses.Number))
}

// putContents sends a row that is keyed by a record's number only once nothing can change that number.
func (p *Pusher) putContents(b *batcher, d *records.Dataset, s provenance.Session) error {
	if p.datasets[d.ID] == nil {
		p.datasets[d.ID] = &sentDataset{files: map[int]bool{}}
	}
	sent, known := p.datasets[d.ID], d.Settled()
	if !s.End.IsZero() {
		known = d.Len()
	}
	if err := errors.Join(p.putTasks(b, d.ID), p.putFiles(b, d, known, sent)); err != nil {
		return err
	}
	whole := d.Complete() && !slices.ContainsFunc(d.Parents(), func(parent *records.Dataset) bool { return !parent.Complete() })
	if sent.records || s.State == provenance.Running && !whole {
		return nil
	}
	sent.records = true
	return p.putRecords(b, d, min(known, b.address.records))
}

func (p *Pusher) putTasks(b *batcher, id provenance.DatasetID) error {
	tasks, err := p.DB.Tasks(b.ctx, id, nil)
	t := newTable("tasks", 3,
		"session, dataset, bucket, position, group_name, command, state, exit_code, reason, started, ended, cpu_seconds, peak_memory, ran_in, tools, stdout, stderr")
	for i, task := range tasks {
		// A group that was tried again has several, of which the last counts.
		position := task.Record.Partition
		if i+1 < len(tasks) && tasks[i+1].Record.Partition == position && tasks[i+1].Group == task.Group {
			continue
		}
		exitCode, tools := any(task.ExitCode), map[string]string{}
		if task.State == provenance.Running || task.State == provenance.Interrupted {
			exitCode = gocql.UnsetValue
		}
		for _, tool := range task.Tools[:min(len(task.Tools), bucketRows)] {
			tools[cmp.Or(tool.Path, tool.Name)] = tool.Digest.String()
		}
		p.update(b, t, id.Session, id.Number, position/bucketRows, position, cut(task.Group, longestValue), optional(task.Command), string(task.State), exitCode,
			optional(task.Reason), optional(task.Start), optional(task.End), task.CPU.Seconds(), task.PeakMemory, optional(task.RanIn), textMap(tools),
			optional(task.Stdout), optional(task.Stderr))
	}
	return err
}

func (p *Pusher) putFiles(b *batcher, d *records.Dataset, known int, sent *sentDataset) error {
	if !d.Grouped() {
		return nil
	}
	parts, err := p.DB.PartitionsAt(b.ctx, d.ID, nil)
	t := newTable("files", 4, "session, dataset, record, bucket, path, group_name, size, digest, source")
	for _, part := range parts {
		first, counted := d.Number(part.Index, 0)
		if !counted || first >= known || sent.files[part.Index] {
			continue
		}
		sent.files[part.Index] = true
		for i, g := range part.Groups {
			for j, f := range g.Files {
				b.put(t, d.ID.Session, d.ID.Number, first+i, j/bucketRows, cut(f.Path, longestValue), optional(g.Name), f.Size, optional(f.Digest), optional(f.Source))
			}
		}
	}
	return err
}

func (p *Pusher) putSaved(b *batcher, session string) error {
	saved, err := p.DB.SavedBy(b.ctx, session)
	t := newTable("saved", 2, "session, bucket, path, dataset, file, digest")
	for i, s := range saved {
		b.put(t, session, i/bucketRows, cut(s.Path, longestValue), optional(s.Record.Dataset.Number), optional(s.File), optional(s.Digest))
	}
	return err
}
