package engine

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"

	"github.com/scishell/scishell/engine/param"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/internal/secret"
)

// Param sets what target points to from the parameter of that name, if one was given.
func (e *Engine) Param(name string, target any) error {
	e.mu.Lock()
	e.paramsRead[name] = true
	e.mu.Unlock()
	if u := e.scope().ownUpdate(); u != nil && u.params != nil {
		u.params[name] = true
	}
	text, given := e.config.Params[name]
	value := reflect.ValueOf(target).Elem()
	parse, wanted := param.Parser(value.Type())
	if parse == nil {
		return fmt.Errorf("parameter %s cannot be a %s; use a string, number, boolean, duration or a slice of these",
			name, plainNames(value.Type().String()))
	}
	if !given {
		return nil
	}
	if err := parse(text, value); errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("-p %s=%s does not fit in %s, the type of its default", name, secret.Redact(name, text), value.Type())
	} else if err != nil {
		return fmt.Errorf("-p %s=%s must be %s, like its default", name, secret.Redact(name, text), wanted)
	}
	return nil
}

// UnusedParams returns the parameters that were given but never asked for.
func (e *Engine) UnusedParams() []string {
	read := e.ReadParams()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(e.config.Params)), func(name string) bool {
		return slices.Contains(read, name)
	})
}

// ReadParams returns the parameters that were asked for.
func (e *Engine) ReadParams() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Sorted(maps.Keys(e.paramsRead))
}

// Beside returns a path that is given from the script's folder as one from the current folder.
func (e *Engine) Beside(path string) string {
	if filepath.IsAbs(path) || remote.Is(path) {
		return path
	}
	return fromHere(e.scriptFolder(), path)
}

func (e *Engine) scriptFolder() string {
	dir := filepath.Dir(e.scope().Script)
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(e.session.Dir, dir)
	}
	return dir
}

// DataPath returns a path that is given from the data folder as one from the current folder.
func (e *Engine) DataPath(path string) (string, error) {
	if filepath.IsAbs(path) || remote.Is(path) {
		return path, nil
	}
	var dir string
	err := e.Ask("data folder", &dir, func() error {
		dir = fromHere(e.Settings().DataDir, ".")
		return nil
	})
	return filepath.Join(dir, path), err
}

// fromHere joins a folder and a path, and makes the result relative if it lies in the current folder.
func fromHere(dir, path string) string {
	if now, err := os.Getwd(); err == nil {
		if relative, err := filepath.Rel(now, dir); err == nil && filepath.IsLocal(relative) {
			dir = relative
		}
	}
	return filepath.Join(dir, path)
}
