// Package compile runs closed functions as machine code.
//
//	source     prints a function, and all the source that it reaches, as a Go plugin
//	toolchain  builds a plugin with the user's Go toolchain, caches it and loads it
//	guest      is the layout of a call, which the session and its plugins share
//
// This package joins them into a kernel.Compilable, and guards the calls (call.go) so that a
// function fails or stops just as it does in the interpreter. docs/compiled.md has the rules.
package compile

import (
	"context"
	"io"
	"sync"
	"time"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/compile/guest"
	"github.com/scishell/scishell/interp/compile/source"
	"github.com/scishell/scishell/interp/compile/toolchain"
	"github.com/scishell/scishell/interp/machine"
)

// Probe names the tools that functions would be compiled with, or says why they cannot be.
func Probe() (string, error) {
	tools, err := toolchain.Find()
	if err != nil {
		return "", err
	}
	return tools.String(), nil
}

// Compiler compiles the functions of one session.
type Compiler struct {
	tools  func() (*toolchain.Toolchain, error)
	onCold func()
}

// New returns a compiler that looks for its tools when it first needs them. notice may be nil.
func New(notice func(string)) *Compiler {
	return &Compiler{tools: sync.OnceValues(toolchain.Find), onCold: sync.OnceFunc(func() {
		if notice != nil {
			notice("preparing the Go toolchain for native speed; this takes up to a minute, and later builds under a second")
		}
	})}
}

// Warm does the slow part of the first build, if that is still to do, at the lowest priority.
// It stops with ctx, and leaves no process behind. A failure is left for a real build to report.
func (c *Compiler) Warm(ctx context.Context) {
	if tools, err := c.tools(); err == nil {
		_ = tools.Warm(ctx, source.Common())
	}
}

// Function gives a closed function its faster tier, which makes it a kernel.Compilable.
func (c *Compiler) Function(closed *closure.Closed) kernel.Function {
	f := &function{Closed: closed, compiler: c}
	f.prepared = sync.OnceValues(f.prepare)
	return f
}

var _ kernel.Compilable = (*function)(nil)

type function struct {
	*closure.Closed
	compiler *Compiler
	prepared func() (*program, error)
}

// program is a function that is ready to be built.
type program struct {
	*source.Plugin
	tools *toolchain.Toolchain
	name  string
}

func (f *function) prepare() (*program, error) {
	tools, err := f.compiler.tools() // first, so that without tools every function has the same reason
	if err != nil {
		return nil, err
	}
	plugin, err := source.Print(f.Closed)
	if err != nil {
		return nil, err
	}
	return &program{plugin, tools, tools.Name(plugin.Files)}, nil
}

// Estimate implements kernel.Compilable.
func (f *function) Estimate() (time.Duration, error) {
	p, err := f.prepared()
	if err != nil {
		return 0, err
	}
	return p.tools.Estimate(p.name)
}

// Compile implements kernel.Compilable.
func (f *function) Compile(ctx context.Context, out io.Writer) (kernel.Kernel, error) {
	p, err := f.prepared()
	if err != nil {
		return nil, err
	}
	run, err := p.tools.Load(ctx, p.name, p.Files, p.host(), f.compiler.onCold)
	if err != nil {
		return nil, err
	}
	return f.native(p, run, out), nil
}

func (p *program) host() unsafe.Pointer {
	return unsafe.Pointer(&guest.Host{Current: current, CheckSize: machine.CheckSize, Functions: p.Functions})
}

func (f *function) native(p *program, run toolchain.Plugin, out io.Writer) kernel.Kernel {
	return &native{closed: f.Closed, program: p, run: run, stdout: machine.Serial(out, new(sync.Mutex))}
}
