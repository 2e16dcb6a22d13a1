package engine

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/csv"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

const (
	// recordedText is the most text whose rows are recorded by column. Past it their lines stand for them.
	recordedText = 16 << 20
	// longestCompanion bounds a schema file.
	longestCompanion = 16 << 20
)

// tableSource reads a table from the user's files, from the files of groups, or from a database.
// It is its step's op and its args.
type tableSource struct {
	format  table.Format
	pattern string // within groups
	files   []*tableFile
	// rejects is set if it gives the rows that the reader leaves out, in place of the others.
	rejects bool

	schema   table.Schema // without the columns that groups add
	added    table.Schema
	infoKeys []string // of the added columns after the first, which is the group's name
	parts    []tablePart
	rejected int
}

// tableFile is a file of the user's or of a group.
type tableFile struct {
	own       *textFile
	member    member
	inGroup   filegroup.File
	companion *tableFile
	// collection is set if own is the snapshot of one.
	collection *collection `ship:"-"`
}

type tablePart struct {
	table.Part
	file *tableFile
}

// described is a format whose files may have another beside them that says how to read them.
type described interface{ CompanionOf(name string) string }

// ReadCSV declares the rows of the CSV or TSV files that a pattern matches.
func (e *Engine) ReadCSV(pattern string, format csv.Format) (*Dataset, error) {
	if err := format.Check(); err != nil {
		return nil, fmt.Errorf("ReadCSV: %w", err)
	}
	return e.ReadTable("ReadCSV", pattern, format)
}

// ReadTable declares the rows of the files that a pattern matches. Their columns are matched by name.
func (e *Engine) ReadTable(opName, pattern string, format table.Format) (*Dataset, error) {
	names, err := e.Match(pattern)
	if err != nil {
		return nil, err
	}
	companions, err := e.companions(pattern, names, format)
	if err != nil {
		return nil, err
	}
	op := &tableSource{format: format}
	for i, name := range names {
		if strings.HasSuffix(name, ".schema") && slices.Contains(companions, name) {
			continue
		}
		file, err := ownFile(name)
		if err == nil && companions[i] != "" {
			file.companion, err = ownFile(companions[i])
		}
		if err != nil {
			return nil, err
		}
		op.files = append(op.files, file)
	}
	return e.declareTable(step{opName: opName, detail: pattern, op: op, args: op}, format, false)
}

func ownFile(name string) (*tableFile, error) {
	path, err := filegroup.Absolute(name)
	return &tableFile{own: &textFile{name: name, path: path}}, err
}

// companions returns for each file the name of its companion, or nothing if it has none.
func (e *Engine) companions(pattern string, names []string, format table.Format) ([]string, error) {
	companions, exist := make([]string, len(names)), make([]bool, len(names))
	f, may := format.(described)
	if !may || f.CompanionOf(pattern) == "" || remote.IsWeb(pattern) {
		return companions, nil
	}
	err := e.Ask(fmt.Sprintf("schemas of %q", pattern), &exist, func() (err error) {
		for i := 0; i < len(names) && err == nil; i++ {
			exist[i], err = e.exists(f.CompanionOf(names[i]))
		}
		return err
	})
	for i := range min(len(names), len(exist)) {
		if exist[i] {
			companions[i] = f.CompanionOf(names[i])
		}
	}
	return companions, err
}

// exists fails if a server does, or a passing fault would have a file's types guessed. A refusal is
// no fault: S3 answers so for a missing key to those who may not list.
func (e *Engine) exists(path string) (bool, error) {
	if remote.Is(path) {
		info, err := remote.Stat(e.scope().ctx, path)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
			return false, nil
		}
		return err == nil && !info.Folder, err
	}
	info, err := os.Stat(confine.Reading(path))
	return err == nil && !info.IsDir(), nil
}

// ReadCSV declares the rows of each group's files that match a pattern, followed by the group's
// name and info. One of those whose name a column has already is prefixed with "group_".
func (d *Dataset) ReadCSV(pattern string, format csv.Format) (*Dataset, error) {
	if err := cmp.Or(filegroup.CheckPattern(pattern), format.Check()); err != nil {
		return nil, fmt.Errorf("ReadCSV: %w", err)
	}
	op := &tableSource{format: format, pattern: pattern}
	return d.engine.declareTable(step{opName: "ReadCSV", detail: pattern, inputs: []*Dataset{d}, op: op, args: op}, format, true)
}

