package task

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/secret"
)

const (
	lastLines = 10  // of a stream, in a message
	lineWidth = 400 // of one of them
	mostKinds = 5
)

// Failure is a task whose program did not succeed.
type Failure struct {
	Step, Group string
	Command     string
	ExitCode    int
	Problem     string // such as "exit status 1" or "timed out after 5s"
	Attempts    int
	// Stderr and Stdout are the last lines of those streams.
	Stderr, Stdout string
	// Folder holds the task's files as the program left them, and Script runs the command there again.
	// Both are empty if the folder could not be kept.
	Folder, Script string
	// Env is the whole environment of the program, for a shell in Folder. It must never be stored.
	Env []string

	kind    string
	holds   string // what the folder held, where that is the problem
	notKept string // why
	outside string // a file of the user's that the command looked for in its own folder
}

// Kind is equal for groups that failed in the same way.
func (f *Failure) Kind() string { return f.kind }

func (f *Failure) Error() string { return f.message(nil) }

func (f *Failure) message(alike []*Failure) string {
	var out strings.Builder
	field := func(name, text string) {
		if text != "" {
			text = strings.ReplaceAll(display.EscapeLines(secret.Scrub(text)), "\n", "\n"+strings.Repeat(" ", 11))
			fmt.Fprintf(&out, "\n  %-8s %s", name+":", text)
		}
	}
	fmt.Fprintf(&out, "group %s failed: %s", shortName(f.Group), display.Escape(f.Problem))
	if f.Attempts > 1 {
		fmt.Fprintf(&out, ", in the last of %d attempts", f.Attempts)
	}
	if len(f.Command) > 5*lineWidth {
		field("command", f.Command[:5*lineWidth]+display.Ellipsis)
	} else {
		field("command", f.Command)
	}
	if field("stderr", f.Stderr); f.Stderr == "" {
		field("stdout", f.Stdout)
	}
	field("files", f.holds)
	if f.outside != "" {
		field("hint", command.Quote(f.outside)+" is in the current folder, but a task's folder holds only its group's files;\n"+
			"add it with Attach or give its absolute path, and call a script in the script folder by its bare name")
	}
	if f.Folder != "" {
		field("folder", command.Quote(nearby(f.Folder))+"\n(cd there, and "+scriptPath+" runs the command again; or type :debug in the shell)")
	} else {
		field("folder", "not kept: "+f.notKept)
	}
	if len(alike) > 0 {
		names := make([]string, len(alike))
		for i, other := range alike {
			names[i] = shortName(other.Group)
		}
		fmt.Fprintf(&out, "\n  %d more failed in the same way: %s", len(alike), phrase.Few(names, 3))
	}
	return out.String()
}

func shortName(name string) string { return display.Cut(display.Escape(name), 80) }

// nearby gives a path relative to the current folder, if it lies within.
func nearby(path string) string {
	if dir, err := os.Getwd(); err == nil {
		if relative, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(relative) {
			return relative
		}
	}
	return path
}

type summary []*Failure

// Summary returns an error that tells each kind of failure once, or nil if there are none.
// errors.As finds the first failure in it.
func Summary(failures []*Failure) error {
	if len(failures) == 0 {
		return nil
	}
	return summary(slices.Clone(failures))
}

func (s summary) Unwrap() error { return s[0] }

func (s summary) Error() string {
	var kinds []string
	byKind := map[string][]*Failure{}
	for _, f := range s {
		if byKind[f.kind] == nil {
			kinds = append(kinds, f.kind)
		}
		byKind[f.kind] = append(byKind[f.kind], f)
	}
	var parts []string
	if len(s) > 1 {
		parts = append(parts, fmt.Sprintf("%d tasks failed", len(s)))
	}
	untold := len(s)
	for _, kind := range kinds[:min(len(kinds), mostKinds)] {
		alike := byKind[kind]
		i := max(0, slices.IndexFunc(alike, func(f *Failure) bool { return f.Folder != "" }))
		parts = append(parts, alike[i].message(slices.Concat(alike[:i], alike[i+1:])))
		untold -= len(alike)
	}
	if untold > 0 {
		parts = append(parts, fmt.Sprintf("%d more failed in other ways; `scishell log last` lists them all", untold))
	}
	return strings.Join(parts, "\n")
}

