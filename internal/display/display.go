// Package display makes text safe to show on a terminal, and measures it in columns.
package display

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"
)

// Ellipsis marks the place where text was cut.
const Ellipsis = "…"

// RuneWidth returns the number of columns that a printable character takes.
func RuneWidth(r rune) int {
	switch {
	case r < utf8.RuneSelf:
		return 1
	case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		return 0
	}
	// Terminals draw ambiguous characters narrow by default, whatever the locale.
	return (&runewidth.Condition{}).RuneWidth(r)
}

// Width returns the number of columns that one line of printable text takes.
func Width(text string) int {
	width := 0
	for _, r := range text {
		width += RuneWidth(r)
	}
	return width
}

// Cut shortens printable text to at most width columns, and marks it if it did.
func Cut(text string, width int) string {
	if width < 1 {
		return ""
	}
	used, fits := 0, 0
	for i, r := range text {
		if used < width {
			fits = i
		}
		if used += RuneWidth(r); used > width {
			return text[:fits] + Ellipsis
		}
	}
	return text
}

// Dedent trims text, and takes from its later lines the indentation that they share, as those of a
// command in a raw string do.
func Dedent(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	shared := len(text)
	for _, line := range lines[1:] {
		if rest := strings.TrimLeft(line, " \t"); rest != "" {
			shared = min(shared, len(line)-len(rest))
		}
	}
	for i := 1; i < len(lines); i++ {
		lines[i] = lines[i][min(shared, len(lines[i])):]
	}
	return strings.Join(lines, "\n")
}

// Unsafe reports whether a terminal would act on r, or reorder text for it, and not just draw it.
func Unsafe(r rune) bool {
	return unicode.IsControl(r) || r >= utf8.RuneSelf && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Escape makes text one printable line, writing control characters and invalid bytes as Go does.
func Escape(text string) string { return escape(text, "") }

// EscapeLines is like Escape, but keeps newlines and tabs.
func EscapeLines(text string) string { return escape(text, "\n\t") }

func escape(text, keep string) string {
	var escaped strings.Builder
	copied := 0
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&escaped, `%s\x%02x`, text[copied:i], text[i])
			copied = i + size
		case Unsafe(r) && !strings.ContainsRune(keep, r):
			escaped.WriteString(text[copied:i])
			escaped.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
			copied = i + size
		}
		i += size
	}
	if copied == 0 {
		return text
	}
	return escaped.String() + text[copied:]
}

// Columns returns the width of the terminal that w writes to, or 0 if it writes elsewhere.
// A writer that wraps another can pass its width on with a method Columns() int.
func Columns(w io.Writer) int {
	switch w := w.(type) {
	case interface{ Columns() int }:
		return w.Columns()
	case *os.File:
		width, _, err := term.GetSize(int(w.Fd()))
		if err != nil {
			return 0
		}
		if width <= 0 {
			return 80 // a terminal that nobody has told its size
		}
		return width
	}
	return 0
}

// Dumb reports whether the user's terminal cannot move its cursor.
func Dumb() bool { return os.Getenv("TERM") == "dumb" }

// Colourful reports whether w is a terminal on which the user wants colour.
func Colourful(w io.Writer) bool {
	return Columns(w) > 0 && !Dumb() && os.Getenv("NO_COLOR") == ""
}
