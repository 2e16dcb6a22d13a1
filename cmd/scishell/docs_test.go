package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// pageTools lists the programs that a page's blocks need, beyond those of any Linux.
var pageTools = map[string][]string{
	"README.md":          {"git", "mafft", "fasttree"},
	"docs/kernels.md":    {"c++"},
	"docs/provenance.md": {"jq"},
	"docs/storage.md":    {"git"},
}

// testSources returns the text of each file of tests.
func testSources(t *testing.T) (sources []string) {
	for _, name := range repositoryFiles(t, "_test.go") {
		sources = append(sources, readRepository(t, name))
	}
	return sources
}

func anyHas(sources []string, parts ...string) bool {
	return slices.ContainsFunc(sources, func(source string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(source, part) })
	})
}

// TestDocs follows every page, but for those that need a server, which the tests with that server follow.
func TestDocs(t *testing.T) {
	t.Parallel()
	sources := testSources(t)
	for _, page := range repositoryFiles(t, ".md") {
		blocks := docBlocks(t, page)
		for _, b := range blocks {
			if err := leftToOthers(b, sources); err != nil {
				t.Errorf("%s:%d: %v", page, b.line, err)
			}
		}
		if len(blocks) == 0 || anyHas(sources, ".follow("+strconv.Quote(page)) {
			continue
		}
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			for _, tool := range pageTools[page] {
				testenv.Tool(t, tool)
			}
			if anyHas([]string{readRepository(t, page)}, "```go", "sc.OpenCL(`") {
				needOpenCL(t)
			}
			p := newProject(t)
			p.env = append(p.env, "JUPYTER_DATA_DIR="+p.path("jupyter"))
			if anyHas([]string{readRepository(t, page)}, "```python", "pandas") {
				testenv.Python(t, "pandas, pyarrow", "")
			}
			p.follow(page)
		})
	}
}

// leftToOthers checks the claim of a block that follow passes over.
func leftToOthers(b docBlock, testSources []string) error {
	switch {
	case b.mark == "layout" && (b.language != "text" || !strings.HasPrefix(b.page, "docs/formats/")):
		return errors.New("only plain text on the page of a stored format can be a layout")
	case b.mark != "test":
		return nil
	case strings.HasPrefix(b.argument, "Test"):
		if !anyHas(testSources, "func "+b.argument+"(", b.page+`"`) {
			return fmt.Errorf("there is no %s that reads this page", b.argument)
		}
		return nil
	}
	script, err := os.ReadFile(filepath.Join(testenv.Root(), b.argument))
	if err != nil {
		return err
	}
	for line := range strings.Lines(b.text) {
		command, _, _ := strings.Cut(line, "#")
		words := strings.Fields(command)
		for i, word := range words {
			words[i] = regexp.QuoteMeta(word)
		}
		// The script may set variables before a command, and add flags to it.
		if !regexp.MustCompile(`(?m)^(\w+=\S+ )*` + strings.Join(words, ` (-\S+ (\S+ )?)*`) + `( -.*)?$`).Match(script) {
			return fmt.Errorf("%s does not run %s", b.argument, strings.TrimSpace(command))
		}
	}
	return nil
}

func TestABlockThatNothingRunsIsFound(t *testing.T) {
	t.Parallel()
	sources := testSources(t)
	for page, want := range map[string]string{
		"```r\nplot(1)\n```":                                    `language "r"`,
		"  ~~~\n  ls\n  ~~~":                                    `language ""`,
		"Type:\n\n    ls":                                       `language ""`,
		"```text\nscishell log\n```":                            "no block above has printed",
		"```sh\nfalse | cat\ntrue\n```":                         "exit status 1",
		"```console\n$ echo one\ntwo\n```":                      "but the output is",
		"```console\n$ false\n```":                              "exit status 1",
		"```sh\necho s3://bucket\n```":                          "nothing stands in for s3://bucket",
		"<!-- file: a.sci -->\n```go\nx\n```":                   "no later block uses a.sci",
		"<!-- layout -->\n```sh\nls\n```":                       "can be a layout",
		"<!-- test: TestThatIsGone -->\n```sh\nls\n```":         "there is no TestThatIsGone",
		"<!-- test: .ci/run -->\n```sh\ngo test ./nowhere\n```": "does not run go test ./nowhere",
	} {
		blocks := parseBlocks("docs/new.md", page)
		wantParts(t, fmt.Sprint(leftToOthers(blocks[0], sources), (&docReader{project: newProject(t)}).read(blocks)), want)
	}
}

func TestLinksInDocsLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#:\s]*)(?:#([^)]*))?\)`)
	code := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`")
	for _, page := range repositoryFiles(t, ".md") {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(readRepository(t, page), ""), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(filepath.Join(testenv.Root(), target)); err != nil {
				t.Errorf("%s links to %s, which is not there", page, match[1])
			} else if match[2] != "" && !slices.Contains(anchors(readRepository(t, target)), match[2]) {
				t.Errorf("%s links to #%s, which is no heading of %s", page, match[2], target)
			}
		}
	}
}

func anchors(page string) (all []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		all = append(all, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return all
}
