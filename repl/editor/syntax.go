package editor

import (
	"go/scanner"
	"go/token"
	"go/types"
	"iter"
	"slices"
	"strings"

	prompt "github.com/c-bata/go-prompt"
)

type lexeme struct {
	token  token.Token
	offset int
	text   string // for a name, literal or comment
}

// lexemes scans text as far as it is Go, without the semicolons that line ends imply.
func lexemes(text string) iter.Seq[lexeme] {
	return func(yield func(lexeme) bool) {
		file := token.NewFileSet().AddFile("", -1, len(text))
		var s scanner.Scanner
		s.Init(file, []byte(text), nil, scanner.ScanComments)
		for {
			position, kind, literal := s.Scan()
			if kind == token.SEMICOLON && literal == "\n" {
				continue
			}
			if kind == token.EOF || !yield(lexeme{kind, file.Offset(position), literal}) {
				return
			}
		}
	}
}

// unclosed reports whether l is a raw string or block comment that lacks its end.
func (l lexeme) unclosed() bool {
	switch {
	case strings.HasPrefix(l.text, "`"):
		return !strings.HasSuffix(l.text[1:], "`")
	case strings.HasPrefix(l.text, "/*"):
		return !strings.HasSuffix(l.text[2:], "*/")
	}
	return false
}

func inRawString(before string) bool {
	var last lexeme
	for l := range lexemes(before) {
		last = l
	}
	return last.token == token.STRING && last.unclosed()
}

// inBlock reports whether a brace at the end of some line is still open.
func inBlock(text string) bool {
	var open []int
	for l := range lexemes(text) {
		switch l.token {
		case token.LBRACE:
			open = append(open, l.offset)
		case token.RBRACE:
			open = open[:max(len(open)-1, 0)]
		}
	}
	return slices.ContainsFunc(open, func(offset int) bool {
		rest, _, _ := strings.Cut(text[offset+1:], "\n")
		code, _, _ := strings.Cut(rest, "//")
		return isBlank(code)
	})
}

func isCaseLabel(line string) bool {
	line = strings.TrimSpace(line)
	return strings.HasPrefix(line, "case ") || strings.HasPrefix(line, "default:")
}

// indentation returns the margin for a line that follows above and begins with start, much as
// gofmt would set it. ok is false within a raw string or comment, where blanks are content.
func indentation(above, start string) (margin string, ok bool) {
	var open []int // the offsets of open brackets
	var last lexeme
	for l := range lexemes(above) {
		switch l.token {
		case token.LPAREN, token.LBRACK, token.LBRACE:
			open = append(open, l.offset)
		case token.RPAREN, token.RBRACK, token.RBRACE:
			open = open[:max(len(open)-1, 0)]
		}
		if l.unclosed() {
			return "", false
		}
		if l.token != token.COMMENT {
			last = l
		}
	}
	if len(open) > 0 {
		line := above[strings.LastIndexByte(above[:open[len(open)-1]], '\n')+1:]
		margin = line[:len(line)-len(strings.TrimLeft(line, " \t"))]
		if strings.IndexAny(start, ")]}") == 0 || isCaseLabel(start) {
			return margin, true
		}
		margin += "\t"
	}
	if last.token == token.PERIOD || last.token.Precedence() > token.LowestPrec {
		margin += "\t"
	}
	return margin, true
}

// colours returns the colour of each byte of text. They are the terminal's own, so they suit its background.
func colours(text string) []prompt.Color {
	painted := make([]prompt.Color, len(text))
	paint := func(from, length int, colour prompt.Color) {
		for i := from; i < min(from+length, len(text)); i++ {
			painted[i] = colour
		}
	}
	if strings.HasPrefix(text, "!") {
		paint(0, 1, prompt.Purple)
		return painted
	}
	if strings.HasPrefix(text, ":") {
		command, _, _ := strings.Cut(text, " ")
		paint(0, len(command), prompt.Purple)
		return painted
	}
	previous := token.ILLEGAL
	for l := range lexemes(text) {
		paint(l.offset, len(l.text), l.colour(previous))
		previous = l.token
	}
	return painted
}

func (l lexeme) colour(previous token.Token) prompt.Color {
	switch {
	case l.token == token.COMMENT:
		return prompt.DarkGray
	case l.token == token.STRING || l.token == token.CHAR:
		return prompt.DarkGreen
	case l.token == token.ILLEGAL:
		return prompt.Red
	case l.token.IsKeyword():
		return prompt.Purple
	case l.token != token.IDENT && l.token.IsLiteral():
		return prompt.Brown
	case l.token == token.IDENT && previous != token.PERIOD && types.Universe.Lookup(l.text) != nil:
		return prompt.Cyan
	}
	return prompt.DefaultColor
}
