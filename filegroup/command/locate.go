package command

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// locateHoles works out the position of each hole, and forgets those in comments.
func (x *text) locateHoles(file *syntax.File) error {
	paths := map[int][]syntax.Node{} // by a hole's start, to the leaf that holds it
	walk(file, func(path []syntax.Node) {
		switch leaf := path[len(path)-1].(type) {
		case *syntax.Lit, *syntax.SglQuoted, *syntax.Comment:
			for _, h := range x.holesIn(span(leaf)) {
				paths[h.start] = slices.Clone(path)
			}
		}
	})
	var located []hole
	for _, h := range x.holes {
		path := paths[h.start]
		if len(path) > 0 {
			if _, ok := path[len(path)-1].(*syntax.Comment); ok {
				continue
			}
		}
		if why := x.locate(&h, path); why != "" {
			return x.errorAt(h.start, fmt.Sprintf("{{%s}} cannot stand %s", h.key, why))
		}
		located = append(located, h)
	}
	x.holes = located
	return nil
}

// locate fills in h's position, or says why no value can stand there.
func (x text) locate(h *hole, path []syntax.Node) string {
	if len(path) < 2 {
		return "here"
	}
	h.quoting = bare
	switch parent := path[len(path)-2].(type) {
	case *syntax.Word:
		if leaf, ok := path[len(path)-1].(*syntax.SglQuoted); ok {
			if h.quoting = single; leaf.Dollar {
				h.quoting = dollarSingle
			}
		}
	case *syntax.DblQuoted:
		h.quoting = double
	case *syntax.ExtGlob:
		h.quoting = verbatim
		h.restrict(simpleOnly, insideExtended)
	case *syntax.ParamExp:
		if parent.Short {
			return `right after $, as the name of a variable; write \$ for a dollar sign`
		}
		return "as the name of a variable"
	default:
		return "as the name of a variable or function"
	}
	if h.quoting == dollarSingle && endsInOpenEscape(x.source[:h.start]) {
		return "within an unfinished escape sequence"
	}
	if w, ok := path[len(path)-2].(*syntax.Word); ok && h.quoting == bare {
		x.locateInWord(h, w, path[len(path)-3])
	}
	direct := true // no command substitution lies between the hole and the node
	for i := len(path) - 2; i >= 0; i-- {
		if why := x.locateWithin(h, path[:i+1], path[i+1], direct); why != "" {
			return why
		}
		if _, ok := path[i].(*syntax.Stmt); ok {
			direct = false
		}
	}
	return ""
}

func endsInOpenEscape(source string) bool {
	open := regexp.MustCompile(`\\([0-7]{1,2}|x[[:xdigit:]]?|x\{[[:xdigit:]]*|u[[:xdigit:]]{0,3}|U[[:xdigit:]]{0,7}|c)$`)
	return open.MatchString(source[max(0, len(source)-16):])
}

// locateInWord notes what the neighbours of a bare hole could make of a value.
func (x text) locateInWord(h *hole, w *syntax.Word, parent syntax.Node) {
	start, end := span(w)
	end = min(end, len(x.source))
	if start > h.start || end < h.end {
		h.alwaysQuoted = true
		return
	}
	before := strings.ReplaceAll(x.source[start:h.start], "\\\n", "")
	after := strings.ReplaceAll(x.source[h.end:end], "\\\n", "")
	for _, part := range w.Parts {
		if lit, ok := part.(*syntax.Lit); ok && strings.ContainsAny(lit.Value, "{[") {
			h.inPattern = true
		}
	}
	next := strings.TrimLeft(x.source[end:], "\\\n")
	h.alwaysQuoted = strings.Contains(before[strings.LastIndexByte(before, '/')+1:], "~") || // ~user
		!strings.HasPrefix(x.source[end:], "\n") && strings.IndexAny(next, "<>") == 0 // 2>file
	switch parent := parent.(type) {
	case *syntax.CallExpr:
		h.leading = parent.Args[0] == w
	case *syntax.CaseItem, *syntax.CaseClause, *syntax.CoprocClause:
		h.leading = true
	case *syntax.TestClause, *syntax.UnaryTest, *syntax.BinaryTest, *syntax.ParenTest:
		h.alwaysQuoted = true
	}
	if h.leading && !strings.Contains(before, "/") {
		h.before, h.after = before, after
		h.alwaysQuoted = h.alwaysQuoted || len(x.holesIn(start, end)) > 1
	}
}

