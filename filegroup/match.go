package filegroup

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/spell"
)

// CheckPattern returns an error for what is no pattern of files in a group.
func CheckPattern(pattern string) error {
	clean := path.Clean(pattern)
	switch {
	case pattern == "":
		return errors.New(`a pattern cannot be empty; "*" matches every file`)
	case path.IsAbs(clean) || clean == ".." || strings.HasPrefix(clean, "../"):
		return fmt.Errorf("the pattern %q leads out of the group; give it relative to the group's folder", pattern)
	case !doublestar.ValidatePattern(pattern):
		return fmt.Errorf(`the pattern %q has an unmatched bracket or brace; put \ before one that is part of a name`, pattern)
	}
	return nil
}

// Select returns the indexes of the paths that a pattern matches, in order.
//
// Patterns take *, ?, [a-z], {a,b} and **. One without a slash matches base names at any depth, and
// "./" before it holds it to the top. A pattern that matches a folder selects all that is in it,
// although one without a slash is tried on folders only if it matches no file. A path that is spelt
// exactly like the pattern is meant literally, whatever brackets it has.
func Select(pattern string, paths []string) ([]int, error) {
	clean := path.Clean(pattern)
	if i := slices.Index(paths, clean); i >= 0 && strings.ContainsAny(clean, `*?[]{}\`) {
		return []int{i}, nil
	}
	if err := CheckPattern(pattern); err != nil {
		return nil, err
	}
	if clean == "." {
		clean = "**"
	}
	foldersOnly := strings.HasSuffix(pattern, "/")
	anchored := strings.Contains(strings.TrimRight(pattern, "/"), "/")
	matches := func(p string) bool {
		if !anchored {
			p = path.Base(p)
		}
		return doublestar.MatchUnvalidated(clean, p)
	}
	inMatchingFolder := func(p string) bool {
		for i := range len(p) {
			if p[i] == '/' && matches(p[:i]) {
				return true
			}
		}
		return clean == "**"
	}
	var found []int
	for i, p := range paths {
		if !foldersOnly && matches(p) || anchored && inMatchingFolder(p) {
			found = append(found, i)
		}
	}
	if found == nil && !anchored {
		for i, p := range paths {
			if inMatchingFolder(p) {
				found = append(found, i)
			}
		}
	}
	return found, nil
}

func pathsOf(files []File) []string {
	paths := make([]string, len(files))
	for i, f := range files {
		paths[i] = f.Path
	}
	return paths
}

// Match returns the files that a pattern selects, as Select has it. There may be none.
func (g *Group) Match(pattern string) ([]File, error) {
	indexes, err := Select(pattern, pathsOf(g.files))
	var files []File
	for _, i := range indexes {
		files = append(files, g.files[i])
	}
	return files, err
}

// MatchFiles is Match for reading: it leaves out empty folders, and no match is an error.
func (g *Group) MatchFiles(pattern string) ([]File, error) {
	files, err := g.Match(pattern)
	files = slices.DeleteFunc(files, func(f File) bool { return f.Mode.IsDir() })
	if err == nil && len(files) == 0 {
		err = g.noMatch(pattern)
	}
	return files, err
}

// File returns the file with exactly this path, or else the only one that the pattern matches.
func (g *Group) File(pattern string) (File, error) {
	if f, found := g.at(pattern); found && !f.Mode.IsDir() {
		return f, nil
	}
	files, err := g.MatchFiles(pattern)
	if err != nil {
		return File{}, err
	}
	if len(files) > 1 {
		return File{}, fmt.Errorf("%q matches %d files of group %q (%s); narrow the pattern, or use Files",
			pattern, len(files), g.name, listPaths(pathsOf(files)))
	}
	return files[0], nil
}

// Only returns the group with just the files that the patterns select. Each must select some.
func (g *Group) Only(patterns ...string) (*Group, error) {
	if len(patterns) == 0 {
		return nil, errors.New("Only needs at least one pattern")
	}
	paths := pathsOf(g.files)
	chosen := make([]bool, len(paths))
	for _, pattern := range patterns {
		indexes, err := Select(pattern, paths)
		if err != nil {
			return nil, err
		}
		if len(indexes) == 0 {
			return nil, g.noMatch(pattern)
		}
		for _, i := range indexes {
			chosen[i] = true
		}
	}
	var files []File
	for i, f := range g.files {
		if chosen[i] {
			files = append(files, f)
		}
	}
	return g.edited(func(only *Group) { only.files = g.withoutLooseLinks(files) }), nil
}

// withoutLooseLinks takes some of g's files, in order. A link whose file is not among them
// becomes that file.
func (g *Group) withoutLooseLinks(files []File) []File {
	some, result := g.edited(func(g *Group) { g.files = files }), slices.Clone(files)
	for i, f := range files {
		if _, err := some.Follow(f); f.Mode != Symlink || err == nil {
			continue
		}
		if target, err := g.Follow(f); err == nil {
			target.Path, target.Attached = f.Path, f.Attached
			result[i] = target
		}
	}
	return result
}

func (g *Group) noMatch(pattern string) error {
	paths := pathsOf(g.files)
	return fmt.Errorf("no file of group %q matches %q%s; it has %s",
		g.name, pattern, display.Escape(spell.Hint(pattern, paths)), listPaths(paths))
}

func listPaths(paths []string) string {
	const shown = 6
	if len(paths) == 0 {
		return "no files"
	}
	return phrase.Few(slice.Map(paths, strconv.Quote), shown)
}
