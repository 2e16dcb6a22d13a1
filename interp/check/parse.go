package check

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"strings"

	"github.com/scishell/scishell/internal/place"
)

// Source is the text of a cell and where it comes from.
type Source struct {
	File string
	Line int // of the first line of Text
	Text string
}

// syntax is a parsed cell. Go has no grammar for a mix of declarations and statements, so the
// text is parsed twice, each time with the other kind blanked out.
type syntax struct {
	declarations *ast.File
	statements   *ast.File // one function; nil for a whole program
	endsInDecl   bool
}

func (s *syntax) body() *ast.BlockStmt {
	return s.statements.Decls[len(s.statements.Decls)-1].(*ast.FuncDecl).Body
}

type lexeme struct {
	offset int
	kind   token.Token
}

// syntaxError is the first thing wrong with a text.
type syntaxError struct {
	offset  int
	message string
}

// Incomplete reports whether text is the start of a cell that more lines could finish.
func Incomplete(text string) bool {
	text = clean(text)
	_, failure := parse(token.NewFileSet(), Source{Line: 1, Text: text})
	if failure == nil {
		return false
	}
	return failure.offset >= len(strings.TrimRight(text, " \t\r\n")) ||
		failure.message == "raw string literal not terminated" || failure.message == "comment not terminated"
}

// clean blanks out what may open a saved script but is not Go.
func clean(text string) string {
	text = strings.TrimPrefix(text, "\uFEFF")
	if strings.HasPrefix(text, "#!") {
		return "//" + text[2:]
	}
	return text
}

// parse returns as much of the tree as it could make, even with an error.
func parse(fset *token.FileSet, src Source) (*syntax, *syntaxError) {
	var first *syntaxError
	note := func(offset int, message string) {
		if first == nil || offset < first.offset {
			first = &syntaxError{offset, message}
		}
	}
	parseAs := func(before, text, after string) *ast.File {
		before += fmt.Sprintf("\n//line :%d:1\n", max(src.Line, 1))
		file, err := parser.ParseFile(fset, src.File, before+text+after, parser.SkipObjectResolution)
		var list scanner.ErrorList
		if errors.As(err, &list) {
			for _, e := range list {
				if offset := e.Pos.Offset - len(before); offset < len(text) {
					note(max(offset, 0), e.Msg)
				} else {
					note(len(text), "unexpected end of the cell")
				}
			}
		}
		return file
	}
	lexemes := scan(src.Text, note)
	if len(lexemes) > 0 && lexemes[0].kind == token.PACKAGE {
		return &syntax{declarations: parseAs("", src.Text, "")}, first
	}
	declarations, statements, endsInDecl := separate(src.Text, lexemes, note)
	tree := &syntax{endsInDecl: endsInDecl}
	tree.declarations = parseAs("package main", declarations, "")
	tree.statements = parseAs("package main; func _() {", statements, "\n}")
	if len(tree.statements.Decls) != 1 {
		tree.statements = parseAs("package main; func _() {", "", "\n}")
	}
	return tree, first
}

func scan(text string, note func(int, string)) []lexeme {
	file := token.NewFileSet().AddFile("", -1, len(text))
	var s scanner.Scanner
	s.Init(file, []byte(text), func(at token.Position, message string) { note(at.Offset, message) }, 0)
	var lexemes []lexeme
	for {
		pos, kind, _ := s.Scan()
		if kind == token.EOF {
			return lexemes
		}
		lexemes = append(lexemes, lexeme{file.Offset(pos), kind})
	}
}

// separate returns text with only its declarations, and with only its statements.
// Variable declarations count as statements: they take effect in order.
func separate(text string, lexemes []lexeme, note func(int, string)) (declarations, statements string, endsInDecl bool) {
	parts := [2][]byte{[]byte(text), []byte(text)}
	for start := 0; start < len(lexemes); {
		end, depth := start, 0
		for ; end < len(lexemes) && (depth > 0 || lexemes[end].kind != token.SEMICOLON); end++ {
			if depth += nesting(lexemes[end].kind); depth < 0 {
				note(lexemes[end].offset, "unexpected "+lexemes[end].kind.String())
				depth = 0
			}
		}
		from, to := lexemes[start].offset, len(text)
		if end+1 < len(lexemes) {
			to = lexemes[end+1].offset
		}
		other := parts[0]
		if endsInDecl = declares(lexemes[start:end]); endsInDecl {
			other = parts[1]
		}
		for i := from; i < to; i++ {
			if other[i] != '\n' {
				other[i] = ' '
			}
		}
		start = end + 1
	}
	return string(parts[0]), string(parts[1]), endsInDecl
}

func nesting(kind token.Token) int {
	switch kind {
	case token.LPAREN, token.LBRACK, token.LBRACE:
		return 1
	case token.RPAREN, token.RBRACK, token.RBRACE:
		return -1
	}
	return 0
}

// declares reports whether item is an import, constant, type, function or method.
func declares(item []lexeme) bool {
	if len(item) == 0 {
		return false
	}
	switch item[0].kind {
	case token.IMPORT, token.CONST, token.TYPE:
		return true
	case token.FUNC:
		rest := item[1:]
		if len(rest) > 0 && rest[0].kind == token.IDENT {
			return true
		}
		for i, depth := 0, 0; i < len(rest); i++ {
			if depth += nesting(rest[i].kind); depth == 0 { // past a receiver, or a literal's parameters
				return len(rest) > i+2 && rest[i+1].kind == token.IDENT && rest[i+2].kind == token.LPAREN
			}
		}
	}
	return false
}

// at ties the error to its place in src.
func (e *syntaxError) at(src Source) *place.Error {
	before := src.Text[:min(e.offset, len(strings.TrimRight(src.Text, " \t\r\n")))]
	return place.Errorf(place.Position{
		File:   src.File,
		Line:   max(src.Line, 1) + strings.Count(before, "\n"),
		Column: len(before) - strings.LastIndexByte(before, '\n'),
	}, "%s", e.message)
}
