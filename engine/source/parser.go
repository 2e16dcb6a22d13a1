package source

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unsafe"

	"github.com/scishell/scishell/store/packed"
)

// parser walks through the cleaned text of a chunk. Records point into that text, so a parser may
// change only the parts that no record has yet.
type parser struct {
	origin *origin
	rest   []byte
	line   int // the number of the line that next gave last
	// unended is set once next has given a last line that has no line ending.
	unended bool
	starts  lineNumbers
}

func (p *parser) more() bool { return len(p.rest) > 0 }

// next returns the next line without its ending.
func (p *parser) next() []byte {
	line := p.rest
	if end := bytes.IndexByte(line, '\n'); end >= 0 {
		line, p.rest = line[:end], line[end+1:]
	} else {
		p.rest, p.unended = nil, true
	}
	p.line++
	return line
}

// linesLeft returns how often next may still be called.
func (p *parser) linesLeft() int {
	n := bytes.Count(p.rest, []byte{'\n'})
	if p.more() && p.rest[len(p.rest)-1] != '\n' {
		n++
	}
	return n
}

// share returns b as a string without copying it.
func share(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func (p *parser) fail(format string, args ...any) error { return p.failAt(p.line, format, args...) }

func (p *parser) failAt(line int, format string, args ...any) error {
	return p.origin.errorAt(line, fmt.Errorf(format, args...))
}

// guess tells the user what is made of something ambiguous, or fails if nobody can be told.
func (p *parser) guess(line int, cause, outcome, remedy string) error {
	o := p.origin
	notice := o.noticer()
	if notice == nil {
		return p.failAt(line, "%s; %s", cause, remedy)
	}
	if _, told := o.noticed.LoadOrStore(outcome, true); !told {
		notice(p.failAt(line, "%s, so %s; if that is wrong, %s", cause, outcome, remedy).Error())
	}
	return nil
}

// printable quotes a name that would otherwise send control characters to a terminal.
func printable(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(name)
	}
	return name
}

// remedyFor returns advice for a line that betrays another kind of file, or else usual.
func remedyFor(line, usual string) string {
	line = strings.ToLower(strings.TrimSpace(line[:min(len(line), 200)]))
	for _, sign := range [...]struct{ prefix, advice string }{
		{"<!doctype", "this looks like a web page, so download the file itself"},
		{"<html", "this looks like a web page, so download the file itself"},
		{"<?xml", "this looks like XML, perhaps a server's error message, so download the file again"},
		{`{\rtf`, "this looks like rich text, so save it as plain text"},
		{"version https://git-lfs", "this is a Git LFS pointer, so run `git lfs pull`"},
		{"locus ", "this looks like GenBank, so convert it to FASTA"},
		{">", "this looks like FASTA, which ReadFASTA reads"},
		{"@hd\t", "this looks like SAM, which TextFile reads as lines"},
		{"@", "this looks like FASTQ, which ReadFASTQ reads"},
	} {
		if strings.HasPrefix(line, sign.prefix) {
			return sign.advice
		}
	}
	return usual
}

// lineNumbers collects the line of each record, in no space while they are evenly spaced.
type lineNumbers struct {
	first, step, n int
	uneven         []int
}

func (l *lineNumbers) add(line int) {
	if line != l.first+l.n*l.step || l.uneven != nil {
		l.addUnexpected(line)
	}
	l.n++
}

func (l *lineNumbers) addUnexpected(line int) {
	switch l.n {
	case 0:
		l.first = line
	case 1:
		l.step = line - l.first
	default:
		for i := len(l.uneven); i < l.n; i++ {
			l.uneven = append(l.uneven, l.first+i*l.step)
		}
		l.uneven = append(l.uneven, line)
	}
}

func (l *lineNumbers) pack() packed.Ints {
	if l.uneven != nil {
		return packed.Of(l.uneven)
	}
	return packed.Sequence(int64(l.first), int64(l.step), l.n)
}

func anyLine(*parser) bool { return true }

func parseLines(p *parser) (any, error) {
	lines := make([]string, p.linesLeft())
	p.starts = lineNumbers{first: p.line + 1, step: 1, n: len(lines)}
	for i := range lines {
		lines[i] = share(p.next())
	}
	return lines, nil
}
