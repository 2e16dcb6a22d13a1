package settings

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

const (
	workspaceName = ".scishell"
	fileName      = "scishell.toml"
)

// Resolve finds the settings for a command started in dir. given holds flags' values by name.
// It finds the workspace, but does not create it.
func Resolve(dir string, given map[string]string) (Settings, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return Settings{}, err
	}
	s := Settings{
		Workers: runtime.GOMAXPROCS(0), Memory: machineMemory() / 2,
		Provenance: Full, History: true, Mount: "auto", Compile: "auto",
		PinAbove: 64 << 20, ValueBudget: 1 << 30, Server: defaultServer(), Database: defaultDatabase(),
	}
	if path := nearest(dir, fileName, false); path != "" {
		if s, err = readFile(s, path); err != nil {
			return Settings{}, fmt.Errorf("%s: %w", path, err)
		}
	}
	for name := range given {
		if _, err := Find(name); err != nil {
			return Settings{}, err
		}
	}
	for _, setting := range known() {
		value, isGiven := given[setting.Name]
		origin := "--" + setting.Name
		if !isGiven {
			origin = setting.Variable()
			if os.Getenv(origin) == "" && setting.Name == "data-dir" {
				origin = "DATA_DIR"
			}
			if value = os.Getenv(origin); value == "" {
				continue
			}
		}
		if s, err = setting.Set(s, value, dir); err != nil {
			return Settings{}, fmt.Errorf("%s: %w", origin, err)
		}
	}

	s.Workspace = findWorkspace(dir, s.Workspace)
	s.Repository = filepath.Join(s.Workspace, "repo.git")
	if path := os.Getenv("SCI_SPARK_REPOSITORY"); path != "" {
		s.Repository, err = absolute(path, dir)
	}
	return s, err
}

func findWorkspace(dir, named string) string {
	if named != "" {
		// People name the project's folder as often as the workspace in it.
		if inside := filepath.Join(named, workspaceName); exists(inside, true) {
			return inside
		}
		return named
	}
	if found := nearest(dir, workspaceName, true); found != "" {
		return found
	}
	return filepath.Join(dir, workspaceName)
}

// nearest looks for name in dir and then in the folders above it.
func nearest(dir, name string, isDir bool) string {
	for {
		if path := filepath.Join(dir, name); exists(path, isDir) {
			return path
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			return ""
		}
		dir = parent
	}
}

func exists(path string, isDir bool) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() == isDir
}

func absolute(path, dir string) (string, error) {
	switch {
	case path == "":
		return "", errors.New("the path is empty")
	case path == "~" || strings.HasPrefix(path, "~/"):
		home, err := os.UserHomeDir()
		return filepath.Join(home, path[1:]), err
	case filepath.IsAbs(path):
		return filepath.Clean(path), nil
	}
	return filepath.Join(dir, path), nil
}

func readFile(s Settings, path string) (Settings, error) {
	var values map[string]any
	if _, err := toml.DecodeFile(path, &values); err != nil {
		var syntax toml.ParseError
		if errors.As(err, &syntax) {
			return s, fmt.Errorf(`line %d: %s; write settings like memory = "4G"`, syntax.Position.Line, syntax.Message)
		}
		return s, err
	}
	values = flatten(values)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		setting, err := Find(nameOfKey(key))
		if err != nil {
			return s, err
		}
		if list, ok := values[key].([]any); ok && setting.Kind == Pairs {
			values[key] = strings.TrimSpace(fmt.Sprintf(strings.Repeat("%v\n", len(list)), list...))
		}
		var text string
		switch value := values[key]; value {
		case true:
			text = "on"
		case false:
			text = "off"
		default:
			switch value.(type) {
			case string, int64:
				text = fmt.Sprint(value)
			default:
				return s, fmt.Errorf("%s: the value must be a string or a whole number", key)
			}
		}
		if s, err = setting.Set(s, text, filepath.Dir(path)); err != nil {
			return s, fmt.Errorf("%s: %w", key, err)
		}
	}
	return s, nil
}
