// Package interp runs cells of Go, and they mean what the Go compiler says they mean.
//
// A cell passes through these packages:
//
//	check    parses it and checks it with go/types, against stdlib and the session's earlier cells
//	lower    builds each function as SSA, and prints it in the small subset that yaegi gets right
//	rtype    gives its types real run-time types, with names and methods
//	machine  runs it: yaegi for control flow and arithmetic, ordinary Go for the rest
//	host     stands in for the standard functions that would end or hang the session
//	closure  closes a function over a snapshot of what it captures, for the engine
//
// Whatever cannot be made right is refused with a message. docs/cells.md has the rules and limits.
package interp

import (
	"context"
	"errors"
	"fmt"
	"go/types"
	"io"
	"reflect"
	"sync"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// Library is a package whose names cells see without importing it. When x has no field or method
// F, and the library has a function F, x.F(a) in a cell means F(x, a).
type Library = check.Library

// Config is what an interpreter starts with. All of it is optional.
type Config struct {
	Stdout, Stderr io.Writer
	Library        *Library
	// Compiler, given a closed function, returns it with a native tier, as a kernel.Compilable.
	Compiler func(*closure.Closed) kernel.Function
	// Owner, unless nil, makes all its cells part of one job. See CurrentJob.
	Owner any
	// Files is told of the files that cells use, and Watcher of some calls that the library makes.
	Files   machine.Files
	Watcher Watcher
}

// Cell is one unit of input: imports, declarations and statements in any mix, or a whole program
// with a package clause, whose main function is run.
type Cell struct {
	File   string
	Line   int // of Source's first line
	Source string
	Echo   bool // give back the values of a final expression
	// Instead, unless nil, is run in place of the cell's statements.
	Instead func()
	// Discard has the cell define nothing, even if it succeeds.
	Discard bool
}

// Result is what a cell gave.
type Result struct {
	Values []reflect.Value
}

// Var is a variable that a cell has defined.
type Var struct {
	Name, Type string
	Value      reflect.Value
}

// Interpreter is one session. Calls of Eval must not overlap; all else may be called at any time.
type Interpreter struct {
	program  *lower.Program
	world    *machine.World
	compiler func(*closure.Closed) kernel.Function
	start    func(*machine.Thread) // initialises the library before the first cell
	keeping  *keeping
}

// New returns an interpreter in which nothing is defined yet.
func New(config Config) (*Interpreter, error) {
	checker, err := check.New(config.Library)
	if err != nil {
		return nil, fmt.Errorf("cannot load the library: %w", err)
	}
	in := &Interpreter{compiler: config.Compiler, keeping: newKeeping()}
	output := new(sync.Mutex)
	in.world = &machine.World{
		Stdout: machine.Serial(config.Stdout, output), Stderr: machine.Serial(config.Stderr, output), Explain: in.explain,
		Job: config.Owner, Files: config.Files,
	}
	in.program = lower.NewProgram(checker, in.world)
	if config.Watcher != nil {
		in.program.Wrap = func(u *lower.Unit, fn reflect.Value) reflect.Value { return in.watch(config.Watcher, u, fn) }
	}
	if config.Library != nil {
		if err := in.loadLibrary(config.Library.Vars); err != nil {
			return nil, fmt.Errorf("cannot load the library: %w", err)
		}
	}
	return in, nil
}

func (in *Interpreter) loadLibrary(vars map[string]any) error {
	for name, value := range vars {
		v, ok := in.program.Checker.Library().Scope().Lookup(name).(*types.Var)
		if !ok {
			return fmt.Errorf("it has no variable %s", name)
		}
		variable, err := in.variable(v)
		if err != nil {
			return err
		}
		if !reflect.TypeOf(value).AssignableTo(variable.Type()) {
			return fmt.Errorf("its variable %s cannot hold a %T", name, value)
		}
		variable.Set(reflect.ValueOf(value))
	}
	inits, err := in.program.Load(in.program.Checker.LibraryInit())
	in.start = func(t *machine.Thread) {
		for _, init := range inits {
			t.Run(init)
		}
	}
	return err
}

// variable returns v as a value of the latest version of its type.
func (in *Interpreter) variable(v *types.Var) (reflect.Value, error) {
	global, err := in.program.Variable(v)
	if err != nil {
		return reflect.Value{}, err
	}
	t, err := in.program.Type(v.Type())
	if err != nil {
		return reflect.Value{}, err
	}
	return rtype.ViewerOf(t).At(global.Address), nil
}

// errMainReturned stops the goroutines of a whole program.
var errMainReturned = errors.New("main returned")

// Eval checks and runs a cell. A cell that does not check has no effect; one that fails while
// running keeps its effects so far, but defines nothing.
//
// The error is an *Error, an *ExitError, or after an interrupt one that Is ctx's error.
func (in *Interpreter) Eval(ctx context.Context, cell Cell) (Result, error) {
	if in.start != nil {
		if err := in.world.Supervise(context.WithoutCancel(ctx), in.start); err != nil {
			return Result{}, in.explain(err)
		}
		in.start = nil
	}
	in.keeping.usage = Usage{}
	checked, entries, err := in.load(cell)
	if err != nil {
		return Result{}, in.explain(err)
	}
	err = in.world.Supervise(ctx, func(t *machine.Thread) {
		if cell.Instead != nil {
			cell.Instead()
			return
		}
		for _, entry := range entries {
			t.Run(entry)
		}
		if checked.Program {
			t.Abort(errMainReturned)
		}
	})
	if err != nil && !errors.Is(err, errMainReturned) {
		err = in.explain(err)
		in.program.Lock()
		defer in.program.Unlock()
		in.abandon(checked)
		return Result{}, err
	}
	in.program.Lock()
	defer in.program.Unlock()
	if cell.Discard {
		in.abandon(checked)
		return Result{}, nil
	}
	in.keeping.usage.Defined = true
	defer in.program.Release(append(checked.Commit(), checked.Results...))
	var result Result
	for _, v := range checked.Results {
		if value, err := in.variable(v); err == nil && cell.Echo {
			result.Values = append(result.Values, value)
		}
	}
	return result, nil
}

func (in *Interpreter) load(cell Cell) (*check.Cell, []*machine.Function, error) {
	in.program.Lock()
	defer in.program.Unlock()
	checked, err := in.program.Checker.Check(check.Source{File: cell.File, Line: cell.Line, Text: cell.Source})
	if err != nil {
		return nil, nil, err
	}
	in.noteUses(checked)
	in.forget(checked)
	functions, err := in.program.Load(append(checked.Entries, checked.Functions...))
	if err != nil {
		in.abandon(checked)
		return nil, nil, err
	}
	return checked, functions[:len(checked.Entries)], nil
}

func (in *Interpreter) abandon(checked *check.Cell) {
	checked.Abandon()
	in.program.Release(checked.Variables())
	in.forget(checked)
}

// forget makes later code see the methods that a cell has added or taken back.
func (in *Interpreter) forget(checked *check.Cell) {
	for _, changed := range checked.Changed {
		in.program.Forget(changed)
	}
}

// Guard runs compiled code that may call users' functions and methods, such as printing a value.
// It fails as a cell does.
func (in *Interpreter) Guard(ctx context.Context, f func()) error {
	if err := in.world.Supervise(ctx, func(*machine.Thread) { f() }); err != nil {
		return in.explain(err)
	}
	return nil
}

// Site returns the place in the user's code that the calling goroutine has reached.
func (in *Interpreter) Site() place.Position {
	t := machine.Current()
	if t == nil {
		return place.Position{}
	}
	return in.program.Checker.Position(t.Site())
}

// CloseFunc closes a function of one or two arguments and one result over a snapshot of the
// variables that it uses. If the error is a *place.Error, it is at the line to blame.
func (in *Interpreter) CloseFunc(f any) (kernel.Function, error) {
	closed, err := closure.Close(in.program, in.callerWorld(), f)
	if err != nil {
		return nil, err
	}
	in.noteCaptures(closed)
	if in.compiler != nil {
		return in.compiler(closed), nil
	}
	return closed, nil
}

// Survey tells what a function without arguments would do if the session called it now.
func (in *Interpreter) Survey(f any) (kernel.Survey, error) {
	return closure.Survey(in.program, in.callerWorld(), f)
}

// Vars returns the variables that cells have defined, by name.
func (in *Interpreter) Vars() (vars []Var) {
	in.program.Lock()
	defer in.program.Unlock()
	checker := in.program.Checker
	for _, obj := range checker.Visible() {
		if v, ok := obj.(*types.Var); ok && v.Pkg() == checker.Main() {
			if value, err := in.variable(v); err == nil {
				vars = append(vars, Var{v.Name(), types.TypeString(v.Type(), checker.Qualifier), value})
			}
		}
	}
	return vars
}

// Inspect calls f with the session's checker, which nothing else uses meanwhile.
func (in *Interpreter) Inspect(f func(*check.Checker)) {
	in.program.Lock()
	defer in.program.Unlock()
	f(in.program.Checker)
}

// Incomplete reports whether source is unfinished, as opposed to finished or wrong.
func Incomplete(source string) bool { return check.Incomplete(source) }
