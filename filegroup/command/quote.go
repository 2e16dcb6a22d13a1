package command

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"mvdan.cc/sh/v3/syntax"
)

// quoting is the way in which bash reads the characters at some place.
type quoting int

const (
	verbatim     quoting = iota // an argument list, or a here-document with a quoted delimiter
	bare                        // no quotes
	single                      // '...'
	double                      // "..."
	dollarSingle                // $'...'
	expanded                    // a here-document with a bare delimiter
	arithmetic
)

// A limit narrows the values that a place takes, where no quoting keeps a value from being code.
type limit int

const (
	anyText limit = iota
	plainOnly
	simpleOnly
	integerOnly
)

// A position is what decides how a value must be written at a hole.
type position struct {
	quoting   quoting
	limit     limit
	limitedBy string     // where the hole stands, and what to do about it
	documents []document // the here-documents around it

	// These matter to bare holes alone.
	alwaysQuoted  bool
	inPattern     bool   // its word has braces or brackets, between which punctuation means something
	leading       bool   // its word stands where a keyword or an assignment could
	before, after string // the rest of a leading word
}

// A document is a here-document.
type document struct {
	delimiter  string
	stripsTabs bool
}

const (
	insideArithmetic = "arithmetic, where bash would evaluate it"
	insideCode       = `text that is run as code; hand it over as an argument, as in sh -c 'cat "$1"' sh {{key}}`
	insideBackquotes = "backquotes; write $(...) instead"
	insideExpansion  = "${...}; assign it to a variable first"
	insideName       = "a place where bash reads a variable's name or a list"
	insideDescriptor = "place of a file descriptor; write &> to send both streams to a file"
	insideExtended   = "an extended pattern; assign it to a variable first"
)

var keywords = []string{"case", "coproc", "do", "done", "elif", "else", "esac", "fi", "for", "function",
	"if", "in", "select", "then", "time", "until", "while"}

func (p *position) restrict(l limit, where string) {
	if l > p.limit {
		p.limit, p.limitedBy = l, where
	}
}

// refuses says why value cannot stand at p, or returns "".
func (p position) refuses(value string) string {
	switch {
	case strings.Contains(value, "\x00"):
		return "holds a NUL byte and so cannot be given to a program"
	case p.limit == integerOnly && !isInteger(value):
		return "is not a plain whole number and so cannot stand in " + p.limitedBy
	case p.limit == simpleOnly && !madeOf(value, "_.-"), p.limit == plainOnly && !isPlain(value):
		return "cannot be kept as text in " + p.limitedBy
	case len(p.documents) > 0 && strings.ContainsAny(value, "\x01\x7f"):
		return "holds a control character that bash loses in a here-document; pass it as an argument"
	}
	return ""
}

// quote writes a value that p does not refuse.
func (p position) quote(value string) string {
	switch p.quoting {
	case bare:
		if p.needsQuotes(value) {
			return quoted(value)
		}
	case single:
		if !isPrintable(value) {
			return "'" + quoted(value) + "'"
		}
		return strings.ReplaceAll(value, "'", `'\''`)
	case double:
		if !isPrintable(value) {
			return `"` + quoted(value) + `"`
		}
		return backslashed(value, "\\$`\"")
	case dollarSingle:
		return escaped(value)
	case expanded:
		return backslashed(value, "\\$`")
	case arithmetic:
		if value[0] == '-' {
			return "(" + value + ")"
		}
	}
	return value
}

func (p position) needsQuotes(value string) bool {
	switch {
	case p.alwaysQuoted, !isPlain(value), p.inPattern && !madeOf(value, "_"):
		return true
	case p.leading:
		return strings.ContainsAny(value, "=+") || value[0] == '-' || slices.Contains(keywords, p.before+value+p.after)
	}
	return false
}

// Quote returns value as one bash word, in quotes only if it needs them.
func Quote(value string) string { return position{quoting: bare}.quote(value) }

func quoted(value string) string {
	switch {
	case !isPrintable(value):
		return "$'" + escaped(value) + "'"
	case strings.Contains(value, "'") && !strings.ContainsAny(value, "\\$`\"!"):
		return `"` + value + `"`
	}
	return "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
}

// escaped writes value for the inside of $'...'.
func escaped(value string) string {
	var out strings.Builder
	for len(value) > 0 {
		r, size := utf8.DecodeRuneInString(value)
		switch {
		case r == '\n':
			out.WriteString(`\n`)
		case r == '\t':
			out.WriteString(`\t`)
		case r == '\\' || r == '\'':
			out.WriteString(`\` + value[:1])
		case isPrintable(value[:size]):
			out.WriteString(value[:size])
		default:
			for _, b := range []byte(value[:size]) {
				fmt.Fprintf(&out, `\%03o`, b)
			}
		}
		value = value[size:]
	}
	return out.String()
}

func backslashed(value, special string) string {
	if !strings.ContainsAny(value, special) {
		return value
	}
	var out strings.Builder
	for _, b := range []byte(value) {
		if strings.IndexByte(special, b) >= 0 {
			out.WriteByte('\\')
		}
		out.WriteByte(b)
	}
	return out.String()
}

// breaksDocument says how the value at h, whose offsets are into filled, upsets a here-document.
// It can be judged only now, since a line may be made of several values and text between them.
func (h hole) breaksDocument(filled string) string {
	from, to := h.start, h.end
	for from > 0 && (filled[from-1] != '\n' || strings.HasSuffix(filled[:from], "\\\n")) {
		from--
	}
	for to < len(filled) && (filled[to] != '\n' || filled[to-1] == '\\') {
		to++
	}
	lines := strings.Split(filled[from:to], "\n")
	lines = append(lines, strings.Split(strings.ReplaceAll(filled[from:to], "\\\n", ""), "\n")...)
	value := filled[h.start:h.end]
	startsLine := strings.Trim(strings.ReplaceAll(filled[from:h.start], "\\\n", ""), "\t") == "" ||
		strings.HasSuffix(strings.TrimRight(filled[:h.start], "\t"), "\n")
	for _, d := range h.documents {
		if d.stripsTabs && (strings.Contains(value, "\n\t") || startsLine && strings.HasPrefix(value, "\t")) {
			return "would lose a tab to <<-; write << instead"
		}
		for _, line := range lines {
			if d.stripsTabs {
				line = strings.TrimLeft(line, "\t")
			}
			// Within $(...), bash also ends a document at a delimiter that a bracket follows.
			if rest, ok := strings.CutPrefix(line, d.delimiter); ok && (rest == "" || strings.Contains(rest, ")")) {
				return fmt.Sprintf("would end the here-document; choose another delimiter than %q", d.delimiter)
			}
		}
	}
	return ""
}

// IsName reports whether bash can have a variable of that name.
func IsName(name string) bool { return syntax.ValidName(name) }

func isKeyRune(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

// isPlain reports whether value means itself as an ordinary argument.
func isPlain(value string) bool { return madeOf(value, "_.-/,:+=@%") }

// madeOf reports whether value is not empty and has only letters, digits and that punctuation.
func madeOf(value, punctuation string) bool {
	for _, r := range value {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(punctuation, r) {
			return false
		}
	}
	return value != ""
}

// isInteger reports whether bash reads value as the decimal number that it seems to be.
func isInteger(value string) bool {
	digits := strings.TrimPrefix(value, "-")
	return value == "0" || digits != "" && len(digits) <= 18 && digits[0] != '0' && strings.Trim(digits, "0123456789") == ""
}

func isPrintable(value string) bool {
	return utf8.ValidString(value) && !strings.ContainsFunc(value, func(r rune) bool { return !unicode.IsPrint(r) })
}
