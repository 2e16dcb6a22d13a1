package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// docBlock is a block of code on a page. A comment above its fence can say more of it:
//
//	<!-- file: NAME -->  it is saved under that name, for a later block to use
//	<!-- test: NAME -->  that test runs it, or that script of the repository has its commands
//	<!-- layout -->      it describes a stored format, and is no code
type docBlock struct {
	page           string // from the top of the repository
	line           int
	language, text string
	mark, argument string
}

func readRepository(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(testenv.Root(), name))
	check(t, err)
	return string(data)
}

// repositoryFiles lists the files with a suffix, from the top of the repository.
func repositoryFiles(t *testing.T, suffix string) (names []string) {
	t.Helper()
	check(t, fs.WalkDir(os.DirFS(testenv.Root()), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if base := entry.Name(); entry.IsDir() && name != "." && (base[0] == '.' || base == "node_modules" || base == "testdata") {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, suffix) {
			names = append(names, name)
		}
		return nil
	}))
	return names
}

func docBlocks(t *testing.T, page string) []docBlock {
	t.Helper()
	return parseBlocks(page, readRepository(t, page))
}

var (
	openingFence = regexp.MustCompile("^([ \t>]*)(```+|~~~+) *([^`]*)$")
	blockMark    = regexp.MustCompile(`^\s*<!-- (file|test|layout):? ?(.*?) ?-->$`)
)

// parseBlocks finds a page's blocks. One that is only indented has no language, and so cannot be run.
func parseBlocks(page, text string) (blocks []docBlock) {
	lines := strings.Split("\n"+text, "\n")
	for i := 1; i < len(lines); i++ {
		fence := openingFence.FindStringSubmatch(lines[i])
		if fence == nil {
			if lines[i-1] == "" && (strings.HasPrefix(lines[i], "    ") || strings.HasPrefix(lines[i], "\t")) {
				blocks = append(blocks, docBlock{page: page, line: i, text: lines[i]})
			}
			continue
		}
		b := docBlock{page: page, line: i, language: fence[3]}
		above := lines[i-1]
		if above == "" && i > 1 { // Prettier puts a blank line after a comment
			above = lines[i-2]
		}
		if mark := blockMark.FindStringSubmatch(above); mark != nil {
			b.mark, b.argument = mark[1], mark[2]
		}
		for i++; i < len(lines) && lines[i] != fence[1]+fence[2]; i++ {
			b.text += strings.TrimPrefix(lines[i], fence[1]) + "\n"
		}
		blocks = append(blocks, b)
	}
	return blocks
}

// blockFor returns the text of the block that a page leaves to the running test.
func blockFor(t *testing.T, page string) string {
	t.Helper()
	name, _, _ := strings.Cut(t.Name(), "/")
	for _, b := range docBlocks(t, page) {
		if b.mark == "test" && b.argument == name {
			return b.text
		}
	}
	t.Fatalf("%s has no block for %s", page, name)
	return ""
}

// incidentals are the parts of an output that differ between runs or machines, each with what stands for it.
var incidentals = []struct {
	pattern *regexp.Regexp
	by      string
}{
	{regexp.MustCompile(` · reads not observed|(?m)^.*FUSE.*plain folders.*\n`), ""},
	{regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d(:\d\d)?`), "TIME"},
	{regexp.MustCompile(`\b[0-9a-f]{8,}\b`), "ID"},
	{regexp.MustCompile(`(\d+ min )?<?\d[\d.]* m?s\b`), "DURATION"},
	{regexp.MustCompile(`--+`), "--"},
	{regexp.MustCompile(`\s+`), " "},
}

// outputPattern matches what a page shows as output, where … stands for any text.
func outputPattern(shown string) string {
	parts := strings.Split(withoutIncidentals(shown), "…")
	for i, part := range parts {
		parts[i] = regexp.QuoteMeta(strings.TrimSpace(part))
	}
	return strings.Join(parts, ".*")
}

func withoutIncidentals(output string) string {
	for _, incidental := range incidentals {
		output = incidental.pattern.ReplaceAllString(output, incidental.by)
	}
	return strings.TrimSpace(output)
}