func (op *tableSource) findInGroups(a *action, groups *Dataset) error {
	members, err := a.members(groups)
	op.files = nil
	for _, m := range members {
		files, err := m.group.MatchFiles(op.pattern)
		if err != nil {
			return err
		}
		for _, file := range files {
			found := &tableFile{member: m}
			if found.inGroup, err = m.group.Follow(file); err != nil {
				return err
			}
			all, companion := m.group.Files(), op.format.(described).CompanionOf(file.Path)
			if at := slices.IndexFunc(all, func(f filegroup.File) bool { return f.Path == companion }); at >= 0 {
				found.companion = &tableFile{member: m}
				if found.companion.inGroup, err = m.group.Follow(all[at]); err != nil {
					return err
				}
			}
			op.files = append(op.files, found)
		}
	}
	return err
}

func (f *tableFile) name() string {
	if f.own != nil {
		return f.own.name
	}
	return f.member.group.Name() + "/" + f.inGroup.Path
}

// take puts a user's file and its companion on record, once.
func (f *tableFile) take(a *action, d *Dataset) (err error) {
	if f == nil || f.own == nil || f.own.info != nil || !f.own.digest.IsZero() {
		return nil
	}
	if f.collection != nil {
		f.own.digest, err = f.collection.fetch(a, d)
		return err
	}
	return cmp.Or(f.companion.take(a, d), f.own.take(a, d))
}

func (f *tableFile) with(a *action, use func(store.Blob) error) error {
	if f.own == nil {
		return a.withFile(f.member.group, f.inGroup, use)
	}
	data, err := f.own.open(a)
	if err != nil {
		return err
	}
	defer func() { _ = data.Close() }()
	return use(data)
}

func (f *tableFile) scan(a *action, format table.Format, env table.Env) (layout table.Layout, size int64, err error) {
	if f.companion != nil {
		err = f.companion.with(a, func(data store.Blob) (err error) {
			if data.Size() > longestCompanion {
				return fmt.Errorf("%s is too large for a schema; move it away if it is none", f.companion.name())
			}
			env.Companion, err = io.ReadAll(io.NewSectionReader(data, 0, data.Size()))
			return err
		})
	}
	if err == nil {
		err = f.with(a, func(data store.Blob) (err error) {
			size = data.Size()
			layout, err = format.Scan(a.ctx, source.File{Name: f.name(), Data: data, Size: size, Notice: env.Notice}, env)
			return err
		})
	}
	return layout, size, err
}

func (op *tableSource) settle(a *action, d *Dataset) (table.Schema, error) {
	scratch, err := a.engine.scratchDir()
	if err == nil && len(d.inputs) > 0 {
		err = op.findInGroups(a, d.inputs[0])
	}
	if err != nil {
		return nil, err
	}
	env := table.Env{Workers: a.settings.Workers, Scratch: scratch, Notice: a.engine.noticeOnce}
	op.schema, op.parts, op.rejected = nil, nil, 0
	err = op.scanFiles(a, d, env)
	if op.schema = op.schema.Settled(); len(d.inputs) > 0 {
		op.addGroupColumns()
	}
	if op.rejects {
		return rejectedColumns, err
	}
	return slices.Concat(op.schema, op.added), err
}

func (op *tableSource) scanFiles(a *action, d *Dataset, env table.Env) error {
	var text int64
	env.Workers = max(env.Workers/max(len(op.files), 1), 1)
	a.meter.expect(d, unitFiles, len(op.files))
	err := a.parallel(len(op.files), a.settings.Workers, len(op.files), func(a *action, i int) (func() error, error) {
		defer a.meter.advance(unitFiles)
		file := op.files[i]
		if err := file.take(a, d); err != nil {
			return nil, err
		}
		layout, size, err := file.scan(a, op.format, env)
		return func() error {
			if odd := unshared(op.schema, layout.Schema); len(odd) > 0 && a.engine.firstTime("columns of "+d.label()) {
				a.engine.notice(fmt.Sprintf("%s has other columns than the files before it (%s); a column is null in the rows of a file that lacks it", file.name(), phrase.Few(odd, 4)))
			}
			if op.add(file, layout); layout.Textual {
				text += size
			}
			return nil
		}, err
	})
	if err == nil && text > recordedText && !op.rejects {
		d.mu.Lock()
		d.values = provenance.InFiles
		d.mu.Unlock()
		err = op.recordLayout(a, d)
	}
	return err
}

