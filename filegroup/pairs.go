package filegroup

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// pairing is the part of a pattern that tells mates apart, such as {1,2} in reads/*_{1,2}.fq.
type pairing struct {
	before, after string // the pattern around it, as far as the nearest slashes
	marks         [2]string
	depth         int // the number of slashes after it
}

const separators = "_.- "

// ForPairs returns a template for each pair among the paths that matched pattern, in order of the
// first of each. The pattern marks mates with two alternatives, {1,2} or [12]. They become the info
// "file1" and "file2", and the group is named by what comes before the mark, less the fixed text that
// leads up to it. A file without its mate is an error.
func ForPairs(pattern string, paths []string) ([]Template, error) {
	p, ok := findPairing(pattern)
	if !ok {
		return nil, fmt.Errorf("the pattern %q does not say how mates differ; give two alternatives, as in \"reads/*_{1,2}.fq\"", pattern)
	}
	present := make(map[string]bool, len(paths))
	for _, file := range paths {
		present[file] = true
	}
	var templates []Template
	var lone []string
	var firstMate string
	for _, file := range paths {
		head, side, tail, ok := p.cut(file)
		if !ok {
			return nil, fmt.Errorf("cannot tell which mate %q is by the pattern %q; simplify the pattern", file, pattern)
		}
		mate := head + p.marks[1-side] + tail
		switch {
		case !present[mate]:
			if lone = append(lone, file); firstMate == "" {
				firstMate = mate
			}
		case side == 0:
			// If the mark is in a folder's name, the mates need that folder to stay apart.
			top := strings.LastIndexByte(head, '/') + 1
			first, second := file[top:], mate[top:]
			templates = append(templates, Template{}.Add(file, first).Add(mate, second).
				With("file1", first).With("file2", second).Named(p.name(head[top:], tail, file)))
		}
	}
	if len(lone) > 0 {
		others := ""
		if len(lone) > 1 {
			others = fmt.Sprintf(" (nor have %s)", listPaths(lone[1:]))
		}
		return nil, fmt.Errorf("%q has no mate %q%s; add the missing file, or narrow the pattern", lone[0], firstMate, others)
	}
	return templates, nil
}

// findPairing prefers alternatives that differ as 1 and 2 do, then the first in the last part that has any.
func findPairing(pattern string) (best pairing, found bool) {
	twoWays := regexp.MustCompile(`\{([^{},/*?[\\]*),([^{},/*?[\\]*)\}|\[(\w)(\w)\]|\[(1)-(2)\]`)
	parts := strings.Split(filepath.ToSlash(pattern), "/")
	for depth := 0; depth < len(parts); depth++ {
		part := parts[len(parts)-1-depth]
		if part == "**" {
			break
		}
		for _, at := range twoWays.FindAllStringSubmatchIndex(part, -1) {
			p := pairing{before: part[:at[0]], after: part[at[1]:], depth: depth}
			for at = at[2:]; at[0] < 0; {
				at = at[4:]
			}
			p.marks = [2]string{part[at[0]:at[1]], part[at[2]:at[3]]}
			if p.marks[0] == p.marks[1] || !doublestar.ValidatePattern(p.before) || !doublestar.ValidatePattern(p.after) {
				continue
			}
			if strings.ReplaceAll(p.marks[0], "1", "2") == p.marks[1] {
				return p, true
			}
			if !found {
				best, found = p, true
			}
		}
	}
	return best, found
}

// cut splits a path around its mark. Of several readings it takes the last, since sample names hold digits too.
func (p pairing) cut(file string) (head string, side int, tail string, ok bool) {
	end := len(file)
	for range p.depth {
		if end = strings.LastIndexByte(file[:end], '/'); end < 0 {
			return "", 0, "", false
		}
	}
	start := strings.LastIndexByte(file[:end], '/') + 1
	for at := end; at >= start; at-- {
		for side, mark := range p.marks {
			if strings.HasPrefix(file[at:end], mark) &&
				doublestar.MatchUnvalidated(p.before, file[start:at]) &&
				doublestar.MatchUnvalidated(p.after, file[at+len(mark):end]) {
				return file[:at], side, file[at+len(mark):], true
			}
		}
	}
	return "", 0, "", false
}

// name names a pair, given what its base name has before the mark, and its path after it.
func (p pairing) name(before, after, file string) string {
	if p.depth > 0 {
		return Stem(file)
	}
	if wildcard := strings.LastIndexAny(p.before, "*?]}"); wildcard >= 0 {
		before = strings.TrimSuffix(before, p.before[wildcard+1:])
	} else if rest, ok := strings.CutSuffix(before, "R"); ok && (rest == "" || strings.TrimRight(rest, separators) != rest) {
		before = rest
	}
	if name := strings.TrimRight(before, separators); name != "" {
		return name
	}
	if name := strings.TrimLeft(Stem("_"+after), separators); name != "" {
		return name
	}
	if dir, err := filepath.Abs(path.Dir(file)); err == nil {
		return filepath.Base(dir)
	}
	return Stem(file)
}
