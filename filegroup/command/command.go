// Package command turns a command template into something that can be run.
//
// A Template is parsed once, from a bash line (Parse) or an argument list (ParseArgv), and then
// filled in for each file group. It answers three questions:
//
//   - What is the command? Fill quotes each value for the place where it stands, so that it
//     arrives as text, or refuses it where bash offers no such quoting.
//   - What is run? Script adds what makes any failing command fail the whole line, and
//     Pipeline tells when a line is so simple that it can do without bash.
//   - What does it depend on? Names lists the programs and absolute paths that it mentions.
//
// The package touches neither files nor processes.
package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/spell"
)

// maxLength bounds a command line, or one argument. Linux takes no argument above 128 KiB.
const maxLength = 96 << 10

// Values gives the value of a key, and whether there is one.
type Values func(key string) (string, bool)

// Template is a command with {{key}} marks in it. It is immutable.
type Template struct {
	line     text   // of a bash line
	argv     []text // of an argument list
	guards   []guard
	waits    bool
	direct   []directStage // nil if the line needs bash
	mentions mentions
}

// A text is source with the holes in it, in order.
type text struct {
	source string
	holes  []hole
}

// A hole is where a value goes.
type hole struct {
	key        string
	start, end int
	position
}

// UnknownKeyError reports a {{key}} that has no value.
type UnknownKeyError struct {
	Key   string
	Known []string // for the caller to fill in
}

func (e *UnknownKeyError) Error() string {
	return fmt.Sprintf(`unknown key {{%s}}%s; the keys are %s; if the braces belong to the command, write \{{%s}}`,
		e.Key, spell.Hint(e.Key, e.Known), strings.Join(e.Known, ", "), e.Key)
}

// ParseArgv reads a template that is a program and its arguments. No shell is involved.
func ParseArgv(argv []string) (*Template, error) { return parseArgv(argv, scan) }

// Literal is ParseArgv for arguments that are to be passed as they are, whatever braces they have.
func Literal(argv []string) (*Template, error) {
	return parseArgv(argv, func(argument string) text { return text{source: argument} })
}

func parseArgv(argv []string, scan func(string) text) (*Template, error) {
	if len(argv) == 0 || argv[0] == "" {
		return nil, errors.New("the command is empty; give a program and its arguments")
	}
	t := &Template{}
	words := make([]word, len(argv))
	for i, argument := range argv {
		if err := checkSource(argument); err != nil {
			return nil, err
		}
		t.argv = append(t.argv, scan(argument))
		words[i] = t.argv[i].word(0, len(t.argv[i].source), nil)
	}
	if code := codeArgument(words); code >= 0 {
		for i := range t.argv[code].holes {
			t.argv[code].holes[i].restrict(plainOnly, insideCode)
		}
	}
	t.mentions.addProgram(words, true)
	t.mentions.addArguments(words)
	return t, nil
}

func checkSource(source string) error {
	if len(source) > maxLength {
		return fmt.Errorf("the command is %d bytes long and the limit is %d; move it into a script", len(source), maxLength)
	}
	if strings.Contains(source, "\x00") {
		return errors.New("the command holds a NUL byte, which no program can be given")
	}
	return nil
}

// scan finds the holes in source and removes the backslash of each escaped one.
func scan(source string) text {
	var out strings.Builder
	var holes []hole
	backslashes := 0
	for i := 0; i < len(source); i++ {
		if source[i] == '\\' && backslashes%2 == 0 {
			if key := keyAt(source[i+1:]); key != "" {
				out.WriteString("{{" + key + "}}")
				i, backslashes = i+len(key)+4, 0
				continue
			}
		}
		if key := keyAt(source[i:]); key != "" {
			holes = append(holes, hole{key: key, start: out.Len(), end: out.Len() + len(key) + 4})
			out.WriteString("{{" + key + "}}")
			i, backslashes = i+len(key)+3, 0
			continue
		}
		if backslashes++; source[i] != '\\' {
			backslashes = 0
		}
		out.WriteByte(source[i])
	}
	return text{out.String(), holes}
}

// keyAt returns the key of the {{key}} with which s starts, or "".
func keyAt(s string) string {
	s, ok := strings.CutPrefix(s, "{{")
	if !ok {
		return ""
	}
	end := strings.IndexFunc(s, func(r rune) bool { return !isKeyRune(r) })
	if end <= 0 || !strings.HasPrefix(s[end:], "}}") || s[0] >= '0' && s[0] <= '9' {
		return ""
	}
	return s[:end]
}

// IsLine reports whether t is run by bash.
func (t *Template) IsLine() bool { return t.argv == nil }

// Uses reports whether t has a hole for key.
func (t *Template) Uses(key string) bool {
	uses := func(x text) bool {
		return slices.ContainsFunc(x.holes, func(h hole) bool { return h.key == key })
	}
	return uses(t.line) || slices.ContainsFunc(t.argv, uses)
}

// Fill returns the command as a person would type it into bash.
func (t *Template) Fill(values Values) (string, error) {
	if t.IsLine() {
		return t.line.fill(values, nil)
	}
	argv, err := t.Argv(values)
	if err != nil {
		return "", err
	}
	argv[0] = position{quoting: bare, leading: true}.quote(argv[0])
	for i := 1; i < len(argv); i++ {
		argv[i] = Quote(argv[i])
	}
	return strings.Join(argv, " "), nil
}

// Argv returns the arguments of a template that came from ParseArgv.
func (t *Template) Argv(values Values) ([]string, error) {
	argv := make([]string, len(t.argv))
	for i, argument := range t.argv {
		var err error
		if argv[i], err = argument.fill(values, nil); err != nil {
			return nil, err
		}
	}
	return argv, nil
}

// fill puts values into the holes, and the guards, which are in order, at their offsets.
func (x text) fill(values Values, guards []guard) (string, error) {
	if len(x.holes) == 0 && len(guards) == 0 {
		return x.source, nil
	}
	out := make([]byte, 0, len(x.source)+64)
	done := 0
	copyUpTo := func(offset int) {
		for ; len(guards) > 0 && guards[0].offset <= offset; guards = guards[1:] {
			out = append(append(out, x.source[done:guards[0].offset]...), guards[0].code...)
			done = guards[0].offset
		}
		out = append(out, x.source[done:offset]...)
	}
	var inDocuments []hole // with offsets into out
	for _, h := range x.holes {
		value, ok := values(h.key)
		if !ok {
			return "", &UnknownKeyError{Key: h.key}
		}
		if why := h.refuses(value); why != "" {
			return "", refusal(h.key, value, why)
		}
		copyUpTo(h.start)
		done, h.start = h.end, len(out)
		out = append(out, h.quote(value)...)
		if h.end = len(out); len(h.documents) > 0 {
			inDocuments = append(inDocuments, h)
		}
	}
	copyUpTo(len(x.source))
	filled := string(out)
	for _, h := range inDocuments {
		if why := h.breaksDocument(filled); why != "" {
			value, _ := values(h.key)
			return "", refusal(h.key, value, why)
		}
	}
	if len(filled) > maxLength {
		return "", fmt.Errorf("with its values the command is %d bytes long and the limit is %d; pass long values in a file", len(filled), maxLength)
	}
	return filled, nil
}

func refusal(key, value, why string) error {
	return fmt.Errorf("{{%s}} is %.80q, which %s", key, value, why)
}
