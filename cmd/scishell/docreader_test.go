package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/testenv"
)

// docReader does what a page says, from top to bottom, in one folder.
type docReader struct {
	*project
	blocks  []docBlock
	printed string // by the blocks so far
	ranGo   bool
}

// docLanguages says what is done with a block of each language.
var docLanguages = map[string]func(*docReader, docBlock) error{
	"go":      (*docReader).cells,
	"sh":      func(r *docReader, b docBlock) error { return r.execute("bash", "-e", "-o", "pipefail", "-c", b.text) },
	"console": (*docReader).console,
	"text":    (*docReader).seen,
	"python":  func(r *docReader, b docBlock) error { return r.execute("python3", "-c", b.text) },
	"sql": func(r *docReader, b docBlock) error {
		if len(r.sql(b.text)) == 0 {
			return errors.New("the query gives no row")
		}
		return nil
	},
	"toml": func(r *docReader, b docBlock) error {
		r.write("scishell.toml", b.text)
		return r.execute("scishell", "run", "-")
	},
}

// outsideTheTest matches what a block must not reach: an address, or the rights of root.
var outsideTheTest = regexp.MustCompile(`\w+://\S*|\bsudo\b`)

// follow runs a page's blocks, in a folder that has the examples and the quick start's data. standIns
// gives each address that the page names, and then that of the test's own server. It returns all that was printed.
func (p *project) follow(page string, standIns ...string) string {
	p.t.Helper()
	p.copyIn(example("quickstart/data"), "data")
	p.copyIn(example("."), "examples")
	r := &docReader{project: p}
	p.must(r.read(docBlocks(p.t, page), standIns...))
	return r.printed
}

func (r *docReader) read(blocks []docBlock, standIns ...string) error {
	for _, b := range blocks {
		if b.mark == "test" || b.mark == "layout" {
			continue
		}
		rest := b.text
		for pair := range slices.Chunk(standIns, 2) {
			rest = strings.ReplaceAll(rest, pair[0], "")
		}
		if outside := outsideTheTest.FindString(rest); outside != "" {
			return fmt.Errorf("%s:%d: nothing stands in for %s; follow the page in a test that has such a server", b.page, b.line, outside)
		}
		b.text = strings.NewReplacer(standIns...).Replace(b.text)
		r.blocks = append(r.blocks, b)
	}
	for i, b := range r.blocks {
		var err error
		switch run := docLanguages[b.language]; {
		case b.mark == "file":
			err = r.save(b, r.blocks[i+1:])
		case run == nil:
			err = fmt.Errorf("nothing runs a block of the language %q; see docLanguages and docBlock", b.language)
		default:
			err = run(r, b)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", b.page, b.line, err)
		}
	}
	return nil
}

func (r *docReader) execute(name string, args ...string) error {
	got := r.finish(r.command(testenv.Tool(r.t, name), args...))
	if r.printed += got.stdout + got.stderr; got.status != 0 {
		return fmt.Errorf("exit status %d\n%s%s", got.status, got.stdout, got.stderr)
	}
	return nil
}

func (r *docReader) save(b docBlock, later []docBlock) error {
	used := strings.Replace(b.argument, ".schema", ".csv", 1)
	if !slices.ContainsFunc(later, func(b docBlock) bool { return strings.Contains(b.text, used) }) {
		return fmt.Errorf("no later block uses %s", used)
	}
	r.write(b.argument, b.text)
	return nil
}

// cells runs all the page's Go blocks as the script flow.sci, when the first is reached.
func (r *docReader) cells(docBlock) error {
	if r.ranGo {
		return nil
	}
	var cells []string
	for _, b := range r.blocks {
		if b.language == "go" && b.mark == "" {
			cells = append(cells, b.text)
		}
	}
	r.ranGo = true
	r.write("flow.sci", strings.Join(cells, "// %%\n"))
	return r.execute("scishell", "run", "flow.sci")
}

// seen checks that a block of plain text is something that the page's code has printed.
func (r *docReader) seen(b docBlock) error {
	if !regexp.MustCompile(outputPattern(b.text)).MatchString(withoutIncidentals(r.printed)) {
		return fmt.Errorf("no block above has printed this text; they printed:\n%s", r.printed)
	}
	return nil
}

func sameOutput(shown, got string) error {
	if !regexp.MustCompile("^" + outputPattern(shown) + "$").MatchString(withoutIncidentals(got)) {
		return fmt.Errorf("the page shows:\n%s\nbut the output is:\n%s", shown, got)
	}
	return nil
}

// console runs the lines that start with $. One that is shown with output must give it, and any other must succeed.
func (r *docReader) console(b docBlock) error {
	if typedCell.MatchString(b.text) {
		return r.shellSession(b)
	}
	if !strings.HasPrefix(b.text, "$ ") {
		return errors.New("the block starts with no prompt")
	}
	for _, step := range strings.Split("\n"+b.text, "\n$ ")[1:] {
		command, shown, _ := strings.Cut(step, "\n")
		before := len(r.printed)
		err := r.execute("bash", "-o", "pipefail", "-c", "exec 2>&1\n"+command)
		if strings.TrimSpace(shown) != "" {
			err = sameOutput(shown, r.printed[before:])
		}
		if err != nil {
			return fmt.Errorf("%s: %w", command, err)
		}
	}
	return nil
}

var (
	typedCell    = regexp.MustCompile(`(?m)^sci\[\d+\]> (.+(?:\n +\.\.\. .*)*)`)
	continuation = regexp.MustCompile(`\n +\.\.\. +`)
)

// shellSession types a transcript's cells in a terminal, and compares the screen with it.
func (r *docReader) shellSession(b docBlock) error {
	start, shown := launch{dir: r.dir, env: r.env}, "…"+b.text
	if command, rest, _ := strings.Cut(b.text, "\n"); strings.HasPrefix(command, "$ ") {
		start.argv, shown = strings.Fields(command)[1:], rest
	}
	u := start.shell(r.t)
	for _, cell := range typedCell.FindAllStringSubmatch(b.text, -1) {
		u.enter(continuation.ReplaceAllString(cell[1], "\r"))
	}
	screen := emptyPrompt.ReplaceAllString(u.text(), "")
	u.send(ctrlD)
	u.exits(0)
	return sameOutput(shown, screen)
}
