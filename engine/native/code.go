package native

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/native/helper"
	"github.com/scishell/scishell/engine/native/opencl"
	"github.com/scishell/scishell/store"
)

const (
	// Tier is what provenance calls the way that a kernel runs.
	Tier = "native"
	// BuildScheme starts the name under which code is recorded among a session's inputs.
	BuildScheme = "kernels://"
)

// mostCode bounds a library or OpenCL program, which is held in memory and sent to each helper.
const mostCode = 1 << 30

// Code is a library or an OpenCL program as it was at one moment.
type Code struct {
	Bytes []byte
	// Files are the user's files that went into it.
	Files []File
}

// File is a file that code is made from.
type File struct {
	Path   string       `json:"path"`
	Digest store.Digest `json:"digest"`
}

// helpers serves the whole process, so that a Function that arrives at a worker needs nothing else.
var helpers helper.Pool

// program is code that is ready for a helper.
type program struct {
	helper.Program
	key    store.Digest // of all that decides what it does
	digest store.Digest // of its bytes alone
	files  []File
	places places
}

// program builds the library as it is now. The lock must be held.
func (l *Library) program(ctx context.Context) (*program, error) {
	code, err := l.session.Obtain(ctx, cmp.Or(l.name, "OpenCL"), l.recipe(), func() (*Code, error) { return l.code(ctx) })
	if err != nil {
		return nil, err
	}
	p := &program{digest: store.Sum(code.Bytes), files: code.Files, places: l.places()}
	if l.latest != nil && bytes.Equal(l.latest.Bytes, code.Bytes) {
		code.Bytes = l.latest.Bytes // so that datasets share one copy
	}
	l.latest = code
	identity := []any{p.digest, l.origin == openCLBinary}
	if l.origin.openCL() {
		flags := l.options.flags
		for _, include := range l.includeFolders() {
			flags = append(flags[:len(flags):len(flags)], "-I"+include.path)
		}
		p.OpenCL = &opencl.Source{Code: code.Bytes, Binary: l.origin == openCLBinary, Options: strings.Join(flags, " "), Device: strings.Join(l.options.device, "")}
		identity = append(identity, l.options.flags, l.options.device)
	} else {
		p.Library = code.Bytes
		for _, f := range append([]folder{l.dir}, l.options.linkDirs...) {
			p.Folders = append(p.Folders, f.path)
		}
	}
	for _, file := range code.Files {
		identity = append(identity, file.Digest)
	}
	p.key = store.Sum(fmt.Appendf(nil, "%#v", identity))
	return p, nil
}

// recipe names all that cells have said of the library, which a replay's parameters may change.
func (l *Library) recipe() store.Digest {
	said := []any{l.origin, l.text, l.options.c, l.options.flags, l.options.libraries}
	for _, f := range slices.Concat([]folder{l.dir}, l.options.includes, l.options.linkDirs) {
		said = append(said, filepath.Base(f.given))
	}
	for _, k := range l.kernels {
		said = append(said, k.Name, k.Signature.String(), k.Body)
	}
	return store.Sum(fmt.Appendf(nil, "%#v", said))
}

func (l *Library) code(ctx context.Context) (code *Code, err error) {
	l.dir.stageSources()
	file := l.name
	switch l.origin {
	case generated, buildOnly:
		return l.build(ctx)
	case openCLText:
		return &Code{Bytes: []byte(l.text), Files: l.includedBy([]byte(l.text), nil)}, nil
	case prebuilt:
		file += ".so"
	}
	read, data, err := l.dir.read(file)
	if err != nil {
		return nil, err
	}
	code = &Code{Bytes: data, Files: []File{read}}
	switch l.origin {
	case prebuilt:
		code.Files = append(code.Files, l.linked()...)
	case openCLFile:
		code.Bytes = bytes.TrimPrefix(data, []byte("\ufeff"))
		code.Files, err = l.includedBy(data, code.Files), checkText(read, data)
	}
	return code, err
}

// checkText refuses source that a compiler would take for noise, or read only up to a zero.
func checkText(file File, data []byte) error {
	if bytes.IndexByte(data, 0) >= 0 {
		return fmt.Errorf("%s has zero bytes, so it is UTF-16 or no text at all; save it as UTF-8", file.Path)
	}
	return nil
}

// includeFolders are those in which an OpenCL program's headers are looked for.
func (l *Library) includeFolders() []folder {
	if l.origin == openCLFile && !strings.Contains(l.dir.path, " ") { // OpenCL has no way to quote an option
		return append([]folder{l.dir}, l.options.includes...)
	}
	return l.options.includes
}

// includedBy adds the headers that OpenCL text names, and theirs, since its compiler lists none.
func (l *Library) includedBy(text []byte, files []File) []File {
	for _, match := range regexp.MustCompile(`(?m)^\s*#\s*include\s*["<]([^">\n]+)`).FindAllSubmatch(text, -1) {
		for _, f := range l.includeFolders() {
			if file, data, err := f.read(string(match[1])); err == nil && !hasDigest(files, file.Digest) {
				files = l.includedBy(data, append(files, file))
			}
		}
	}
	return files
}

// Binary returns an OpenCL program as its device's driver has compiled it.
func (l *Library) Binary() (binary []byte, err error) {
	caller := l.session.Caller()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.origin.openCL() {
		return nil, fmt.Errorf("SaveBinary is for OpenCL programs; Build writes %v", l)
	}
	p, err := l.program(caller.Context)
	if err != nil {
		return nil, err
	}
	err = helpers.Use(caller.Context, p.key, p.Program, io.Discard, func(h *helper.Process) (err error) {
		binary, err = h.Binary(caller.Context)
		return err
	})
	if err != nil {
		return nil, l.unusable(caller.Context, p, err)
	}
	return binary, nil
}

// unusable explains why a helper cannot load or bind the program.
func (l *Library) unusable(ctx context.Context, p *program, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if crash := (*helper.Crash)(nil); errors.As(err, &crash) {
		return fmt.Errorf("%v crashed as it was loaded: %w", l, err)
	}
	return fmt.Errorf("%v: %s", l, p.places.translate(err.Error()))
}
