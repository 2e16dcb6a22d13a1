package diff

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
)

// Text is a report for people. Its lists are folded past Fold entries, unless that is 0.
type Text struct {
	*Report
	Fold int `json:"-"`
}

// printer writes a Text. It keeps its first error.
type printer struct {
	Text
	out   io.Writer
	width int
	err   error
}

// line writes one line, which is cut to the terminal's width if cut is set.
func (p *printer) line(cut bool, format string, args ...any) {
	text := display.Escape(strings.ReplaceAll(fmt.Sprintf(format, args...), "\t", "    "))
	if cut && p.width > 0 && p.Fold > 0 {
		text = display.Cut(text, p.width)
	}
	if p.err == nil {
		_, p.err = fmt.Fprintln(p.out, text)
	}
}

// each writes the first of total things, and says how many more there are.
func each[T any](p *printer, list []T, total int, indent string, write func(T)) {
	if p.Fold > 0 {
		list = list[:min(len(list), p.Fold)]
	}
	for _, item := range list {
		write(item)
	}
	if total > len(list) {
		p.line(false, "%s%s and %s more", indent, display.Ellipsis, phrase.Number(total-len(list)))
	}
}

func section[T any](p *printer, title string, list []T, write func(T)) {
	if len(list) > 0 {
		p.line(false, "")
		p.line(false, "%s", title)
		each(p, list, len(list), "  ", write)
	}
}

// Few lists the first few of many things.
func Few(things []string) string {
	const most = 3
	if len(things) > most+1 {
		return fmt.Sprintf("%s and %s more", strings.Join(things[:most], ", "), phrase.Number(len(things)-most))
	}
	return strings.Join(things, ", ")
}

// Explain puts causes into one phrase.
func Explain(causes []Cause) string {
	return Few(slice.Map(causes, func(c Cause) string { return c.Text }))
}

func (s Status) sign() string { return map[Status]string{Added: "+", Removed: "-", Changed: "~"}[s] }

// WriteText writes the whole report.
func (t Text) WriteText(w io.Writer, width int) error {
	p := &printer{Text: t, out: w, width: width}
	p.line(false, "From session %s (%s) to %s (%s)", provenance.ShortID(t.A.ID), t.A.Title, provenance.ShortID(t.B.ID), t.B.Title)
	section(p, "Cells", t.Cells, func(c Cell) {
		p.line(false, "  %s cell %d", c.Status.sign(), cmp.Or(c.B, c.A))
		p.lines(c.Lines)
	})
	section(p, "Parameters", t.Params, func(c Change) {
		value := func(text string, given bool) string {
			if !given {
				return "its default"
			}
			return fmt.Sprintf("%q", text)
		}
		p.line(false, "  %s %s: %s → %s", c.Status.sign(), c.Name, value(c.Before, c.Status != Added), value(c.After, c.Status != Removed))
	})
	section(p, "Inputs", t.Inputs, p.content)
	section(p, "Tools", t.Tools, p.content)
	all := *p
	all.Fold = 0 // every step that differs is named
	section(&all, "Datasets", t.Datasets, p.dataset)
	section(p, "Files", t.Files, p.file)
	section(p, "Output", t.Outputs, p.output)
	p.line(false, "")
	if t.Identical {
		p.line(false, "No differences in %s.", t.Same)
	} else {
		p.line(false, "Unchanged: %s.", t.Same)
	}
	for _, note := range t.Notes {
		p.line(false, "%s", note)
	}
	return cmp.Or(p.err, all.err)
}

// WriteResults writes the datasets, files and outputs alone, without headings.
func (t Text) WriteResults(w io.Writer, width int) error {
	p := &printer{Text: t, out: w, width: width}
	each(p, t.Datasets, len(t.Datasets), "  ", p.dataset)
	each(p, t.Files, len(t.Files), "  ", p.file)
	each(p, t.Outputs, len(t.Outputs), "  ", p.output)
	return p.err
}

func (t Tally) String() string {
	return fmt.Sprintf("%s, %s and the output of %s",
		phrase.Plural(t.Datasets, "dataset"), phrase.Plural(t.Files, "file"), phrase.Plural(t.Outputs, "cell"))
}

