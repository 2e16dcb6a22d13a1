package source

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/scishell/scishell/internal/spell"
)

// Match returns the files that a pattern names, in path order and each once.
//
// A pattern may hold *, ?, [a-z], {a,b}, ** for any number of folders, and a leading ~. As in a
// shell, wildcards pass over names that start with a dot, and ** does not follow links to folders.
// A pattern that is the name of a file, and would not match it, means that file. No match is an error.
func Match(pattern string) ([]string, error) {
	if pattern == "" {
		return nil, errors.New(`the pattern is empty; name a file, or several with a pattern such as "data/*.bed"`)
	}
	root, rest := "", pattern
	if _, err := os.Lstat(pattern); err != nil && (pattern == "~" || strings.HasPrefix(pattern, "~/")) {
		if root, err = os.UserHomeDir(); err != nil {
			return nil, fmt.Errorf("cannot expand the ~ in %q: %w", pattern, err)
		}
		rest = pattern[1:]
	}
	paths := []string{root + rest}
	// A file called *.fa, as a slip in a shell leaves one, must not hide the others.
	matchesItself, _ := doublestar.Match(rest, rest)
	if _, err := os.Lstat(paths[0]); err != nil || matchesItself && strings.ContainsAny(rest, "*?") {
		if paths, err = glob(root, rest); errors.Is(err, doublestar.ErrBadPattern) {
			return nil, fmt.Errorf(`the pattern %q is malformed; close each [ and {, or put \ before one that is part of a name`, pattern)
		} else if err != nil {
			return nil, fmt.Errorf("cannot search for %q: %s", pattern, printable(err.Error()))
		}
	}
	var files []string
	for _, path := range paths {
		switch info, err := os.Stat(path); {
		case errors.Is(err, fs.ErrNotExist):
			return nil, fmt.Errorf("%q is a link to a file that does not exist; mend or remove the link", path)
		case err != nil:
			return nil, fmt.Errorf("cannot read %q: %w", path, errors.Unwrap(err))
		case info.Mode().IsRegular():
			files = append(files, tidy(path))
		case !info.IsDir():
			return nil, fmt.Errorf("%q is a pipe or a device, which cannot be read twice; save its content in a file first", path)
		}
	}
	switch {
	case len(paths) == 0:
		return nil, fmt.Errorf("no file matches %q%s", pattern, whyNoMatch(root+rest))
	case len(files) == 0:
		return nil, fmt.Errorf("%q matches only folders; for the files in them, use %q", pattern, strings.TrimRight(pattern, "/")+"/*")
	}
	slices.Sort(files)
	return slices.Compact(files), nil
}

// tidy cleans a path unless it holds "..", which after a link does not undo the name before it.
func tidy(path string) string {
	if slices.Contains(strings.Split(path, "/"), "..") {
		return path
	}
	return filepath.Clean(path)
}

// glob expands a pattern below root, which is taken literally.
func glob(root, pattern string) ([]string, error) {
	if !doublestar.ValidatePattern(pattern) {
		return nil, doublestar.ErrBadPattern
	}
	var paths []string
	alternatives, err := expandBraces(pattern)
	for _, alternative := range alternatives {
		dir := root
		if strings.HasPrefix(alternative, "/") {
			dir += "/"
		}
		if err == nil {
			paths, err = walk(paths, dir, strings.FieldsFunc(alternative, func(r rune) bool { return r == '/' }))
		}
	}
	return paths, err
}

// expandBraces returns the patterns that the choices in a valid one stand for.
func expandBraces(pattern string) ([]string, error) {
	const most = 10_000
	var done []string
	for pending := []string{pattern}; len(pending) > 0; {
		next := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		marks := firstChoice(next)
		if marks == nil {
			done = append(done, next)
		}
		for i := 1; i < len(marks); i++ {
			pending = append(pending, next[:marks[0]]+next[marks[i-1]+1:marks[i]]+next[marks[len(marks)-1]+1:])
		}
		if len(done)+len(pending) > most {
			return nil, fmt.Errorf("its braces give more than %d choices; use * for some of them", most)
		}
	}
	return done, nil
}

// firstChoice returns the places of the first pair of braces and of the commas between them.
func firstChoice(pattern string) (marks []int) {
	depth, inClass := 0, false
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case inClass || c == '[':
			inClass = c != ']'
		case c == '{':
			if depth++; depth == 1 {
				marks = append(marks, i)
			}
		case c == ',' && depth == 1:
			marks = append(marks, i)
		case c == '}':
			if depth--; depth == 0 {
				return append(marks, i)
			}
		}
	}
	return nil
}

// walk adds the paths that match parts, one for each level, below dir, which is empty or ends in a
// slash. doublestar's own walk cannot follow links for * yet pass them by for **, where they loop.
func walk(paths []string, dir string, parts []string) ([]string, error) {
	if len(parts) == 0 {
		return append(paths, dir+"."), nil
	}
	part, below := parts[0], parts[1:]
	if !strings.ContainsAny(part, `*?[\`) {
		if _, err := os.Lstat(dir + part); err != nil {
			return paths, unlessAbsent(err)
		}
		return descend(paths, dir+part, below)
	}
	entries, err := os.ReadDir(dir + ".")
	if err = unlessAbsent(err); part == "**" && err == nil {
		if len(below) == 0 {
			below = []string{"*"}
		}
		paths, err = walk(paths, dir, below)
	}
	for _, entry := range entries {
		switch name := entry.Name(); {
		case err != nil:
			return nil, err
		case name[0] == '.' && part[0] != '.':
		case part == "**":
			if entry.IsDir() {
				paths, err = walk(paths, dir+name+"/", parts)
			}
		case doublestar.MatchUnvalidated(part, name):
			paths, err = descend(paths, dir+name, below)
		}
	}
	return paths, err
}

func descend(paths []string, path string, below []string) ([]string, error) {
	if len(below) == 0 {
		return append(paths, path), nil
	}
	return walk(paths, path+"/", below)
}

func unlessAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	}
	return err
}

// whyNoMatch returns a clause that points at the likeliest slip.
func whyNoMatch(pattern string) string {
	for _, near := range []string{pattern + ".gz", pattern + ".bz2", pattern + ".zst", strings.TrimSuffix(pattern, ".gz"),
		strings.TrimSpace(pattern), strings.ReplaceAll(pattern, `\`, "/")} {
		if paths, _ := glob("", near); len(paths) > 0 {
			return fmt.Sprintf(" (did you mean %q?)", near)
		}
	}
	// Go up to the folder that exists, and hold the next part of the pattern against what is in it.
	dir, rest := doublestar.SplitPattern(pattern)
	entries, err := os.ReadDir(dir)
	for err != nil && dir != filepath.Dir(dir) {
		dir, rest = filepath.Dir(dir), filepath.Base(dir)+"/"+rest
		entries, err = os.ReadDir(dir)
	}
	var names []string
	for _, entry := range entries {
		if entry.Name()[0] != '.' {
			names = append(names, printable(entry.Name()))
		}
	}
	part, _, _ := strings.Cut(rest, "/")
	if hint := spell.Hint(part, names); hint != "" && !strings.ContainsAny(part, "*?") {
		return hint
	}
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	const shown = 4
	if len(names) == 0 {
		return fmt.Sprintf("; the folder %s is empty", printable(dir))
	} else if len(names) > shown {
		names = append(names[:shown], fmt.Sprintf("and %d more", len(names)-shown))
	}
	return fmt.Sprintf("; the folder %s holds %s", printable(dir), strings.Join(names, ", "))
}
