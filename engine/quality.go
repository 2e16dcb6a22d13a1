package engine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/store/packed"
)

// checked is Check, which must count all its hits before a row may pass.
type checked struct{}

func (checked) plan(a *action, d *Dataset) (int, error) {
	report, first, err := a.audit(d)
	switch {
	case err != nil:
		return 0, err
	case !report.Passed():
		return 0, fmt.Errorf("the table fails its quality policy: %s\n  %s%s", strings.Join(report.Failures, "; "), report.Counts(), first)
	case report.Rejected+report.Fixed > 0:
		a.engine.noticeOnce(fmt.Sprintf("%s: %s: %s%s", d.at, d.label(), report.Counts(), first))
	}
	return len(d.inputs[0].partitions()), nil
}

func (checked) compute(a *action, d *Dataset, p int) (made, error) {
	return narrow(makeRows).compute(a, d, p)
}

func (a *action) checkerOf(d *Dataset) (*table.Checker, table.Schema, error) {
	if err := a.settleShape(d); err != nil {
		return nil, nil, err
	}
	bound, err := d.args.(*tableStep).step()
	if err != nil {
		return nil, nil, err
	}
	return bound.Checker, bound.Schema, nil
}

// audit counts what a Check hits, and describes the first row that it rejects.
func (a *action) audit(d *Dataset) (report table.Report, first string, err error) {
	checker, schema, err := a.checkerOf(d)
	if err != nil {
		return report, "", err
	}
	report = checker.Empty()
	err = a.engine.executor.summarize(a, d, countHits, func(p, _ int, summary any) error {
		counts := summary.(table.Report)
		if report.Add(counts); first != "" || counts.Rejected == 0 {
			return nil
		}
		got, err := a.get(d.inputs[0], p)
		if err == nil {
			first, err = a.firstRejected(d.inputs[0], p, checker, got.table(schema))
		}
		return err
	})
	for _, step := range d.lineage() {
		if source, reads := step.op.(*tableSource); reads && source.mayReject() && err == nil {
			err = a.settleShape(step)
			report.Unparsed += source.rejected
		}
	}
	if err == nil {
		err = checker.Judge(&report)
	}
	return report, first, err
}

func countHits(a *action, d *Dataset, p int, in records) (any, error) {
	checker, schema, err := a.checkerOf(d)
	if err != nil {
		return nil, err
	}
	counts, err := checker.Count(in.table(schema))
	return counts, a.failedOnRow(d, 0, p, err)
}

func (a *action) firstRejected(input *Dataset, p int, checker *table.Checker, rows *table.Batch) (string, error) {
	indexes, reasons, err := checker.Rejected(rows)
	if err != nil {
		return "", err
	}
	origins, err := a.origins(input, p, indexes[:1])
	if err != nil {
		return "", err
	}
	where := "a row"
	if o := origins[0]; o.line > 0 {
		where = fmt.Sprintf("%s:%d", o.path, o.line)
	}
	return fmt.Sprintf("\n  %s %s; Rejected() lists all", where, reasons[0]), nil
}

// Quality returns what the last Check on the way to a table found, whether or not that passed.
func (d *Dataset) Quality() (report table.Report, err error) {
	var last *Dataset
	for _, step := range d.lineage() {
		if _, checks := step.op.(checked); checks {
			last = step
		}
	}
	if last == nil {
		return report, errors.New("Quality: this table comes from no Check")
	}
	err = d.engine.act(func(a *action) (err error) {
		report, _, err = a.audit(last)
		return last.blame(err)
	})
	return report, err
}

var rejectedColumns = table.Schema{
	{Name: "file", Type: table.String.Type()}, {Name: "line", Type: table.Int.Type()},
	{Name: "reason", Type: table.String.Type()}, {Name: "row", Type: table.String.Type()},
}

// origin is the line that a row was read from. Either part may be unknown.
type origin struct {
	path string
	line int
}

func rejectedRows(n int, row func(i int) (o origin, reason, text string)) *table.Batch {
	b := table.NewColumn(table.StructOf(rejectedColumns), n)
	for i := range n {
		o, reason, text := row(i)
		b.Parts[0].Strings[i], b.Parts[1].Ints[i], b.Parts[2].Strings[i], b.Parts[3].Strings[i] = o.path, int64(o.line), reason, text
		if o.path == "" {
			b.Parts[0].SetNull(i)
		}
		if o.line == 0 {
			b.Parts[1].SetNull(i)
		}
	}
	return table.BatchOf(b)
}

// unparsed returns what a reader left out of one file as rows, and their lines.
func unparsed(path string, all []table.Rejection) (*table.Batch, packed.Ints) {
	lines := make([]int, len(all))
	return rejectedRows(len(all), func(i int) (origin, string, string) {
		lines[i] = all[i].Line
		return origin{path, all[i].Line}, all[i].Reason, all[i].Text
	}), packed.Of(lines)
}