// Brief is like String, but leaves out the kinds of which there are none.
func (t Tally) Brief() string {
	if t.Datasets > 0 && t.Files > 0 && t.Outputs > 0 {
		return t.String()
	}
	kinds := []string{phrase.Plural(t.Datasets, "dataset"), phrase.Plural(t.Files, "file"), "the output of " + phrase.Plural(t.Outputs, "cell")}
	var some []string
	for i, n := range []int{t.Datasets, t.Files, t.Outputs} {
		if n > 0 {
			some = append(some, kinds[i])
		}
	}
	return strings.Join(some, " and ")
}

func (p *printer) content(c Change) { p.line(false, "  %s %s", c.Status.sign(), c.Name) }

func (p *printer) lines(lines []Line) {
	each(p, lines, len(lines), "      ", func(l Line) { p.line(true, "    %4d %s %s", l.Number, l.Status.sign(), l.Text) })
}

func (p *printer) dataset(d Dataset) {
	var tally []string
	for i, n := range []int{d.Changed, d.Added, d.Removed, d.Same} {
		if n > 0 {
			tally = append(tally, phrase.Number(n)+" "+[]string{"changed", "added", "removed", "the same"}[i])
		}
	}
	if d.Reordered {
		tally = append(tally, "in another order")
	}
	p.line(false, "  %s %s (%s, %s): %s", d.Status.sign(), d.Name, d.Op, d.At, cmp.Or(strings.Join(tally, ", "), "empty"))
	if strings.HasPrefix(d.Op, "Run") && slices.ContainsFunc(d.Causes, func(c Cause) bool { return c.Kind != ByInput }) {
		p.line(true, "      $ %s", strings.ReplaceAll(display.Dedent(d.Detail), "\n", " ⏎ "))
	}
	shared := !slices.ContainsFunc(d.Records, func(r Record) bool { return !slices.Equal(r.Causes, d.Causes) })
	if len(d.Records) > 0 {
		each(p, d.Records, d.Changed+d.Added+d.Removed, "      ", func(r Record) {
			if p.record(r); !shared {
				p.line(false, "          because %s", Explain(r.Causes))
			}
		})
	}
	if shared {
		p.line(false, "      because %s", Explain(d.Causes))
	}
}

func (p *printer) record(r Record) {
	const short = 60
	switch {
	case r.Status == Removed:
		p.line(true, "      - [%d] %s", r.A, r.Before)
	case r.Status == Added:
		p.line(true, "      + [%d] %s", r.B, r.After)
	case len(r.Files) > 0:
		names := slice.Map(r.Files, func(f Change) string {
			if f.Status == Changed {
				return f.Name
			}
			return f.Status.sign() + f.Name
		})
		p.line(true, "      ~ [%d] %s: %s", r.B, r.After, Few(names))
		if r.Excerpt != nil {
			for _, l := range r.Excerpt.Lines {
				p.line(true, "          %s:%d %s %s", r.Excerpt.File, l.Number, l.Status.sign(), l.Text)
			}
		}
	case len(r.Before)+len(r.After) <= short:
		p.line(true, "      ~ [%d] %s → %s", r.B, r.Before, r.After)
	default:
		index := fmt.Sprintf("[%d]", r.B)
		p.line(true, "      ~ %s %s", index, r.Before)
		p.line(true, "      %*s %s", len(index)+2, "→", r.After)
	}
}

func (p *printer) file(f File) {
	p.line(false, "  %s %s, because %s", f.Status.sign(), f.Path, Explain(f.Causes))
}

func (p *printer) output(o Output) {
	if o.Before == o.After {
		p.line(false, "  ~ cell %d printed something else, because %s", o.B, Explain(o.Causes))
		p.lines(o.Lines)
		return
	}
	p.line(false, "  ~ cell %d: %s → %s, because %s", o.B, o.Before, o.After, Explain(o.Causes))
	lines := splitLines(o.Error)
	each(p, lines, len(lines), "      ", func(line string) { p.line(false, "      %s", line) })
}
