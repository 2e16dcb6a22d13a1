package query

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const longestStatement = 1 << 20

var errReadOnly = errors.New("SQL here only reads: provenance cannot be changed; start the query with SELECT or WITH")

// statement is one SQL statement.
type statement struct {
	text  string
	words []string // its names, keywords and strings, unquoted and in lower case
}

func (s statement) mentions(name string) bool { return slices.Contains(s.words, strings.ToLower(name)) }

// parse finds a statement's words and its end, and leaves all else to SQLite.
func parse(text string) (statement, error) {
	switch {
	case len(text) > longestStatement:
		return statement{}, errors.New("the query is longer than 1 MB")
	case strings.Contains(text, "\x00"):
		return statement{}, errors.New("the query holds a NUL byte; if it comes from a file, save that as UTF-8")
	}
	s, ended := statement{text: text}, false
	for rest := text; rest != ""; {
		token := rest[:tokenLength(rest)]
		switch first := token[0]; {
		case first <= ' ' || strings.HasPrefix(token, "--") || strings.HasPrefix(token, "/*"):
		case first == ';' && !ended:
			s.text, ended = text[:len(text)-len(rest)], true
		case first == ';':
		case ended:
			return statement{}, errors.New("give one statement at a time; there is more after the semicolon")
		case closing(first) != "":
			end := closing(first)
			s.words = append(s.words, strings.ToLower(strings.ReplaceAll(strings.TrimSuffix(token[1:], end), end+end, end)))
		case inWord(rune(first)):
			s.words = append(s.words, strings.ToLower(token))
		}
		rest = rest[len(token):]
	}
	if len(s.words) == 0 {
		return statement{}, errors.New("the query is empty; try SELECT * FROM sessions")
	}
	switch first := s.words[0]; first {
	case "select", "with", "values", "explain", "pragma":
		return s, nil
	case "insert", "update", "delete", "replace", "create", "drop", "alter", "attach", "detach", "vacuum", "reindex", "analyze", "begin":
		return statement{}, errReadOnly
	default:
		return statement{}, fmt.Errorf("a query starts with SELECT or WITH, not %.40q; without a query, the views are listed", first)
	}
}

func inWord(r rune) bool {
	return r >= utf8.RuneSelf || r == '_' || r == '$' || r >= '0' && r <= '9' || r|0x20 >= 'a' && r|0x20 <= 'z'
}

// closing returns the quote that ends what first starts, if anything.
func closing(first byte) string {
	switch first {
	case '\'', '"', '`':
		return string(first)
	case '[':
		return "]"
	}
	return ""
}

func tokenLength(text string) int {
	through := func(from int, end string) int {
		if i := strings.Index(text[from:], end); i >= 0 {
			return from + i + len(end)
		}
		return len(text)
	}
	switch end := closing(text[0]); {
	case strings.HasPrefix(text, "--"):
		return through(2, "\n")
	case strings.HasPrefix(text, "/*"):
		return through(2, "*/")
	case end != "":
		n := through(1, end)
		for end != "]" && strings.HasPrefix(text[n:], end) { // a doubled quote stands for one
			n = through(n+1, end)
		}
		return n
	}
	return max(1, len(text)-len(strings.TrimLeftFunc(text, inWord)))
}

func quote(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
