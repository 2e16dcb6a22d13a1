package sci

import (
	"errors"
	"fmt"
	"time"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/size"
)

// RunOption changes how Run, RunCommand or RunPlan runs its program.
type RunOption struct{ set func(*engine.Program) }

func configured(options []RunOption) *engine.Program {
	program := &engine.Program{}
	program.Spec.Env = map[string]string{}
	apply(options, program)
	return program
}

func apply(options []RunOption, program *engine.Program) {
	for _, option := range options {
		if option.set != nil {
			option.set(program)
		}
	}
}

// Keep selects the files of the new group. A pattern that matches nothing fails the task.
func Keep(patterns ...string) RunOption {
	if len(patterns) == 0 {
		check(errors.New("there must be at least one pattern to Keep"))
	}
	return RunOption{func(p *engine.Program) { p.Spec.Keep = append(p.Spec.Keep, patterns...) }}
}

// Env sets a variable in the program's environment. Unlike an inherited one, a change in its
// value makes the task run again. Provenance has its name, not its value.
func Env(name, value string) RunOption {
	return RunOption{func(p *engine.Program) { p.Spec.Env[name] = value }}
}

// Conda runs the program in the conda environment at a folder. A change in its packages makes the
// task run again.
func Conda(prefix string) RunOption {
	return RunOption{func(p *engine.Program) { p.Spec.Conda = prefix }}
}

// Needs names files or folders outside the group that the program reads, so that a change in them
// makes the task run again.
func Needs(paths ...string) RunOption {
	return RunOption{func(p *engine.Program) { p.Spec.Needs = append(p.Spec.Needs, paths...) }}
}

// Threads reserves n workers for each task. The command has the number as {{threads}}.
func Threads(n int) RunOption {
	atLeast(1, "Threads", n)
	return RunOption{func(p *engine.Program) { p.Spec.Threads = n }}
}

// Memory reserves an amount such as "4G" for each task, so that no more run at once than fit.
func Memory(amount string) RunOption {
	bytes := must(size.Parse(amount))
	return RunOption{func(p *engine.Program) { p.Spec.Memory = bytes }}
}

// Timeout fails a task that runs for longer than d.
func Timeout(d time.Duration) RunOption {
	if d < time.Millisecond {
		check(fmt.Errorf("a Timeout of %v leaves no time; give it a unit, as in 30*time.Second", d))
	}
	return RunOption{func(p *engine.Program) { p.Spec.Timeout = d }}
}

// Retries tries a failed task up to n more times, each in a fresh folder.
func Retries(n int) RunOption {
	atLeast(0, "Retries", n)
	return RunOption{func(p *engine.Program) { p.Spec.Retries = n }}
}

func atLeast(least int, option string, n int) {
	if n < least {
		check(fmt.Errorf("%s takes a number from %d, not %d", option, least, n))
	}
}

// SkipFailed leaves out the groups whose task fails, with a notice. Failed lists them.
func SkipFailed() RunOption { return RunOption{func(p *engine.Program) { p.SkipFailed = true }} }

// NoReuse runs the program even if it has run before on the same files.
func NoReuse() RunOption { return RunOption{func(p *engine.Program) { p.Spec.NoReuse = true }} }

// Temp frees the files that the program makes once later steps have consumed them. Those steps are
// still reused, and the files are made again if they are needed after all.
func Temp() RunOption { return RunOption{func(p *engine.Program) { p.Temp = true }} }
