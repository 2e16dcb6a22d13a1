package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/history"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// CheckoutOptions narrows a checkout. An empty list chooses all.
type CheckoutOptions struct {
	Steps     []string // datasets by name, folder or number
	Groups    []string // names or patterns
	Overwrite bool
}

// Checkout is what was copied out.
type Checkout struct {
	Format  int           `json:"format"`
	Session string        `json:"session"`
	Dir     string        `json:"dir"`
	Steps   []checkedStep `json:"steps"`
	Freed   int           `json:"freed_files"` // left out, since Temp() has removed them
	Lost    []string      `json:"lost"`        // what could not be copied, and why
}

type checkedStep struct {
	Folder  string `json:"folder"`
	Dataset int    `json:"dataset"`
	Groups  int    `json:"groups"`
	Files   int    `json:"files"`
	Bytes   int64  `json:"bytes"`
}

// groupStep is a dataset of file groups.
type groupStep struct {
	provenance.Dataset
	folder string
	groups []provenance.Group
}

// Checkout copies a session's file groups to dir/STEP/GROUP/FILE, with the care of a filegroup.Saver.
// A file that the store no longer has does not stop the others.
func (w *Workspace) Checkout(ctx context.Context, sessionName, dir string, options CheckoutOptions) (*Checkout, error) {
	session, err := w.Session(ctx, sessionName)
	if err != nil {
		return nil, err
	}
	steps, err := w.groupSteps(ctx, session)
	if err == nil {
		steps, err = chooseSteps(steps, options.Steps)
	}
	if err == nil {
		err = checkGroupsExist(steps, options.Groups)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", describeSession(session), err)
	}
	result := &Checkout{Format: provenance.ReportFormat, Session: session.ID, Dir: dir, Lost: []string{}}
	for _, step := range steps {
		saver := filegroup.NewSaver(w.Store, dir, filegroup.SaveOptions{Overwrite: options.Overwrite, Remedy: "--overwrite"})
		done := checkedStep{Folder: step.folder, Dataset: step.ID.Number}
		for _, fact := range step.groups {
			// Every group takes its folder, so that a narrower checkout has the same paths.
			folder := step.folder + "/" + saver.Folder(fact.Name)
			if len(options.Groups) > 0 && !slices.ContainsFunc(options.Groups, func(pattern string) bool { return namedBy(fact, pattern) }) {
				continue
			}
			g, err := result.available(ctx, w.Store, fact, folder)
			if err != nil {
				return nil, err
			}
			if g == nil {
				continue
			}
			saved, err := saver.Save(ctx, g, folder)
			if err != nil {
				return nil, err
			}
			done.Groups++
			for _, s := range saved {
				done.Files++
				done.Bytes += s.File.Size
			}
		}
		result.Steps = append(result.Steps, done)
	}
	return result, nil
}

// available returns a group with those of its files that can be read, or nil if it has lost them all.
func (c *Checkout) available(ctx context.Context, st *store.Store, fact provenance.Group, folder string) (*filegroup.Group, error) {
	var files []provenance.File
	for _, f := range fact.Files {
		var err error
		if !f.Mode.IsDir() {
			err = st.Check(ctx, f.Digest)
		}
		switch {
		case err == nil:
			files = append(files, f)
		case errors.Is(err, store.ErrFreed):
			c.Freed++
		case errors.Is(err, store.ErrMissing) || errors.Is(err, store.ErrDamaged):
			c.Lost = append(c.Lost, fmt.Sprintf("%q: %v", folder+"/"+f.Path, err))
		default:
			return nil, err
		}
	}
	if len(files) == 0 && len(fact.Files) > 0 {
		return nil, nil
	}
	fact.Files = files
	return filegroup.FromFact(st, fact)
}

var errNoGroups = errors.New("it has no file groups on record; it computed none, or ran with --provenance off")

// groupSteps returns the datasets of a session for which groups are on record.
func (w *Workspace) groupSteps(ctx context.Context, session provenance.Session) ([]groupStep, error) {
	datasets, err := w.DB.Datasets(ctx, session.ID)
	if err != nil {
		return nil, err
	}
	var steps []groupStep
	var folders filegroup.Folders
	for _, d := range datasets {
		if d.Values != provenance.InGroups {
			continue
		}
		id := d.ID
		if d.Reuses != (provenance.DatasetID{}) {
			id = d.Reuses
		}
		partitions, err := w.DB.PartitionsAt(ctx, id, nil)
		if err != nil {
			return nil, err
		}
		step := groupStep{Dataset: d}
		for _, p := range partitions {
			step.groups = append(step.groups, p.Groups...)
		}
		if len(step.groups) > 0 {
			step.folder = folders.For(history.StepName(d.Name, d.Op, d.ID.Number))
			steps = append(steps, step)
		}
	}
	if len(steps) == 0 {
		return nil, errNoGroups
	}
	return steps, nil
}

func chooseSteps(steps []groupStep, names []string) ([]groupStep, error) {
	called := func(s groupStep, name string) bool {
		return name == s.folder || name == s.Label() || name == strconv.Itoa(s.ID.Number)
	}
	for _, name := range names {
		if !slices.ContainsFunc(steps, func(s groupStep) bool { return called(s, name) }) {
			folders := slice.Map(steps, func(s groupStep) string { return s.folder })
			return nil, fmt.Errorf("no step %q has file groups%s", name, hintOr(name, folders, "; those that do are "+phrase.Few(folders, 3)))
		}
	}
	return slices.DeleteFunc(steps, func(s groupStep) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool { return called(s, name) })
	}), nil
}

func namedBy(g provenance.Group, pattern string) bool {
	matches, _ := doublestar.Match(pattern, g.Name)
	return matches || g.Name == pattern
}

func checkGroupsExist(steps []groupStep, patterns []string) error {
	var groups []provenance.Group
	for _, step := range steps {
		groups = append(groups, step.groups...)
	}
	for _, pattern := range patterns {
		if !slices.ContainsFunc(groups, func(g provenance.Group) bool { return namedBy(g, pattern) }) {
			names := slice.Map(groups, func(g provenance.Group) string { return g.Name })
			slices.Sort(names)
			names = slices.Compact(names)
			return fmt.Errorf("no group is called %q%s", pattern, hintOr(pattern, names, "; there are "+phrase.Few(names, 3)))
		}
	}
	return nil
}

// WriteText implements Report.
func (c *Checkout) WriteText(w io.Writer, width int) error {
	out := printer{w: w, width: width}
	out.line("Checked out session %s into %s:", provenance.ShortID(c.Session), c.Dir)
	out.table([]string{"step", "groups", "files", "size"}, slice.Map(c.Steps, func(s checkedStep) []string {
		return []string{s.Folder, strconv.Itoa(s.Groups), strconv.Itoa(s.Files), size.Format(s.Bytes)}
	}))
	if c.Freed > 0 {
		out.line("Left out %s that Temp() has freed.", phrase.Plural(c.Freed, "file"))
	}
	for _, lost := range c.Lost[:min(len(c.Lost), shownFindings)] {
		out.line("Could not copy %s", lost)
	}
	if more := len(c.Lost) - shownFindings; more > 0 {
		out.line("and %d more; --json lists them", more)
	}
	return out.err
}
