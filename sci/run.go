package sci

import (
	"errors"
	"maps"
	"slices"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/filegroup"
)

// Run is the groups that a line of bash makes of each group.
//
// It starts in a private folder that holds the group's files, and the new group is what the folder
// holds afterwards, or what [Keep] selects. {{key}} stands for the group's info, and {{name}} and
// {{threads}} always exist; a value arrives as one word. A task that has run before on the same
// files, with the same command and programs, is not run again.
func Run(groups Dataset[FileGroup], commandLine string, options ...RunOption) Dataset[FileGroup] {
	program := configured(options)
	program.Spec.Line = commandLine
	return declared[FileGroup](used(groups.d).Run("Run", program))
}

// RunCommand is Run for a program and its arguments, with no shell between. Each may hold {{key}}.
func RunCommand(groups Dataset[FileGroup], argv []string, options ...RunOption) Dataset[FileGroup] {
	program := configured(options)
	program.Spec.Argv = append([]string{}, argv...)
	return declared[FileGroup](used(groups.d).Run("RunCommand", program))
}

// Plan says in full what to run on one group.
type Plan struct {
	// Args is the program and its arguments, taken as they are.
	Args []string
	// Line is a command line as for Run, in place of Args.
	Line string
	// Env adds to the program's environment.
	Env map[string]string
	// MergeStderr sends the program's standard error to its standard output.
	MergeStderr bool
	// Encoding is that of the program's output streams, such as "ISO-8859-1". The default is UTF-8.
	Encoding string
	// OnLine and OnErrorLine are given each line of the two streams, also when a result is reused.
	OnLine, OnErrorLine func(line string)
	// Keep chooses the files of the new group.
	Keep func(File) bool
	// Info gives the info of the new group, in place of the old.
	Info func(FileGroup) map[string]string
	// Options apply to this group alone.
	Options []RunOption
}

// RunPlan is Run with a plan made for each group. The function and those of its plans run in the
// session, one at a time, and may write to its variables.
func RunPlan(groups Dataset[FileGroup], plan func(FileGroup) Plan, options ...RunOption) Dataset[FileGroup] {
	if plan == nil {
		check(errors.New("the function given to RunPlan is nil"))
	}
	program := configured(options)
	program.Plan = func(g *filegroup.Group, program *engine.Program) { plan(FileGroup{g}).complete(program) }
	return declared[FileGroup](used(groups.d).Run("RunPlan", program))
}

func (p Plan) complete(program *engine.Program) {
	if (len(p.Args) == 0) == (p.Line == "") {
		check(errors.New("a Plan needs either Args or Line"))
	}
	spec := &program.Spec
	spec.Line, spec.Argv, spec.Literal = p.Line, slices.Clone(p.Args), len(p.Args) > 0
	spec.MergeStderr, spec.Encoding, spec.OnLine, spec.OnErrorLine = p.MergeStderr, p.Encoding, p.OnLine, p.OnErrorLine
	maps.Copy(spec.Env, p.Env)
	apply(p.Options, program)
	if p.Keep != nil || p.Info != nil {
		program.Finish = p.finish
	}
}

func (p Plan) finish(made *filegroup.Group) *filegroup.Group {
	g := made
	if p.Keep != nil {
		var kept []filegroup.File
		for _, file := range made.Files() {
			if !file.Mode.IsDir() && p.Keep(File{made, file.Path}) {
				kept = append(kept, file)
			}
		}
		g = must(g.WithFiles(kept))
	}
	if p.Info != nil {
		g = g.WithInfo(p.Info(FileGroup{made}))
	}
	return g
}

// Failure is a task that failed and whose group [SkipFailed] left out.
type Failure struct {
	Step, Group, Command string
	ExitCode             int
	Stderr               string // its last lines
	Folder               string // as the program left it
}

// Failed runs the programs that make the dataset, and returns the tasks that were skipped.
func (ds Dataset[T]) Failed() []Failure {
	var all []Failure
	for _, skipped := range must(used(ds.d).Failed()) {
		f := skipped.Failure
		all = append(all, Failure{skipped.Step, f.Group, f.Command, f.ExitCode, f.Stderr, f.Folder})
	}
	return all
}
