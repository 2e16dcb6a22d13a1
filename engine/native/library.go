// Package native runs C, C++ and OpenCL functions as the functions of transformations.
//
// A [Library] registers kernels by their Go types, and gives a Go func for each. When such a func is
// handed to a transformation, [Close] builds the library as it is then and returns a [Function]: the
// code's bytes, a name and the types, which is all that another machine needs to run it.
//
//	layout  describes records, and copies them to and from shared memory
//	glue    writes the header, the loops and the stubs
//	helper  is the processes that load and run the code
//	opencl  drives a device from within a helper
package native

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/scishell/scishell/engine/native/glue"
	"github.com/scishell/scishell/engine/native/layout"
	"github.com/scishell/scishell/engine/native/opencl"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/store"
)

// Session is what a library needs of the session that it belongs to.
type Session interface {
	// Caller describes the user's code that is calling.
	Caller() Caller
	Notice(text string)
	// Recorded returns the name by which provenance knows a file.
	Recorded(path string) string
	// Busy shows that something slow is under way, until done is called.
	Busy(what string) (done func())
	// Obtain returns the code that build makes, and records it under the name. A replay has it from
	// that record if the recipe is the same.
	Obtain(ctx context.Context, name string, recipe store.Digest, build func() (*Code, error)) (*Code, error)
}

// Caller is one cell or job.
type Caller struct {
	Context context.Context
	Stdout  io.Writer
	Site    func() place.Position
}

// origin says where a library's code comes from.
type origin string

// Each origin is named as the operation of package sci that gives it.
const (
	generated    origin = "Native"
	buildOnly    origin = "BuildOnly"
	prebuilt     origin = "Prebuilt"
	openCLText   origin = "OpenCL"
	openCLFile   origin = "OpenCLFile"
	openCLBinary origin = "OpenCLBinary"
)

func (o origin) openCL() bool { return strings.HasPrefix(string(o), "OpenCL") }

// Library is kernels that are built together. It is safe for concurrent use.
type Library struct {
	session Session
	name    string         // of its files, or the path of an OpenCL program
	dir     folder         // that its files are in
	text    string         // of an OpenCL program that has no file
	at      place.Position // where that text starts

	mu      sync.Mutex
	origin  origin
	options options
	kernels []*registered
	latest  *Code `ship:"-"`
}

type options struct {
	c                        bool
	includes, linkDirs       []folder
	libraries, flags, device []string
}

// New describes the C or C++ library whose files are in dir and start with name.
func New(session Session, dir, name string) (*Library, error) {
	if !regexp.MustCompile(`^\w[\w-]*$`).MatchString(name) {
		return nil, fmt.Errorf("Native: a library's name starts the names of its files, so it takes letters, digits, _ and -, not %q", name)
	}
	home, err := newFolder(dir, confine.Inside)
	return &Library{session: session, name: name, dir: home, origin: generated}, err
}

// NewOpenCL describes an OpenCL program, given as its text or by its path, as the operation says.
func NewOpenCL(session Session, operation, textOrPath string) (l *Library, err error) {
	l = &Library{session: session, origin: origin(operation)}
	if l.origin != openCLText {
		l.name = filepath.Base(textOrPath)
		l.dir, err = newFolder(filepath.Dir(textOrPath), confine.Inside)
		return l, err
	}
	if !strings.ContainsAny(textOrPath, "{#") {
		return nil, errors.New("OpenCL takes the text of a program; for a file, use OpenCLFile or OpenCLBinary")
	}
	l.text, l.at = textOrPath, session.Caller().Site()
	return l, nil
}

// String names the library in messages.
func (l *Library) String() string {
	switch {
	case l.name == "":
		return "the OpenCL program"
	case l.origin.openCL():
		return "the OpenCL program " + l.dir.show(l.name)
	}
	return "the library " + l.dir.show(l.name+".so")
}

// Set applies the option that package sci has under that name.
func (l *Library) Set(option string, values ...string) (err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if both := slices.Contains([]string{"Flags", "Define", "Include"}, option); !both && l.origin.openCL() != (option == "Device") {
		return fmt.Errorf("%s does not apply to %v", option, l)
	}
	if slices.Contains(values, "") && option != "Define" {
		return fmt.Errorf("%s: an argument is empty", option)
	}
	o := &l.options
	addFolders := func(to *[]folder) {
		for _, given := range values {
			f, failed := newFolder(given, confine.Reading)
			*to, err = append(*to, f), errors.Join(err, failed)
		}
	}
	switch option {
	case "Include":
		addFolders(&o.includes)
	case "LinkFrom":
		addFolders(&o.linkDirs)
	case "Link":
		o.libraries = append(o.libraries, values...)
	case "Flags":
		o.flags = append(o.flags, values...)
	case "Define":
		if !isIdentifier(values[0]) {
			return fmt.Errorf("Define: %q is not a name in C", values[0])
		}
		secret.Learn(values[0], values[1])
		o.flags = append(o.flags, "-D"+values[0]+"="+values[1])
	case "Device":
		o.device = values
	case "InC":
		o.c = true
	default:
		l.origin = origin(option)
	}
	return err
}

func isIdentifier(name string) bool { return regexp.MustCompile(`^[A-Za-z_]\w*$`).MatchString(name) }

// Register sets the func that target points to, to one that runs the kernel of that name. A kernel
// with a body needs no kernel file.
func (l *Library) Register(name string, body []string, target any) error {
	f := reflect.ValueOf(target).Elem()
	signature, err := layout.SignatureOf(f.Type())
	if err != nil {
		return err
	}
	if !isIdentifier(name) || glue.Reserved(name) || name == "main" || name == "sci" || strings.HasPrefix(name, "sci_") {
		return fmt.Errorf("a kernel cannot be called %q; use letters, digits and _, and no word that C or the glue keeps for itself", name)
	}
	k := &registered{library: l, typ: f.Type(), Function: glue.Function{Name: name, Signature: signature}}
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case len(body) > 1 || len(body) == 1 && strings.TrimSpace(body[0]) == "":
		return fmt.Errorf("the kernel %s takes one body that is not empty, or none", name)
	case len(body) == 1 && l.origin != generated:
		return fmt.Errorf("the kernel %s cannot have a body here, since %s generates no code", name, l.origin)
	case len(body) == 1:
		k.Body, k.at = body[0], l.session.Caller().Site()
	case l.origin.openCL():
		if _, err := opencl.Prototype(name, signature); err != nil {
			return fmt.Errorf("the kernel %s: %w", name, err)
		}
	}
	if i := l.index(name); i >= 0 {
		l.kernels[i] = k
	} else {
		l.kernels = append(l.kernels, k)
	}
	if l.origin == generated && !confine.Active() {
		if err := l.offerFiles(l.session.Caller().Context); err != nil {
			return err
		}
	}
	f.Set(k.goFunc(k.typ))
	return nil
}

func (l *Library) index(name string) int {
	return slices.IndexFunc(l.kernels, func(k *registered) bool { return k.Name == name })
}

// Build builds the library now if anything has changed, and checks that it has all its kernels.
func (l *Library) Build() error {
	l.mu.Lock()
	kernels := slices.Clone(l.kernels)
	l.mu.Unlock()
	if len(kernels) == 0 {
		return fmt.Errorf("%v has no kernels; register them with MapKernel or ReduceKernel first", l)
	}
	for _, k := range kernels {
		if _, err := k.close(); err != nil {
			return err
		}
	}
	return nil
}
