package assist

import (
	"go/scanner"
	"go/token"
	"slices"
	"strings"
	"unicode"
)

// marker is the name that stands at the cursor while an unfinished cell is checked.
const marker = "cursorˑ"

// cursor is what the text before the cursor says of its place, without any types.
type cursor struct {
	before  string
	open    []opening // outermost first
	last    token.Token
	literal string // the unfinished string or comment that the cursor is in, with its opening
}

// opening is a bracket, or the start of a clause, that has not been closed.
type opening struct {
	offset int
	closer string
}

const (
	headerEnd = " {}" // closes "if x"
	labelEnd  = ":"   // closes "case x"
)

func locate(before string) cursor {
	c := cursor{before: before}
	file := token.NewFileSet().AddFile("", -1, len(before))
	var s scanner.Scanner
	s.Init(file, []byte(before), nil, scanner.ScanComments)
	var earlier token.Token // the one before last
	for {
		position, kind, text := s.Scan()
		offset := file.Offset(position)
		switch {
		case kind == token.EOF:
			return c
		case kind == token.SEMICOLON && text == "\n":
			continue
		case offset+len(text) == len(before) && isUnfinished(kind, text):
			c.literal = text
			return c
		case kind == token.COMMENT:
			continue
		}
		c.step(kind, offset, earlier)
		earlier, c.last = c.last, kind
	}
}

func isUnfinished(kind token.Token, text string) bool {
	switch {
	case kind == token.COMMENT:
		return text[1] == '/' || !strings.HasSuffix(text[2:], "*/")
	case kind != token.STRING && kind != token.CHAR:
		return false
	}
	body, closed := strings.CutSuffix(text[1:], text[:1])
	backslashes := len(body) - len(strings.TrimRight(body, `\`))
	return !closed || text[0] != '`' && backslashes%2 == 1
}

func (c *cursor) step(kind token.Token, offset int, earlier token.Token) {
	push := func(closer string) { c.open = append(c.open, opening{offset: offset, closer: closer}) }
	pop := func(closer string) {
		if n := len(c.open); n > 0 && c.open[n-1].closer == closer {
			c.open = c.open[:n-1]
		}
	}
	switch kind {
	case token.IF, token.FOR, token.SWITCH, token.SELECT:
		push(headerEnd)
	case token.CASE:
		push(labelEnd)
	case token.COLON:
		pop(labelEnd)
	case token.LPAREN:
		push(")")
	case token.LBRACK:
		push("]")
	case token.LBRACE:
		if isLiteral := earlier == token.RBRACK && c.last == token.IDENT; !isLiteral { // as in range []int{
			pop(headerEnd)
		}
		push("}")
	case token.RPAREN, token.RBRACK, token.RBRACE:
		pop(kind.String())
	}
}

func (c cursor) inImport() bool {
	n := len(c.open)
	return c.last == token.IMPORT || n > 0 && strings.HasSuffix(strings.TrimSpace(c.before[:c.open[n-1].offset]), "import")
}

// word returns the name that ends at the cursor.
func (c cursor) word() string {
	return c.before[len(strings.TrimRightFunc(c.before, isNamePart)):]
}

func isNamePart(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

// closed returns text with all that is open closed again, so that it parses.
func closed(text string, open []opening) string {
	for _, o := range slices.Backward(open) {
		text += o.closer
	}
	return text
}