// unshared names the columns that only one of two files has, unless either is empty.
func unshared(a, b table.Schema) (names []string) {
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	all, counts := slices.Concat(b, a), map[string]int{}
	for _, f := range all {
		counts[f.Name]++
	}
	for _, f := range all {
		if counts[f.Name] == 1 {
			names = append(names, table.QuoteName(f.Name))
		}
	}
	return names
}

func (op *tableSource) add(file *tableFile, layout table.Layout) {
	op.schema = table.Widen(table.StructOf(op.schema), table.StructOf(layout.Schema)).Fields
	op.rejected += layout.Rejected
	for _, part := range layout.Parts {
		op.parts = append(op.parts, tablePart{part, file})
	}
}

func (op *tableSource) addGroupColumns() {
	keys := map[string]string{}
	for _, file := range op.files {
		maps.Copy(keys, file.member.group.InfoMap())
	}
	op.infoKeys, op.added = slices.Sorted(maps.Keys(keys)), nil
	for _, name := range append([]string{"name"}, op.infoKeys...) {
		for slices.ContainsFunc(slices.Concat(op.schema, op.added), func(f table.Field) bool { return table.LooseName(f.Name) == table.LooseName(name) }) {
			name = "group_" + name
		}
		op.added = append(op.added, table.Field{Name: name, Type: table.String.Type()})
	}
}

// groupColumns returns n rows of a group's name and info.
func (op *tableSource) groupColumns(g *filegroup.Group, n int) *table.Batch {
	return table.LazyBatch(op.added, n, func(i int) *table.Column {
		value, has := g.Name(), true
		if i > 0 {
			value, has = g.InfoMap()[op.infoKeys[i-1]]
		}
		if !has {
			return table.NullColumn(table.String.Type(), n)
		}
		return &table.Column{Type: table.String.Type(), N: n, Strings: slices.Repeat([]string{value}, n)}
	})
}

func (op *tableSource) plan(*action, *Dataset) (int, error) { return len(op.parts), nil }

// read returns the rows of a partition under the table's columns, with their span filled in.
func (op *tableSource) read(a *action, p int) (rows table.Rows, err error) {
	part, file := op.parts[p], op.parts[p].file
	err = file.with(a, func(data store.Blob) (err error) {
		rows, err = part.Read(a.ctx, data, op.schema)
		return err
	})
	if err == nil {
		rows.Batch, err = rows.Batch.Conform(op.schema)
	}
	switch {
	case err != nil:
	case file.own != nil:
		rows.Span.Path, rows.Span.Digest = filegroup.Recorded(a.settings.Root(), file.own.path), file.own.digest
	default:
		rows.Span.Path, rows.Span.InGroup, rows.Span.Digest = file.inGroup.Path, true, file.inGroup.Digest
		rows.Batch = rows.Batch.Beside(op.groupColumns(file.member.group, rows.Batch.Len()))
	}
	return rows, err
}

func (op *tableSource) compute(a *action, _ *Dataset, p int) (made, error) {
	rows, err := op.read(a, p)
	if err != nil {
		return made{}, err
	}
	file := op.parts[p].file
	if op.rejects {
		rows.Batch, rows.Span.Lines = unparsed(op.pathOf(p, rows.Span), rows.Rejected)
	}
	result := made{records: records{columns: rows.Batch, backing: rows.Backing}}
	if rows.Span.Path != "" {
		result.spans = []provenance.Span{rows.Span}
	}
	if file.own == nil {
		result.edges = eachFrom(file.member.partition, packed.Sequence(int64(file.member.index), 0, rows.Batch.Len()))
	}
	return result, nil
}

// pathOf returns the file of a partition as users know it.
func (op *tableSource) pathOf(p int, span provenance.Span) string {
	if span.InGroup {
		return op.parts[p].file.name()
	}
	return span.Path
}

// addContent tells Persist what is read. The files of groups are in the key of those.
func (op *tableSource) addContent(a *action, d *Dataset, add func(...[]byte)) error {
	if err := d.shape.settling.enter(a.ctx); err != nil {
		return err
	}
	defer d.shape.settling.leave()
	for i := 0; i < len(op.files) && len(d.inputs) == 0; i++ {
		if err := op.files[i].take(a, d); err != nil {
			return err
		}
		for f := op.files[i]; f != nil; f = f.companion {
			if err := f.own.addContent(a, add); err != nil {
				return err
			}
		}
	}
	return nil
}
