package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// maxDepth bounds how deeply brackets may nest in a line.
const maxDepth = 200

// Parse reads a template that is a line, or several, of bash.
func Parse(line string) (*Template, error) {
	if err := checkSource(line); err != nil {
		return nil, err
	}
	// A script saved on Windows must not put a carriage return into each last word.
	x := scan(strings.ReplaceAll(line, "\r\n", "\n"))
	file, err := x.parse()
	if err != nil {
		return nil, err
	}
	if x.braceVariables(file) {
		if file, err = x.parse(); err != nil {
			return nil, err
		}
	}
	if len(file.Stmts) == 0 {
		return nil, errors.New("the command is empty")
	}
	if err := x.locateHoles(file); err != nil {
		return nil, err
	}
	t := &Template{line: x, mentions: findMentions(x, file, 0), direct: findDirect(x, file)}
	t.guards, t.waits = findGuards(x.source, file)
	return t, nil
}

// parse reads x with a name of the same length in each hole, so that offsets carry over.
func (x text) parse() (*syntax.File, error) {
	source := []byte(x.source)
	for _, h := range x.holes {
		copy(source[h.start:], strings.Repeat("_", h.end-h.start))
	}
	depth := 0
	for i, b := range source {
		switch b {
		case '(', '{':
			if depth++; depth > maxDepth {
				return nil, fmt.Errorf("the command nests brackets more than %d deep", maxDepth)
			}
		case ')', '}':
			depth = max(depth-1, 0)
		case '\r':
			source[i] = '%' // to bash a character like any other, but white space to the parser
		}
	}
	parser := syntax.NewParser(syntax.Variant(syntax.LangBash), syntax.KeepComments(true))
	file, err := parser.Parse(strings.NewReader(string(source)), "")
	var wrong syntax.ParseError
	if errors.As(err, &wrong) {
		return nil, x.errorAt(int(wrong.Pos.Offset()), "syntax error: "+wrong.Text)
	}
	if err != nil {
		return nil, fmt.Errorf("syntax error in the command: %w", err)
	}
	return file, nil
}

func (x text) errorAt(offset int, message string) error {
	before := x.source[:min(offset, len(x.source))]
	where := fmt.Sprintf("column %d", len([]rune(before[strings.LastIndexByte(before, '\n')+1:]))+1)
	if strings.Contains(x.source, "\n") {
		where = fmt.Sprintf("line %d, %s", strings.Count(before, "\n")+1, where)
	}
	return fmt.Errorf("%s of the command: %s", where, message)
}

func span(n syntax.Node) (start, end int) { return int(n.Pos().Offset()), int(n.End().Offset()) }

// walk visits every node with the path that leads to it, the node itself last.
func walk(root syntax.Node, visit func(path []syntax.Node)) {
	var path []syntax.Node
	syntax.Walk(root, func(n syntax.Node) bool {
		if n == nil {
			path = path[:len(path)-1]
			return true
		}
		path = append(path, n)
		visit(path)
		// Not every version of the parser walks the bounds of ${name:offset:length}.
		if p, ok := n.(*syntax.ParamExp); ok && p.Slice != nil {
			for _, bound := range []syntax.ArithmExpr{p.Slice.Offset, p.Slice.Length} {
				if bound != nil {
					walk(bound, func(rest []syntax.Node) { visit(slices.Concat(path, rest)) })
				}
			}
		}
		return true
	})
}

// holesIn returns the holes that start between two offsets.
func (x text) holesIn(start, end int) []hole {
	from, _ := slices.BinarySearchFunc(x.holes, start, func(h hole, at int) int { return h.start - at })
	to := from
	for to < len(x.holes) && x.holes[to].start < end {
		to++
	}
	return x.holes[from:to]
}

// braceVariables turns $name{{key}} into ${name}{{key}}, lest the value lengthen the name.
func (x *text) braceVariables(file *syntax.File) (changed bool) {
	var edits []guard
	walk(file, func(path []syntax.Node) {
		if p, ok := path[len(path)-1].(*syntax.ParamExp); ok && p.Short && p.Dollar.IsValid() {
			start, end := span(p)
			if inside := x.holesIn(start, end); len(inside) > 0 && madeOf(x.source[start+1:inside[0].start], "_") {
				edits = append(edits, guard{start + 1, "{"}, guard{inside[0].start, "}"})
			}
		}
	})
	slices.SortStableFunc(edits, func(a, b guard) int { return b.offset - a.offset })
	for _, edit := range edits {
		x.source = x.source[:edit.offset] + edit.code + x.source[edit.offset:]
		later := x.holesIn(edit.offset, len(x.source))
		for i := range later {
			later[i].start++
			later[i].end++
		}
	}
	return len(edits) > 0
}