// locateWithin applies what the last node of path means for a hole inside its child.
func (x text) locateWithin(h *hole, path []syntax.Node, child syntax.Node, direct bool) string {
	switch node := path[len(path)-1].(type) {
	case *syntax.CmdSubst:
		if node.Backquotes {
			h.restrict(plainOnly, insideBackquotes)
		}
	case *syntax.Redirect:
		return x.locateInRedirect(h, node, path[len(path)-2], child, direct)
	}
	if !direct {
		return ""
	}
	number := func() {
		if h.restrict(integerOnly, insideArithmetic); h.quoting == bare {
			h.quoting = arithmetic
		}
	}
	switch node := path[len(path)-1].(type) {
	case *syntax.ArithmExp, *syntax.ArithmCmd, *syntax.CStyleLoop:
		number()
	case *syntax.LetClause:
		if h.restrict(integerOnly, insideArithmetic); h.quoting == bare {
			h.quoting = verbatim
		}
	case *syntax.ParamExp:
		switch {
		case node.Exp != nil && child == node.Exp.Word, node.Repl != nil && (child == node.Repl.Orig || child == node.Repl.With):
			h.restrict(simpleOnly, insideExpansion)
			h.quoting = verbatim
		default:
			number()
		}
	case *syntax.Assign:
		if child == node.Index {
			number()
		} else if node.Name == nil {
			h.restrict(plainOnly, insideName)
		}
	case *syntax.ArrayElem:
		if child == node.Index {
			number()
		}
	case *syntax.DeclClause:
		for _, argument := range node.Args {
			if argument.Name != nil || argument.Value == nil || !strings.HasPrefix(argument.Value.Lit(), "-") {
				continue
			}
			if options := argument.Value.Lit(); strings.Contains(options, "i") {
				h.restrict(integerOnly, insideArithmetic)
			} else if strings.ContainsAny(options, "aAn") && child.(*syntax.Assign).Array == nil {
				h.restrict(plainOnly, insideName)
			}
		}
	case *syntax.BinaryTest:
		switch node.Op {
		case syntax.TsEql, syntax.TsNeq, syntax.TsLeq, syntax.TsGeq, syntax.TsLss, syntax.TsGtr:
			h.restrict(integerOnly, insideArithmetic)
		}
	case *syntax.UnaryTest:
		if node.Op == syntax.TsVarSet || node.Op == syntax.TsRefVar {
			h.restrict(plainOnly, insideName)
		}
	case *syntax.CallExpr:
		if w, ok := child.(*syntax.Word); ok {
			restrictArgument(h, x.words(node.Args, nil), slices.Index(node.Args, w))
		}
	}
	return ""
}

func (x text) locateInRedirect(h *hole, r *syntax.Redirect, parent, child syntax.Node, direct bool) string {
	switch {
	case r.Op == syntax.DplIn || r.Op == syntax.DplOut:
		h.restrict(integerOnly, insideDescriptor)
		h.alwaysQuoted = true
		return ""
	case r.Op == syntax.WordHdoc:
	case r.Op != syntax.Hdoc && r.Op != syntax.DashHdoc:
		return ""
	case child == r.Word:
		return "in the delimiter of a here-document"
	default:
		delimiter, _ := x.words([]*syntax.Word{r.Word}, nil)[0].constant()
		h.documents = append(h.documents, document{delimiter, r.Op == syntax.DashHdoc})
		if direct && h.quoting == bare {
			if h.quoting = verbatim; r.Word.Lit() == delimiter {
				h.quoting = expanded
			}
		}
	}
	if call, ok := parent.(*syntax.Stmt).Cmd.(*syntax.CallExpr); ok && direct && readsCode(x.words(call.Args, nil)) {
		h.restrict(plainOnly, insideCode)
	}
	return ""
}

// restrictArgument limits a hole in argument i of a command that evaluates that argument.
func restrictArgument(h *hole, words []word, i int) {
	for i > 0 && (words[0].is("builtin") || words[0].is("command")) {
		words, i = words[1:], i-1
	}
	if i == 0 {
		return
	}
	name, _ := words[0].constant()
	switch {
	case name == "eval", name == "trap", name == "alias", i == codeArgument(words):
		h.restrict(plainOnly, insideCode)
	case name == "let":
		h.restrict(integerOnly, insideArithmetic)
	case name == "unset", name == "read", name == "mapfile", name == "readarray",
		name == "declare", name == "typeset", name == "local",
		(name == "printf" || name == "test" || name == "[") && words[i-1].is("-v"):
		h.restrict(plainOnly, insideName)
	}
}

// IsShell reports whether a program reads the language that Parse does.
func IsShell(program string) bool {
	return slices.Contains([]string{"sh", "bash", "dash", "ksh", "zsh"}, path.Base(program))
}

// codeArgument returns the index of the argument that a shell is given with -c, or -1.
func codeArgument(words []word) int {
	shell, inline := false, false
	for i, w := range words {
		value, _ := w.constant()
		switch {
		case !shell:
			shell = IsShell(value)
		case strings.HasPrefix(value, "-"):
			inline = inline || !strings.HasPrefix(value, "--") && strings.Contains(value, "c")
		case inline && !words[i-1].is("-o"):
			return i
		}
	}
	return -1
}

// readsCode reports whether a command is a shell that takes its commands from standard input.
func readsCode(words []word) bool {
	if len(words) == 0 {
		return false
	}
	name, _ := words[0].constant()
	return IsShell(name) && (len(words) > 1 && words[1].is("-s") || !slices.ContainsFunc(words[1:], func(w word) bool {
		value, _ := w.constant()
		return !strings.HasPrefix(value, "-")
	}))
}
