// Package stdlib is the standard library as cells see it, so that they need no Go toolchain.
//
// A compiled package is its export data, for the type checker, and a table of its symbols in this
// program. The all-generic packages (cmp, maps, slices) are their source. Both are generated from
// the Go distribution, whose licence is inside packages.zip. Nothing is unpacked until asked for.
package stdlib

import (
	"archive/zip"
	_ "embed" // for packages.zip
	"io/fs"
	"path"
	"strings"
	"sync"
)

//go:generate go run ./generate

//go:embed packages.zip
var packed string

type offer struct {
	path    string
	symbols func() map[string]any // nil for a package that runs from source
}

var archive = sync.OnceValue(func() fs.FS {
	r, err := zip.NewReader(strings.NewReader(packed), int64(len(packed)))
	if err != nil {
		panic("stdlib: packages.zip is damaged: " + err.Error())
	}
	return r
})

// Paths lists the import paths on offer.
func Paths() []string {
	paths := []string{"unsafe"}
	for _, o := range offered {
		paths = append(paths, o.path)
	}
	return paths
}

// Names maps the name under which a package imports itself to its path. Callers must not change it.
var Names = sync.OnceValue(func() map[string]string {
	names := map[string]string{}
	for _, p := range Paths() {
		names[path.Base(p)] = p
	}
	delete(names, "v2")
	names["rand"], names["template"] = "math/rand", "text/template"
	return names
})

// ExportData returns the export data of a compiled package.
func ExportData(importPath string) ([]byte, bool) {
	data, err := fs.ReadFile(archive(), "export/"+importPath+".data")
	return data, err == nil
}

// Source returns the files of a package that runs from source.
func Source(importPath string) (fs.FS, bool) {
	for _, o := range offered {
		if o.path == importPath && o.symbols == nil {
			files, err := fs.Sub(archive(), "source/"+importPath)
			return files, err == nil
		}
	}
	return nil, false
}

// Symbols returns what a compiled package exports: a function, the address of a variable, a nil
// pointer to a type, or the value of a constant that depends on the platform.
// It returns nil for any other package.
func Symbols(importPath string) map[string]any {
	for _, o := range offered {
		if o.path == importPath && o.symbols != nil {
			return o.symbols()
		}
	}
	return nil
}