func (op *tableSource) mayReject() bool {
	f, may := op.format.(interface{ Rejects() bool })
	return may && f.Rejects() && !op.rejects
}

// mayReject reports whether the step is a Check, or a reader that leaves out bad rows.
func (d *Dataset) mayReject() bool {
	source, reads := d.op.(*tableSource)
	_, checks := d.op.(checked)
	return checks || reads && source.mayReject()
}

// Rejected declares a row for each that a reader or a Check left out on the way to a table.
func (d *Dataset) Rejected() (*Dataset, error) {
	var lists []*Dataset
	for _, earlier := range d.lineage() {
		var list *Dataset
		var err error
		if source, reads := earlier.op.(*tableSource); reads && source.mayReject() {
			op := &tableSource{format: source.format, pattern: source.pattern, files: source.files, rejects: true}
			list, err = d.engine.declareTable(step{opName: "Rejected", detail: earlier.detail, inputs: earlier.inputs, op: op, args: op}, source.format, len(earlier.inputs) > 0)
		} else if _, checks := earlier.op.(checked); checks {
			s := step{opName: "Rejected", detail: earlier.detail, inputs: earlier.inputs, op: rejectedBy(earlier)}
			list, err = d.engine.declareFixed(s, rejectedColumns, earlier.argument)
		} else {
			continue
		}
		if lists = append(lists, list); err != nil {
			return nil, err
		}
	}
	switch len(lists) {
	case 0:
		return d.engine.tableOf("Rejected", table.Concat(rejectedColumns))
	case 1:
		return lists[0], nil
	}
	return lists[0].Apply(table.Op{Name: "Union"}, lists[1:]...)
}

// rejectedBy lists the rows that a Check drops. It reads the Check's input, so that it works when a policy fails.
func rejectedBy(check *Dataset) narrow {
	return func(a *action, d *Dataset, p int, in records) (made, error) {
		checker, schema, err := a.checkerOf(check)
		if err != nil {
			return made{}, err
		}
		indexes, reasons, err := checker.Rejected(in.table(schema))
		if err != nil {
			return made{}, a.failedOnRow(d, 0, p, err)
		}
		origins, err := a.origins(d.inputs[0], p, indexes)
		if err != nil {
			return made{}, err
		}
		rows := in.table(schema).Take(indexes).Structs()
		list := rejectedRows(len(indexes), func(i int) (origin, string, string) { return origins[i], reasons[i], rows.Text(i) })
		return made{records: records{columns: list}, edges: a.parentEdges(p, indexes)}, nil
	}
}

// origins finds the lines of some rows of a partition. Back through narrow steps on tables it
// needs no provenance. Past any other it asks the tracer, and takes a row's first source.
func (a *action) origins(d *Dataset, p int, indexes []uint32) ([]origin, error) {
	found := make([]origin, len(indexes))
	if len(indexes) == 0 {
		return found, nil
	}
	d.mu.Lock()
	reused := d.stored && d.reuses.Number != 0
	d.mu.Unlock()
	t, isStep := d.args.(*tableStep)
	switch op, reads := d.op.(*tableSource); {
	case reused:
	case reads && !op.rejects:
		rows, err := op.read(a, p)
		for i := 0; i < len(found) && err == nil; i++ {
			if found[i].path = op.pathOf(p, rows.Span); rows.Span.Lines.Len() > 0 {
				found[i].line = int(rows.Span.Lines.At(int(indexes[i])))
			}
		}
		return found, err
	case isStep && t.op.Shape() == table.Chained:
		input, q := d.op.(*union).locate(d, p)
		return a.origins(d.inputs[input], q, indexes)
	case isStep && t.op.Name == "Running": // whose rows keep their places
		return a.origins(d.inputs[0], p, indexes)
	case isStep && t.op.Shape() != table.Wide:
		in, err := a.get(d.inputs[0], p)
		if err != nil {
			return nil, err
		}
		_, parents, err := t.apply(p, in)
		if err != nil {
			return nil, err
		}
		if parents != nil {
			indexes = records{picks: parents}.placesOf(indexes)
		}
		return a.origins(d.inputs[0], p, indexes)
	}
	return found, a.traceOrigins(d, p, indexes, found)
}

func (a *action) traceOrigins(d *Dataset, p int, indexes []uint32, found []origin) error {
	if !a.engine.tracing() {
		return nil
	}
	if err := a.engine.recorder.Flush(); err != nil {
		return err
	}
	for i, index := range indexes {
		sources, err := a.engine.tracer.Places(a.ctx, d.recordID(p, int(index)))
		if err != nil {
			return err
		}
		if len(sources) > 0 {
			found[i] = origin{sources[0].Path, sources[0].Line}
		}
	}
	return nil
}
