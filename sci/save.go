package sci

import (
	"errors"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/engine/table/csv"
)

// SaveOption changes how files are saved.
type SaveOption func(*fileOptions)

// fileOptions is what both kinds of option work on, so that one option can be of either.
type fileOptions struct {
	read csv.Format
	save engine.CSVOptions
}

// gather returns what some options say.
func gather[O ~func(*T), T any](options []O) T {
	var all T
	for _, option := range options {
		if option != nil {
			option(&all)
		}
	}
	return all
}

// Overwrite allows replacing files that scishell did not write, or that were edited since.
func Overwrite() SaveOption { return func(o *fileOptions) { o.save.Overwrite = true } }

// overwrites reads the options of anything but SaveCSV.
func overwrites(options []SaveOption) bool {
	all := gather(options).save
	if all.Separator != "" || all.Verbatim || all.NoSchema {
		check(errors.New("only SaveCSV takes Separator, Verbatim and NoSchema; leave them out here"))
	}
	return all.Overwrite
}

// SaveText writes a line for each record, as fmt.Println would; one that holds pointers gets what they
// point to, and the names of its fields. A path that ends in .gz is compressed, and "-" is standard output.
func (ds Dataset[T]) SaveText(path string, options ...SaveOption) {
	check(used(ds.d).SaveText(path, overwrites(options)))
}

// SaveFilesAt writes each group's files to dir/GROUP/. A file appears whole or not at all, and
// groups of equal name are kept apart as GROUP, GROUP~2 and so on.
func SaveFilesAt(groups Dataset[FileGroup], dir string, options ...SaveOption) {
	check(used(groups.d).SaveFiles(dir, overwrites(options)))
}

// Saving is a SaveFilesAt in the background. A session waits for it before it ends.
type Saving struct{ work *engine.Background }

// SaveFilesAtAsync starts SaveFilesAt and returns at once. Only a RunPlan on the way is waited for,
// since its functions run in the session.
func SaveFilesAtAsync(groups Dataset[FileGroup], dir string, options ...SaveOption) Saving {
	return Saving{used(groups.d).SaveFilesInBackground(dir, overwrites(options))}
}

// Wait returns when the files are saved, and fails as SaveFilesAt would.
func (s Saving) Wait() { check(s.work.Wait()) }

// Cancel stops the saving and its tasks. Finished tasks and whole files are kept.
func (s Saving) Cancel() { s.work.Cancel() }

func (s Saving) String() string { return s.work.Status() }

// Commit computes the groups, puts them in the git history and returns them. Groups that were
// loaded, or made by a program, are there without it.
func Commit(groups Dataset[FileGroup]) Dataset[FileGroup] {
	check(used(groups.d).Commit())
	return groups
}
