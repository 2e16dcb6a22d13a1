package sci

import "github.com/scishell/scishell/provenance"

// Trace is where a record came from, or what came of it. It prints as a tree.
type Trace struct{ trace *provenance.Trace }

// Source is a line of a user's file.
type Source struct {
	Path string // relative to the folder that holds the workspace, if the file is in it
	Line int    // from 1; 0 stands for the whole file
}

// Why traces record i, counted from 0, back through every step and program to its sources.
func (ds Dataset[T]) Why(i int) Trace { return Trace{must(used(ds.d).Why(i))} }

// Impact traces record i forward through all that has been computed from it, to the files that
// it reached and the steps that dropped it.
func (ds Dataset[T]) Impact(i int) Trace { return Trace{must(used(ds.d).Impact(i))} }

func (t Trace) String() string {
	if t.trace == nil {
		return "no trace"
	}
	return t.trace.String()
}

// Sources returns all the inputs that the record was made from, sorted.
func (t Trace) Sources() []Source {
	var sources []Source
	if t.trace != nil {
		for _, s := range t.trace.Sources() {
			sources = append(sources, Source{s.Path, s.Line})
		}
	}
	return sources
}

// MarshalJSON gives what `scishell why --json` prints.
func (t Trace) MarshalJSON() ([]byte, error) {
	if t.trace == nil {
		return []byte("null"), nil
	}
	return t.trace.MarshalJSON()
}
