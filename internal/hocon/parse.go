// Package hocon reads HOCON, and so JSON too, from people who are not trusted with the machine.
//
// The text is all that it reads: there are no includes, and a substitution never falls back on the
// environment. parse.go makes a tree in which repeated keys lie in layers, resolve.go fills in its
// substitutions, and config.go gives out the values.
package hocon

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// MaxDepth is how deeply objects and arrays may lie within each other.
const MaxDepth = 64

// A node is one of the types below, or a string, json.Number, bool or nil.
type node any

type (
	object map[string]node
	array  []node
	// gap is the blanks between two parts of a value.
	gap       string
	reference struct {
		path     []string
		optional bool
		at       int
	}
	concatenation struct {
		parts []node
		at    int
	}
	// appendix is the right side of +=.
	appendix struct {
		item node
		at   int
	}
	// layered is a key that was set twice, where only resolving can tell what remains of under.
	layered struct{ under, top node }
)

// mistake is what the parser and the resolver panic with.
type mistake struct {
	at      int
	message string
}

func failAt(at int, format string, args ...any) { panic(mistake{at, fmt.Sprintf(format, args...)}) }

// catch turns a mistake in text into an error with its line and column.
func catch(text string, err *error) {
	switch m := recover().(type) {
	case nil:
	case mistake:
		before := text[:m.at]
		column := utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]) + 1
		*err = fmt.Errorf("line %d, column %d: %s", strings.Count(before, "\n")+1, column, m.message)
	default:
		panic(m)
	}
}

// Parse reads a configuration. Empty text is an empty one.
func Parse(text string) (config *Config, err error) {
	if !strings.Contains(text, "\n") {
		text = strings.ReplaceAll(text, "\r", "\n") // as old Macs end lines
	}
	defer catch(text, &err)
	for at, r := range text {
		if r == 0 || r == utf8.RuneError && !strings.HasPrefix(text[at:], string(utf8.RuneError)) {
			failAt(at, "this is not UTF-8 text; save it as that")
		}
	}
	p := &parser{text: text}
	p.skipLines()
	var root object
	switch {
	case p.has("["):
		p.fail("a configuration is an object, not an array; give the array a key")
	case p.take("{"):
		root = p.fields("}")
	default:
		root = p.fields("")
	}
	if p.skipLines(); !p.done() {
		p.fail("there is %s after the closing brace", p.next())
	}
	return &Config{values: resolveAll(root)}, nil
}

type parser struct {
	text      string
	at, depth int
}

func (p *parser) fail(format string, args ...any) { failAt(p.at, format, args...) }
func (p *parser) done() bool                      { return p.at == len(p.text) }
func (p *parser) has(s string) bool               { return strings.HasPrefix(p.text[p.at:], s) }

func (p *parser) take(s string) bool {
	found := p.has(s)
	if found {
		p.at += len(s)
	}
	return found
}

// next names what comes next, for a message.
func (p *parser) next() string {
	switch r, _ := utf8.DecodeRuneInString(p.text[p.at:]); {
	case p.done():
		return "the end of the text"
	case r == '\n':
		return "the end of the line"
	default:
		return fmt.Sprintf("%q", r)
	}
}

func (p *parser) while(accept func(rune) bool) string {
	start := p.at
	for !p.done() {
		r, size := utf8.DecodeRuneInString(p.text[p.at:])
		if !accept(r) {
			break
		}
		p.at += size
	}
	return p.text[start:p.at]
}

func isBlank(r rune) bool { return r != '\n' && (unicode.IsSpace(r) || r == '\uFEFF') }

func (p *parser) atComment() bool { return p.has("#") || p.has("//") }

// skipLines passes blanks, comments and line ends, and reports whether there was a line end.
func (p *parser) skipLines() (broken bool) {
	for {
		if p.while(isBlank); p.atComment() {
			p.while(func(r rune) bool { return r != '\n' })
		}
		if !p.take("\n") {
			return broken
		}
		broken = true
	}
}

// items calls item for each field or element up to closer, which is empty at the top.
func (p *parser) items(closer string, item func()) {
	opened := max(p.at-1, 0)
	defer p.descend(1)()
	for separated := true; ; {
		separated = p.skipLines() || separated
		switch {
		case closer == "" && p.done(), closer != "" && p.take(closer):
			return
		case p.done():
			failAt(opened, "this bracket is never closed with %s", closer)
		case !separated:
			p.fail("did not expect %s; if it is part of a value, put the value in double quotes", p.next())
		}
		item()
		separated = p.skipLines()
		separated = p.take(",") || separated
	}
}

func (p *parser) descend(levels int) (ascend func()) {
	if p.depth += levels; p.depth > MaxDepth {
		p.fail("objects and arrays may lie %d deep, and no deeper", MaxDepth)
	}
	return func() { p.depth -= levels }
}

