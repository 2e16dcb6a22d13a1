package export

import (
	"context"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/dot"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

func init() {
	Register(Format{Name: "dot", Summary: "a Graphviz drawing of the steps, with their inputs and saved files", TakesFor: true, Write: writeDot})
}

const (
	labelWidth = 60
	namedFiles = 3 // more are drawn as one
)

func label(lines ...string) string {
	return dot.Quote(labelWidth, slices.DeleteFunc(lines, func(line string) bool { return line == "" })...)
}

func writeDot(ctx context.Context, r Request) error {
	f, err := r.flow(ctx)
	if err != nil {
		return err
	}
	saved, err := r.Workspace.DB.SavedBy(ctx, f.ID)
	if err != nil {
		return err
	}
	savedBy := map[provenance.DatasetID][]string{}
	for _, out := range saved {
		savedBy[out.Record.Dataset] = append(savedBy[out.Record.Dataset], out.Path)
	}
	var out strings.Builder
	fmt.Fprintf(&out, "digraph session {\n\tgraph [label=%s, labelloc=t, fontname=Helvetica]\n", label(f.title()))
	out.WriteString("\tnode [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica, fontsize=11]\n")
	var sections []string
	for _, s := range f.steps {
		node := f.node(s)
		if s.Section != "" {
			if !slices.Contains(sections, s.Section) {
				sections = append(sections, s.Section)
			}
			node = fmt.Sprintf("subgraph cluster_%d { label=%s; %s }", slices.Index(sections, s.Section), label(s.Section), node)
		}
		fmt.Fprintf(&out, "\t%s\n", node)
		for _, parent := range s.parents {
			fmt.Fprintf(&out, "\t%q -> %q\n", parent.key, s.key)
		}
		read := slice.Map(s.read, func(f *file) string { return f.path })
		for _, files := range fold(read) {
			id := "in-" + store.Sum([]byte(files)).Short() // steps that read the same share it
			if len(read) > namedFiles {
				id = "in-" + store.Sum([]byte(strings.Join(read, "\x00"))).Short()
			}
			fmt.Fprintf(&out, "\t%q [label=%s, shape=note, style=filled, fillcolor=\"#f2f2f2\"]\n\t%[1]q -> %[3]q\n", id, label(files), s.key)
		}
		for i, files := range fold(distinct(slices.Concat(savedBy[s.ID], savedBy[s.Computed().ID]))) {
			id := fmt.Sprintf("out-%s-%d", s.key, i)
			fmt.Fprintf(&out, "\t%q [label=%s, shape=note, style=filled, fillcolor=\"#e3f2dd\"]\n\t%[3]q -> %[1]q\n", id, label(files), s.key)
		}
	}
	out.WriteString("}\n")
	return r.WriteFile(ctx, func(w io.Writer) error { _, err := io.WriteString(w, out.String()); return err })
}

func (f *flow) node(s *step) string {
	state, style := phrase.Plural(s.Len(), "record"), ""
	if s.Len() == 0 && !s.Complete() {
		state, style = "not computed", `, style="rounded,dashed"`
	} else if !s.Complete() {
		state += " so far"
	}
	if from := s.Computed().ID.Session; from != f.ID {
		state += ", from session " + provenance.ShortID(from)
	}
	counts := map[provenance.State]int{}
	for _, t := range s.tasks {
		counts[t.State]++
	}
	var tasks []string
	for _, state := range []provenance.State{provenance.Done, provenance.Reused, provenance.Running, provenance.Interrupted, provenance.Failed} {
		if counts[state] > 0 {
			tasks, style = append(tasks, fmt.Sprintf("%d %s", counts[state], state)), `, fillcolor="#dfeaf7"`
		}
	}
	if counts[provenance.Failed] > 0 {
		style = `, fillcolor="#f9dedc"`
	}
	lines := []string{s.Label(), describe(s.Computed()), state}
	if tasks != nil {
		lines = append(lines, "tasks: "+strings.Join(tasks, ", "))
	}
	return fmt.Sprintf("%q [label=%s%s]", s.key, label(lines...), style)
}

// fold returns a few paths as they are, and many as their number and the folder that they share.
func fold(paths []string) []string {
	if len(paths) <= namedFiles {
		return paths
	}
	folder := path.Dir(paths[0])
	for _, p := range paths {
		for folder != path.Dir(folder) && !strings.HasPrefix(p, folder+"/") {
			folder = path.Dir(folder)
		}
	}
	return []string{phrase.Plural(len(paths), "file") + " in " + strings.TrimSuffix(folder, "/") + "/"}
}
