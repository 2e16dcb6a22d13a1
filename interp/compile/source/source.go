// Package source prints a closed function, and all the source that it reaches, as a Go plugin.
//
// The text depends on the code alone. It has no comments, layout or positions: wherever something
// can fail, a line directive gives the number of a site, and the table of sites says where that
// is today. Captured values are read through pointers that each call is given.
//
// Types, fields and methods keep their names, so that values print as they do in the interpreter.
// All else is renamed, which settles which of several definitions of a name is meant: what is
// local gets an underscore at its end, and what is generated has one at its start.
//
// The state of a call is in _e. A function that needs it is printed as a method of _e's type; a
// method or a generic function, which cannot be, asks for the state of its goroutine. What is
// reached of the library is printed too, as a package of its own, and calls the session's compiled
// code through variables. What cannot be shown to behave as in the interpreter is refused.
package source

import (
	"fmt"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/compile/guest"
	"github.com/scishell/scishell/interp/compile/toolchain"
)

// SiteFile is the name of the file whose line N stands for Plugin.Sites[N-1].
const SiteFile = "scishell-site"

// Plugin is the text of a plugin and what goes with it.
type Plugin struct {
	Files toolchain.Source
	Sites []token.Pos
	// Captured and Functions are for the fields of these names in a guest.Call and a guest.Host.
	Captured, Functions []unsafe.Pointer
	// Renamed holds pairs of names: that of a type in the plugin, and the user's for it.
	Renamed []string
	// OwnErrors is set if it declares a type that may be an error, whose methods need a call's state.
	OwnErrors bool
}

// A refusal says why a function stays interpreted. The printer panics with it.
type refusal string

func (r refusal) Error() string { return string(r) }

func refuse(format string, args ...any) { panic(refusal(fmt.Sprintf(format, args...))) }

// Print returns the plugin for a function. Its error says, in the user's words, why there is none.
func Print(closed *closure.Closed) (plugin *Plugin, err error) {
	closed.Program.Lock()
	defer closed.Program.Unlock()
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case refusal:
			err = failure
		default: // the function can still run, which matters more than a fault of the printer's
			err = fmt.Errorf("it could not be prepared for the compiler (%v)", failure)
		}
	}()
	p := &printer{
		closed: closed, checker: closed.Program.Checker, main: newFile("main"),
		functions: map[*types.Func]*function{}, closures: map[unsafe.Pointer]string{}, variables: map[variableKey]string{},
		typeNames: map[*types.TypeName]string{}, taken: map[string]bool{}, methods: map[methodKey]*types.Func{}, helpers: map[string]bool{},
	}
	loop := p.loop()
	p.finishMethods()
	p.checkTypeNames()
	p.assemble(loop)
	return &p.Plugin, nil
}

type printer struct {
	Plugin
	closed  *closure.Closed
	checker *check.Checker

	main, library *file
	count         int // of generated names

	functions map[*types.Func]*function
	closures  map[unsafe.Pointer]string // by func value, the expression for it
	variables map[variableKey]string
	fields    []string // of _env
	setup     []string // the statements that fill them
	links     []string // the library's variables for Functions
	helpers   map[string]bool

	typeNames map[*types.TypeName]string
	taken     map[string]bool // by package and name
	declared  []*types.Named
	methods   map[methodKey]*types.Func

	generic     bool // whether a generic type is declared
	formatsType bool // whether a format may print the name of a type
}

// name returns a new name that starts with prefix.
func (p *printer) name(prefix string) string {
	p.count++
	return fmt.Sprint(prefix, p.count)
}

// file is the one file of a package.
type file struct {
	pkg     string
	imports map[string]string // by path, the name
	text    strings.Builder
}

func newFile(pkg string) *file { return &file{pkg: pkg, imports: map[string]string{}} }

// use imports a package, and returns the prefix for its names.
func (f *file) use(path string) string {
	if f.imports[path] == "" {
		f.imports[path] = fmt.Sprint("_p", len(f.imports))
	}
	return f.imports[path] + "."
}

// declare adds a declaration. Each is one line, so that a line directive holds until the next.
func (f *file) declare(format string, args ...any) {
	f.text.WriteString("//line generated:1\n")
	fmt.Fprintf(&f.text, format, args...)
	f.text.WriteByte('\n')
}

func (f *file) String() string {
	head := "package " + f.pkg + "\n"
	for _, path := range slices.Sorted(maps.Keys(f.imports)) {
		head += fmt.Sprintf("import %s %q\n", f.imports[path], path)
	}
	return head + f.text.String()
}

const (
	libraryFolder = toolchain.Self + "/library"
	libraryPath   = toolchain.Module + "/" + libraryFolder
	guestFolder   = toolchain.Self + "/guest"
	guestPath     = toolchain.Module + "/" + guestFolder
)

// home returns the file in which the things of a package that is not a standard one are declared.
func (p *printer) home(pkg *types.Package) *file {
	if pkg == p.checker.Main() {
		return p.main
	}
	if p.library == nil {
		p.library = newFile(p.checker.Library().Name())
	}
	return p.library
}

// qualified returns how code in from refers to a name that is declared for pkg.
func (p *printer) qualified(from *file, pkg *types.Package, name string) string {
	if p.home(pkg) == from {
		return name
	}
	return from.use(libraryPath) + name
}

// assemble adds the entry points, around the loop over a batch.
func (p *printer) assemble(loop string) {
	main := p.main
	pointer, shared := main.use("unsafe")+"Pointer", main.use(guestPath)
	main.declare("var _host *%sHost", shared)
	main.declare("type _env struct { c *%sCall; %s }", shared, strings.Join(p.fields, "; "))
	main.declare("func _current() *_env { return (*_env)(_host.Current().Env) }")
	main.declare("func %s(_call %s) { _e := &_env{c: (*%sCall)(_call)}; _e.c.Env = %[2]s(_e); %[4]s; _e.loop() }",
		toolchain.Run, pointer, shared, strings.Join(p.setup, "; "))
	main.declare("%s", bitFunction)
	main.declare("func (_e *_env) loop() { %s }", loop)

	p.Files = toolchain.Source{guestFolder + "/guest.go": guest.Text}
	linkLibrary := ""
	if library := p.library; library != nil {
		pointer, statements := library.use("unsafe")+"Pointer", ""
		for i, name := range p.links {
			statements += fmt.Sprintf("*(*%s)(%[1]s(&%s)) = functions[%d]; ", pointer, name, i)
		}
		library.declare("func Link0(functions []%s) { %s }", pointer, statements)
		p.Files[libraryFolder+"/library.go"] = library.String()
		linkLibrary = main.use(libraryPath) + "Link0(_host.Functions)"
	}
	main.declare("func %s(_h %s) { _host = (*%sHost)(_h); %s }", toolchain.Link, pointer, shared, linkLibrary)
	p.Files[toolchain.Self+"/main.go"] = main.String()
}

// list joins what spell makes of each item.
func list[T any](items []T, spell func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = spell(item)
	}
	return strings.Join(texts, ", ")
}
