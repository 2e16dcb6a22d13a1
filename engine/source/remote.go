package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/internal/spell"
)

// MatchRemote is [Match] for a URL. The results are as remote.Public gives them. A web server is
// not asked, so a web address may have choices in braces but no wildcards.
func MatchRemote(ctx context.Context, pattern string) (urls []string, err error) {
	shown := remote.Public(pattern)
	server, path := remote.Split(pattern)
	query := strings.TrimPrefix(strings.TrimPrefix(pattern[len(server):], "/"), path)
	if remote.IsWeb(pattern) && strings.Contains(path, "*") {
		return nil, fmt.Errorf("cannot search for %q: a web server does not list its files; name them, as in chr{1,2}.bed, or write a real * as %%2A", shown)
	}
	if !remote.IsWeb(pattern) && strings.ContainsAny(path, `[{\`) {
		if info, err := remote.Stat(ctx, pattern); err == nil && !info.Folder {
			return []string{shown}, nil
		}
	}
	if !doublestar.ValidatePattern(path) {
		return nil, fmt.Errorf(`the pattern %q is malformed; close each [ and {, or put \ before one that is part of a name`, shown)
	}
	alternatives, err := expandBraces(path)
	if err != nil {
		return nil, fmt.Errorf("cannot search for %q: %w", shown, err)
	}
	search := remoteSearch{ctx: ctx}
	for _, alternative := range alternatives {
		if remote.IsWeb(pattern) {
			search.files = append(search.files, server+"/"+alternative+query)
		} else if err := search.walk(server+"/", strings.FieldsFunc(alternative, func(r rune) bool { return r == '/' })); err != nil {
			return nil, err
		}
	}
	for _, url := range search.files {
		urls = append(urls, remote.Public(url))
	}
	switch slices.Sort(urls); {
	case len(urls) > 0:
		return slices.Compact(urls), nil
	case search.folders:
		return nil, fmt.Errorf("%q matches only folders; for the files in them, use %q", shown, remote.Join(shown, "*"))
	}
	return nil, fmt.Errorf("no file matches %q%s", shown, search.hint(server, path))
}

type remoteSearch struct {
	ctx     context.Context
	files   []string
	folders bool // whether any matched
}

// walk finds what matches parts, one for each level, below a URL.
func (s *remoteSearch) walk(at string, parts []string) error {
	for len(parts) > 0 && !strings.ContainsAny(parts[0], `*?[\`) {
		at, parts = remote.Join(at, parts[0]), parts[1:]
	}
	if len(parts) == 0 {
		info, err := remote.Stat(s.ctx, at)
		if err == nil {
			s.found(at, info)
		} else if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}
	entries, err := remote.List(s.ctx, at)
	part, below := parts[0], parts[1:]
	if part == "**" && err == nil {
		if len(below) == 0 {
			below = []string{"*"}
		}
		err = s.walk(at, below)
	}
	for _, entry := range entries {
		switch url := remote.Join(at, entry.Name); {
		case err != nil:
			return err
		case entry.Name[0] == '.' && part[0] != '.':
		case part == "**":
			if entry.Folder {
				err = s.walk(url, parts)
			}
		case !doublestar.MatchUnvalidated(part, entry.Name):
		case len(below) == 0:
			s.found(url, entry)
		case entry.Folder:
			err = s.walk(url, below)
		}
	}
	return err
}

func (s *remoteSearch) found(url string, info remote.Info) {
	if info.Folder {
		s.folders = true
	} else {
		s.files = append(s.files, url)
	}
}

// hint holds the first part of a path that is not there against what is.
func (s *remoteSearch) hint(at, path string) string {
	for part := range strings.SplitSeq(path, "/") {
		entries, err := remote.List(s.ctx, at)
		if err != nil || strings.ContainsAny(part, "*?[{") {
			break
		}
		var names []string
		for _, entry := range entries {
			names = append(names, printable(entry.Name))
		}
		if !slices.Contains(names, part) {
			return spell.Hint(part, names)
		}
		at = remote.Join(at, part)
	}
	return ""
}