// describe completes a failure that has only its status and problem.
func (a *attempt) describe(f *Failure) {
	f.Step, f.Group, f.Command, f.Attempts, f.Env = a.spec.Step, a.group.Name(), a.task.Command, a.attempts, a.env.list
	f.Stderr, f.Stdout = a.lastWords(a.noise), a.lastWords(a.out)
	own := map[string]bool{}
	note := func(text string) {
		for word := range strings.FieldsSeq(text) {
			own[word] = true
		}
	}
	note(f.Group)
	for _, value := range a.group.InfoMap() {
		note(value)
	}
	for _, in := range a.inputs {
		note(in.Path)
	}
	f.outside = soughtOutside(f, own)
	said := gist(cmp.Or(f.Stderr, f.Stdout), own)
	if f.ExitCode == statusTimedOut || f.ExitCode == 0 {
		said = "" // it had no complaint, so its last words are chance
	}
	f.kind = fmt.Sprintf("%s\n%s\n%s", a.label, f.Problem, said)
}

// soughtOutside returns a relative path of the command that the program could not find, and that
// would have been right in the user's own folder.
func soughtOutside(f *Failure, own map[string]bool) string {
	complaints := slices.DeleteFunc(strings.Split(f.Stderr, "\n"), func(line string) bool {
		return !slices.ContainsFunc([]string{"no such file", "not found", "not exist", "open"}, func(words string) bool {
			return strings.Contains(strings.ToLower(line), words)
		})
	})
	for word := range strings.FieldsFuncSeq(f.Command, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`'"<>|;&()=`, r) }) {
		if own[word] || filepath.IsAbs(word) || !strings.Contains(strings.Join(complaints, "\n"), word) {
			continue
		}
		if info, err := os.Stat(word); err == nil && info.Mode().IsRegular() {
			return word
		}
	}
	return ""
}

// lastWords gives the end of a stream as a terminal would have left it, without colours.
func (a *attempt) lastWords(s *stream) string {
	tail := s.tail
	if a.encoding != nil {
		if decoded, err := a.encoding.NewDecoder().Bytes(tail); err == nil {
			tail = decoded
		}
	}
	return LastLines(tail, s.tailCut)
}

// LastLines gives what a Failure keeps of the end of a stream. cut says that more came before it.
func LastLines(tail []byte, cut bool) string {
	if i := bytes.IndexByte(bytes.TrimSpace(tail), '\n'); cut && i >= 0 {
		tail = tail[i+1:] // that line has lost its start
	}
	var lines []string
	for line := range strings.Lines(string(tail)) {
		line = strings.TrimRight(line, " \t\r\n")
		if line = withoutColours(line[strings.LastIndexByte(line, '\r')+1:]); line != "" {
			if len(line) > lineWidth {
				line = strings.ToValidUTF8(line[:lineWidth], "") + display.Ellipsis
			}
			lines = append(lines, line)
		}
	}
	return strings.Join(lines[max(0, len(lines)-lastLines):], "\n")
}

func withoutColours(line string) string {
	pieces := strings.Split(line, "\x1b[")
	for i, piece := range pieces[1:] {
		if rest := strings.TrimLeft(piece, "0123456789;"); strings.HasPrefix(rest, "m") || strings.HasPrefix(rest, "K") {
			pieces[i+1] = rest[1:]
		} else {
			pieces[i+1] = "\x1b[" + piece
		}
	}
	return strings.Join(pieces, "")
}

// gist reduces a complaint to the plain words of its most telling line: no numbers, no paths, nothing
// in quotes, and none of the group's own names.
func gist(text string, own map[string]bool) string {
	lines := strings.Split(text, "\n")
	telling := lines[len(lines)-1]
	for _, line := range lines {
		if strings.Contains(strings.ToLower(line), "error") {
			telling = line
		}
	}
	var words []string
	closing := ""
	for word := range strings.FieldsSeq(telling) {
		if first := []rune(word)[0]; closing == "" && strings.ContainsRune("'\"`‘“", first) {
			closing, word = "'\"`’”", strings.TrimPrefix(word, string(first))
		}
		if closing != "" {
			if strings.ContainsAny(word, closing) {
				closing = ""
			}
			continue
		}
		word = strings.Trim(word, ".,:;!?()[]")
		// Short words go too, lest a group called "a" differ from the others by its articles.
		if len(word) > 2 && !own[word] && !strings.ContainsFunc(word, func(r rune) bool { return !unicode.IsLetter(r) }) {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}