func (p *parser) fields(closer string) object {
	fields := object{}
	p.items(closer, func() {
		start := p.at
		if p.take("include") && p.while(isBlank) != "" && includeTarget().MatchString(p.text[p.at:]) {
			failAt(start, "a configuration cannot include files or addresses; put their content here")
		}
		p.at = start
		path := p.path()
		defer p.descend(len(path) - 1)()
		end := p.at
		p.skipLines()
		var value node
		switch {
		case p.take("+="):
			value = &appendix{p.value(), start}
		case p.take("="), p.take(":"), p.has("{"):
			value = p.value()
		default:
			p.at = end
			p.fail("expected = or : after the key, not %s", p.next())
		}
		for i := len(path) - 1; i >= 0; i-- {
			value = object{path[i]: value}
		}
		overlay(fields, value)
	})
	return fields
}

var includeTarget = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^("|(file|url|classpath|required)\()`) })

// overlay returns what a key holds once it has been set to under and then to top. It uses both up.
func overlay(under, top node) node {
	switch top := top.(type) {
	case object:
		switch under := under.(type) {
		case object:
			for key, value := range top {
				if earlier, set := under[key]; set {
					value = overlay(earlier, value)
				}
				under[key] = value
			}
			return under
		case *reference, *concatenation, *layered:
			return &layered{under, top}
		}
	case *layered:
		lowest := top
		for next, ok := lowest.under.(*layered); ok; next, ok = lowest.under.(*layered) {
			lowest = next
		}
		lowest.under = overlay(under, lowest.under)
	case *reference, *concatenation, *appendix:
		return &layered{under, top}
	}
	return top
}

// path reads a key, whose dots outside quotes part its names.
func (p *parser) path() (names []string) {
	var name strings.Builder
	named := false
	endName := func() {
		if !named {
			p.fail("expected a key, not %s", p.next())
		}
		names, named = append(names, name.String()), false
		name.Reset()
	}
	for blanks := ""; ; blanks = p.while(isBlank) {
		if p.has(`"`) {
			name.WriteString(blanks + p.quoted())
			named = true
		} else if p.has(".") {
			name.WriteString(blanks)
			endName()
			p.at++
		} else if word := p.unquoted("."); word != "" {
			name.WriteString(blanks + word)
			named = true
		} else {
			endName()
			return names
		}
	}
}

func (p *parser) unquoted(stops string) string {
	return p.while(func(r rune) bool {
		return r != '\n' && !isBlank(r) && !strings.ContainsRune("$\"{}[]:=,+#`^?!@*&\\", r) && !strings.ContainsRune(stops, r) && !p.has("//")
	})
}

func (p *parser) quoted() string {
	start := p.at
	if p.take(`"""`) {
		length := strings.Index(p.text[p.at:], `"""`)
		if length < 0 {
			failAt(start, `this string is never closed with """`)
		}
		p.at += length
		p.while(func(r rune) bool { return r == '"' }) // all but the last three are its own
		return p.text[start+3 : p.at-3]
	}
	for p.at++; !p.take(`"`); p.at++ {
		if p.take(`\`); p.done() || p.has("\n") {
			failAt(start, `this string is not closed on its line; one of several lines goes between """`)
		}
	}
	var text string
	if json.Unmarshal([]byte(strings.ReplaceAll(p.text[start:p.at], "\t", `\t`)), &text) != nil {
		failAt(start, `this string has a control character or an unknown escape; write a backslash as \\`)
	}
	return text
}

var number = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?`) })

// value reads all the parts that stand side by side on a line.
func (p *parser) value() node {
	p.skipLines()
	whole := &concatenation{at: p.at}
	for blanks := ""; ; blanks = p.while(isBlank) {
		part, found := p.part()
		if !found {
			break
		}
		if blanks != "" {
			whole.parts = append(whole.parts, gap(blanks))
		}
		whole.parts = append(whole.parts, part)
	}
	switch len(whole.parts) {
	case 0:
		p.fail("expected a value, not %s; text with punctuation goes in double quotes", p.next())
	case 1:
		return whole.parts[0]
	}
	return whole
}

func (p *parser) part() (_ node, found bool) {
	start := p.at
	switch {
	case p.take("{"):
		return p.fields("}"), true
	case p.take("["):
		elements := array{}
		p.items("]", func() { elements = append(elements, p.value()) })
		return elements, true
	case p.has(`"`):
		return p.quoted(), true
	case p.take("${"):
		ref := &reference{optional: p.take("?"), at: start}
		p.while(isBlank)
		if ref.path = p.path(); !p.take("}") {
			p.fail("expected the } of the substitution, not %s", p.next())
		}
		return ref, true
	}
	digits := number().FindString(p.text[p.at:])
	p.at += len(digits)
	switch word := digits + p.unquoted(""); word {
	case "":
		return nil, false
	case digits:
		return json.Number(word), true
	case "true", "false":
		return word == "true", true
	case "null":
		return nil, true
	default:
		return word, true
	}
}
