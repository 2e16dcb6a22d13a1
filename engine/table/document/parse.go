package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
	textfile "github.com/scishell/scishell/store/text"
)

// errEnded means that the text stops within a value.
var errEnded = errors.New("the file ends in the middle of a value; it may have been cut short, so fetch or write it again")

const byteOrderMark = "\ufeff"

// parser reads JSON. The standard library's loses the order of keys and the line of a value, takes
// the last of two equal keys in silence, and refuses the NaN that Python writes.
type parser struct {
	text    string
	at      int
	line    int
	notUTF8 int      // the first line with a byte that was taken as Windows-1252
	members []Member // of the objects that are open
}

// Parse returns the one value in a text.
func Parse(text string) (any, error) {
	p := parser{text: text + " "}
	value, err := p.value(0)
	if _, more := p.next(); err == nil && more {
		err = p.unexpected("the end")
	}
	return value, err
}

// next skips white space, and returns the byte after it if there is one.
func (p *parser) next() (byte, bool) {
	for ; p.at < len(p.text); p.at++ {
		switch c := p.text[p.at]; {
		case c == '\n' || c == '\r' && !strings.HasPrefix(strings.TrimLeft(p.text[p.at:min(len(p.text), p.at+3)], "\r"), "\n"):
			p.line++
		case c == ' ' || c == '\t' || c == '\r' || c == '\x1e' || c == '\x1a': // the last two part records, and end a DOS file
		case c == byteOrderMark[0] && strings.HasPrefix(p.text[p.at:], byteOrderMark): // joined files keep theirs
			p.at += len(byteOrderMark) - 1
		default:
			return c, true
		}
	}
	return 0, false
}

func (p *parser) unexpected(wanted string) error {
	rest := p.text[p.at:]
	if !utf8.FullRuneInString(rest) {
		return errEnded
	}
	found := rest[:min(len(rest), 200)]
	if end := strings.IndexAny(found, "\r\n"); end >= 0 {
		found = found[:end]
	}
	remedy := ""
	switch first, _ := utf8.DecodeRuneInString(rest); {
	case first == '\'' || first == '“' || first == '”':
		remedy = `; JSON puts text between plain double quotes (")`
	case first == '/' || first == '#':
		remedy = "; JSON has no comments, so remove it"
	case first == '<':
		remedy = "; this looks like a web page or XML"
	case (first == '}' || first == ']') && strings.HasSuffix(strings.TrimSpace(p.text[:p.at]), ","):
		remedy = "; remove the comma before it"
	case strings.HasPrefix(rest, "True") || strings.HasPrefix(rest, "False") || strings.HasPrefix(rest, "None"):
		remedy = "; that is Python's spelling, so write the file with json.dump"
	}
	return fmt.Errorf("this is not JSON: %s stands where %s should%s", phrase.Excerpt(found), wanted, remedy)
}

func (p *parser) value(depth int) (any, error) {
	switch c, more := p.next(); {
	case !more:
		return nil, errEnded
	case c == '"':
		return p.quoted()
	case c != '{' && c != '[':
		return p.word()
	case depth >= table.MaxDepth:
		return nil, fmt.Errorf("objects and arrays are nested more than %d deep, which is the limit", table.MaxDepth)
	case c == '{':
		return p.object(depth + 1)
	}
	elements := []any{}
	for p.at++; ; {
		if done, err := p.between(']', len(elements) == 0); done || err != nil {
			return elements, err
		}
		element, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		elements = append(elements, element)
	}
}

// between moves to the next item of an object or array, or past its end.
func (p *parser) between(end byte, first bool) (done bool, err error) {
	switch c, more := p.next(); {
	case !more:
		return false, errEnded
	case c == end || c == ',' && !first:
		p.at++
		return c == end, nil
	case first:
		return false, nil
	}
	return false, p.unexpected("a comma or " + string(end))
}

