package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func example(name string) string { return filepath.Join(testenv.Root(), "examples", name) }

func TestQuickStart(t *testing.T) {
	inBothMounts(t, func(t *testing.T, p *project) {
		p.copyIn(example("quickstart"), ".")
		got := p.finish(p.command("scishell", "run", "quickstart.sci"))
		wantSame(t, "status and standard error", []any{got.status, got.stderr}, 0, "")
		wantParts(t, got.stdout, "GCPercent", "2 of them are over 50%", "sort bases.txt | uniq -c > soil.counts", "data/soil.fasta")
		wantSame(t, "sources", p.why("out/vent/vent.counts").Sources, source{"data/vent.fasta", 0})
		wantSame(t, "sources of a record", p.why("rich:1").Sources, source{"data/vent.fasta", 0})
	})
}

func TestCompiledExample(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("a.fa", ">1\nGA\n>2\nTT\n>3\nGC\n")
	build := p.command("go", "build", "-o", p.path("compiled"), ".")
	build.Dir = example("compiled")
	if got := p.finish(build); got.status != 0 {
		t.Fatal(got.stderr)
	}
	wantParts(t, p.succeed(p.path("compiled"), "a.fa"), "a.fa:1\na.fa:5\n")
	wantSame(t, "sources", p.why("ranked:1").Sources, source{"a.fa", 3})
}

// TestExamplesInDocs runs each page's Go blocks as the cells of one session.
func TestExamplesInDocs(t *testing.T) {
	pages, _ := filepath.Glob(filepath.Join(testenv.Root(), "docs", "*.md"))
	block, found := regexp.MustCompile("(?ms)^```go\n(.*?)^```$"), 0
	for _, page := range append(pages, filepath.Join(testenv.Root(), "README.md")) {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		var cells []string
		for _, match := range block.FindAllStringSubmatch(string(text), -1) {
			cells = append(cells, match[1])
		}
		if found += len(cells); cells != nil {
			t.Run(filepath.Base(page), func(t *testing.T) {
				t.Parallel()
				p := newProject(t)
				p.copyIn(example("quickstart"), ".")
				p.output(strings.Join(cells, "// %%\n"))
			})
		}
	}
	if found == 0 {
		t.Fatal("the docs have no examples")
	}
}

func TestLinksInDocsLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#:\s]+)(#[^)]*)?\)`)
	pages := []string{filepath.Join(testenv.Root(), "README.md")}
	for _, pattern := range []string{"docs/*.md", "docs/*/*.md"} {
		more, _ := filepath.Glob(filepath.Join(testenv.Root(), pattern))
		pages = append(pages, more...)
	}
	code := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`")
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(string(text), ""), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s links to %s, which is not there", filepath.Base(page), match[1])
			}
		}
	}
}
