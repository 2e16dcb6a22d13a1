package host

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

// mainScript, if an application has one, is the only script that is loaded without being included.
const mainScript = "main.sci"

// check reads and checks the scripts in dir. It changes the process's folder, so that their names are short.
func check(name, dir string) (program session.Program, err error) {
	if err := os.Chdir(dir); err != nil {
		return program, err
	}
	var paths []string
	err = filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && strings.HasSuffix(path, ".sci") && !strings.HasSuffix(path, "_test.sci") {
			paths = append(paths, path)
		}
		return err
	})
	switch {
	case err != nil:
		return program, err
	case len(paths) == 0:
		return program, fmt.Errorf("%s holds no .sci script; this server runs scripts, or zips of them, and no Java or Python", name)
	case slices.Contains(paths, mainScript):
		paths = []string{mainScript}
	}
	cells, included := map[string][]script.Cell{}, map[string]bool{}
	for _, path := range paths {
		if cells[path], err = script.ReadFile(path); err != nil {
			return program, err
		}
		for _, cell := range cells[path] {
			if !filepath.IsLocal(cell.File) {
				return program, errors.New(path + " includes a file outside the application; upload a zip that holds both")
			}
			included[cell.File] = included[cell.File] || cell.File != path
		}
	}
	var scripts [][]script.Cell
	for _, path := range paths {
		if !included[path] {
			scripts = append(scripts, cells[path])
		}
	}
	return session.CheckProgram(scripts)
}