func (p *parser) object(depth int) (any, error) {
	start := len(p.members)
	defer func() { p.members = p.members[:start] }()
	for p.at++; ; {
		if done, err := p.between('}', len(p.members) == start); err != nil {
			return nil, err
		} else if done {
			object := append(Object{}, p.members[start:]...)
			return object, distinct(object)
		}
		if c, _ := p.next(); c != '"' {
			return nil, p.unexpected("a key in double quotes")
		}
		name, err := p.quoted()
		if err != nil {
			return nil, err
		}
		if c, _ := p.next(); c != ':' {
			return nil, p.unexpected("a colon")
		}
		p.at++
		value, err := p.value(depth)
		if err != nil {
			return nil, err
		}
		p.members = append(p.members, Member{name, value})
	}
}

func distinct(object Object) error {
	const few = 32
	var seen map[string]bool
	if len(object) > few {
		seen = make(map[string]bool, len(object))
	}
	for i, m := range object {
		if seen[m.Name] || seen == nil && slices.ContainsFunc(object[:i], func(earlier Member) bool { return earlier.Name == m.Name }) {
			return fmt.Errorf("the object that ends here has the key %s twice; remove or rename one", phrase.Excerpt(m.Name))
		}
		if seen != nil {
			seen[m.Name] = true
		}
	}
	return nil
}

func (p *parser) quoted() (string, error) {
	escaped, plain := false, true
	for end := p.at + 1; end < len(p.text); end++ {
		switch c := p.text[end]; {
		case c == '"':
			quoted := p.text[p.at : end+1]
			p.at = end + 1
			if !plain && !utf8.ValidString(quoted) {
				cleaned, _ := textfile.Clean([]byte(quoted))
				if quoted = string(cleaned); p.notUTF8 == 0 {
					p.notUTF8 = p.line
				}
			}
			if escaped {
				return unescape(quoted)
			}
			return quoted[1 : len(quoted)-1], nil
		case c == '\\':
			escaped = true
			end++
		case c >= utf8.RuneSelf:
			plain = false
		case c == '\n' || c == '\r':
			return "", errors.New(`text in quotes is not closed on its line; add the quote, or write a line break as \n`)
		case c == 0:
			return "", errors.New("the line holds a NUL byte, so the file is damaged; fetch or write it again")
		}
	}
	return "", errEnded
}

func unescape(quoted string) (text string, err error) {
	if json.Unmarshal([]byte(strings.ReplaceAll(quoted, "\t", `\t`)), &text) != nil {
		err = fmt.Errorf(`the text %s has a bad escape or a control character; write a backslash as \\`, phrase.Excerpt(quoted[1:len(quoted)-1]))
	}
	return text, err
}

func (p *parser) word() (any, error) {
	end := p.at
	for ; end < len(p.text); end++ {
		if c := p.text[end]; (c < '0' || c > '9') && (c|0x20 < 'a' || c|0x20 > 'z') && c != '.' && c != '-' && c != '+' {
			break
		}
	}
	var value any
	switch word := p.text[p.at:end]; word {
	case "null":
	case "true", "false":
		value = word == "true"
	case "NaN", "Infinity", "-Infinity":
		value = nonFinites[word]
	default:
		if value = Number(word); value == nil && end < len(p.text) {
			return nil, p.unexpected("a value")
		}
	}
	if end == len(p.text) { // it may go on
		return nil, errEnded
	}
	p.at = end
	return value, nil
}

// Number returns the value of a number in JSON's notation, or nil. One that neither an int64 nor a
// float64 can hold stays text.
func Number(word string) any {
	digits := strings.TrimPrefix(word, "-")
	if digits == "" || digits[0] < '0' || digits[0] > '9' {
		return nil
	}
	if digits[0] != '0' {
		if whole, err := strconv.ParseInt(word, 10, 64); err == nil {
			return whole
		}
	}
	switch {
	case !json.Valid([]byte(word)):
		return nil
	case digits == "0":
		return int64(0)
	case !strings.ContainsAny(word, ".eE"):
		return word
	}
	if number, _ := strconv.ParseFloat(word, 64); !math.IsInf(number, 0) {
		return number
	}
	return word
}
