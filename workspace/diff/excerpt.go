package diff

import (
	"bytes"
	"io"
	"unicode/utf8"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/store"
)

const (
	standardOutput = "(standard output)" // stands among a group's files for what its task printed

	excerptReach = 1 << 20 // how many bytes of a file are searched for the first difference
	excerptLead  = 40      // how many bytes of a long line are kept before the difference
	excerptWidth = 200
)

// excerpt finds the first line in which the text that a step made or loaded differs. That often tells
// a date in a header from a real change. It gives nil for binary files and for those not at hand.
func (c *comparison) excerpt(a, b *node, p pair, files []Change) *Excerpt {
	for _, f := range files {
		if f.Status != Changed {
			continue
		}
		before, hasBefore := c.startOf(a, p.a, f.Name)
		after, hasAfter := c.startOf(b, p.b, f.Name)
		if hasBefore && hasAfter && !bytes.Equal(before, after) {
			return &Excerpt{File: f.Name, Lines: firstDifference(before, after)}
		}
	}
	return nil
}

// startOf returns the start of a text file that has its origin in the step n.
func (c *comparison) startOf(n *node, record int, name string) (text []byte, ok bool) {
	var digest store.Digest
	if task := n.tasks[record]; name == standardOutput && task != nil {
		digest = task.Stdout
	} else if g := c.group(n, record); g != nil {
		for _, f := range g.Files {
			if f.Path == name && f.Origin.Record.Dataset == n.facts {
				digest = f.Digest
			}
		}
	}
	if digest.IsZero() {
		return nil, false
	}
	blob, err := n.side.Store.OpenContext(c.ctx, digest)
	if err != nil {
		return nil, false
	}
	defer func() { _ = blob.Close() }() // only read
	text, err = io.ReadAll(io.NewSectionReader(blob, 0, min(blob.Size(), excerptReach)))
	return text, err == nil && bytes.IndexByte(text, 0) < 0
}

// firstDifference returns the line of each text in which they part. A text that has ended has none.
func firstDifference(before, after []byte) (lines []Line) {
	same := 0
	for same < min(len(before), len(after)) && before[same] == after[same] {
		same++
	}
	number, start, lead := bytes.Count(before[:same], []byte("\n"))+1, bytes.LastIndexByte(before[:same], '\n')+1, ""
	if same-start > excerptLead {
		start, lead = same-excerptLead, display.Ellipsis
		for start < same && !utf8.RuneStart(before[start]) {
			start++
		}
	}
	for i, text := range [][]byte{before, after} {
		if start < len(text) {
			line, _, _ := bytes.Cut(text[start:], []byte("\n"))
			lines = append(lines, Line{[]Status{Removed, Added}[i], number, lead + display.Cut(string(line), excerptWidth)})
		}
	}
	return lines
}
