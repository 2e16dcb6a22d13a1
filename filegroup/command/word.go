package command

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// A word is an argument as far as it can be known without running anything.
type word []piece

type piece struct {
	kind pieceKind
	text string
}

type pieceKind int

const (
	literal  pieceKind = iota
	wildcard           // text with an unquoted *, ? or [
	key                // a {{key}}
	variable           // of the environment
	unknown
)

// maxPieces bounds a word, which variables that are made of variables could double at each step.
const maxPieces = 256

// word returns the source between two offsets, with its text passed through unquote if that is set.
func (x text) word(start, end int, unquote func(string) piece) word {
	if unquote == nil {
		unquote = func(s string) piece { return piece{literal, s} }
	}
	if end = min(end, len(x.source)); start > end {
		return word{{kind: unknown}}
	}
	var w word
	for _, h := range x.holesIn(start, end) {
		w = append(w, unquote(x.source[start:h.start]), piece{key, h.key})
		start = min(h.end, end)
	}
	return append(w, unquote(x.source[start:end]))
}

// words reads arguments, given what the line has assigned to variables so far.
func (x text) words(arguments []*syntax.Word, assigned map[string]word) []word {
	words := make([]word, len(arguments))
	for i, argument := range arguments {
		w := x.parts(argument.Parts, assigned, false)
		if len(w) > maxPieces {
			w = word{{kind: unknown}}
		}
		if lit, ok := argument.Parts[0].(*syntax.Lit); ok && strings.HasPrefix(lit.Value, "~/") && w[0].text != "" {
			w[0].text = w[0].text[1:]
			w = append(word{{variable, "HOME"}}, w...)
		}
		words[i] = w
	}
	return words
}

func (x text) parts(parts []syntax.WordPart, assigned map[string]word, inQuotes bool) word {
	var w word
	for _, part := range parts {
		start, end := span(part)
		switch part := part.(type) {
		case *syntax.Lit:
			w = append(w, x.word(start, end, func(s string) piece { return unescape(s, inQuotes) })...)
		case *syntax.SglQuoted:
			switch {
			case !part.Dollar:
				w = append(w, x.word(start+1, end-1, nil)...)
			case !strings.Contains(part.Value, `\`):
				w = append(w, x.word(start+2, end-1, nil)...)
			default:
				w = append(w, piece{kind: unknown})
			}
		case *syntax.DblQuoted:
			w = append(w, x.parts(part.Parts, assigned, true)...)
		case *syntax.ParamExp:
			w = append(w, valueOf(part, assigned)...)
		default:
			w = append(w, piece{kind: unknown})
		}
	}
	return w
}

func valueOf(p *syntax.ParamExp, assigned map[string]word) word {
	if p.Param == nil || !syntax.ValidName(p.Param.Value) || p.Excl || p.Length ||
		p.Index != nil || p.Slice != nil || p.Repl != nil || p.Exp != nil {
		return word{{kind: unknown}}
	}
	if value, ok := assigned[p.Param.Value]; ok {
		return value
	}
	return word{{variable, p.Param.Value}}
}

func unescape(s string, inQuotes bool) piece {
	var out strings.Builder
	kind := literal
	for i := 0; i < len(s); i++ {
		switch {
		case s[i] == '\\' && i+1 < len(s) && (!inQuotes || strings.IndexByte("\\$`\"\n", s[i+1]) >= 0):
			if i++; s[i] == '\n' {
				continue
			}
		case !inQuotes && (s[i] == '*' || s[i] == '?' || s[i] == '{' || s[i] == '[' && len(s) > 1):
			kind = wildcard
		}
		out.WriteByte(s[i])
	}
	return piece{kind, out.String()}
}

// constant returns the value of a word that is the same for every task.
func (w word) constant() (string, bool) {
	var out strings.Builder
	for _, p := range w {
		if p.kind > wildcard {
			return "", false
		}
		out.WriteString(p.text)
	}
	return out.String(), true
}

func (w word) is(value string) bool {
	constant, ok := w.constant()
	return ok && constant == value
}

func (w word) has(kind pieceKind) bool {
	for _, p := range w {
		if p.kind == kind {
			return true
		}
	}
	return false
}

// value returns what w comes to, if that can be known.
func (w word) value(values, environment Values) (string, bool) {
	out := ""
	for _, p := range w {
		text, ok := p.text, p.kind != unknown
		switch p.kind {
		case key:
			text, ok = values(p.text)
		case variable:
			text, ok = environment(p.text)
		}
		if !ok {
			return "", false
		}
		out += text
	}
	return out, true
}
