package editor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	prompt "github.com/c-bata/go-prompt"
	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/testenv"
)

// braces is a language whose cells end when their braces and backquotes are closed.
type braces struct{}

func (braces) Incomplete(text string) bool {
	return strings.Count(text, "{") > strings.Count(text, "}") || strings.Count(text, "`")%2 == 1 ||
		strings.HasSuffix(strings.TrimSpace(text), ".")
}

func (braces) Complete(before, _ string) (string, []prompt.Suggest) {
	word := before[len(strings.TrimRightFunc(before, isWord)):]
	if word == "" {
		return "", nil
	}
	return word, prompt.FilterHasPrefix([]prompt.Suggest{{Text: "Count"}, {Text: "CountByValue"}, {Text: "Filter"}}, word, false)
}

func (braces) Hint(string) string { return "" }

// press applies keys, each a rune or one of go-prompt's sequences, and returns the text with | for its cursor.
func press(d *draft, keys ...string) (text string, last outcome) {
	for _, typed := range keys {
		switch {
		case strings.HasPrefix(typed, "\x1b["):
			last = d.apply(event{key: keyOf([]byte(typed))})
		case strings.HasPrefix(typed, "alt-"):
			last = d.apply(event{key: prompt.NotDefined, alt: true, text: typed[len("alt-"):]})
		default:
			for _, r := range typed {
				ev := event{key: prompt.NotDefined, text: string(r)}
				if r < ' ' || r == 0x7f {
					ev = event{key: keyOf([]byte{byte(r)})}
				}
				last = d.apply(ev)
			}
		}
	}
	s := d.snapshot()
	return s.before + "|" + s.after, last
}

const up, down, left, del = "\x1b[A", "\x1b[B", "\x1b[D", "\x1b[3~"

func testDraft() *draft {
	history := &History{entries: []string{"x := 1", "for {\n\tWork()\n}", "x + 1", "y"}}
	return newDraft(braces{}, history, new(string))
}

func TestKeys(t *testing.T) {
	for name, c := range map[string]struct {
		keys    []string
		want    string
		outcome outcome
	}{
		"indents":             {[]string{"if a {\rswitch {\rcase b:\rc()\r}\r}\r"}, "if a {\n\tswitch {\n\tcase b:\n\t\tc()\n\t}\n}|", submit},
		"continues a chain":   {[]string{"a.\rb().\r"}, "a.\n\tb().\n\t|", carryOn},
		"leaves raw strings":  {[]string{"{ `\r}\t1"}, "{ `\n}\t1|", carryOn},
		"splits an early row": {[]string{"{\r}", up, "\r"}, "{\n\t|\n}", carryOn},
		"crosses lines":       {[]string{"{\r}", left, left, del}, "{|}", carryOn},
		"deletes characters":  {[]string{"日本e\u0301語", left, "\x7f\x01", del}, "|本語", carryOn},
		"clips and yanks":     {[]string{"one two three\x17\x17\x01\x19"}, "two three|one ", carryOn},
		"moves by words":      {[]string{"a.Map(f)", "alt-b", "alt-b", "alt-d"}, "a.|(f)", carryOn},
		"transposes":          {[]string{"aé\x14"}, "éa|", carryOn},
		"undoes":              {[]string{"abc\x15xy\x1f\x1f"}, "abc|", carryOn},
		"leaves when empty":   {[]string{"a\x01\x04\x04"}, "|", leave},
		"recalls by prefix":   {[]string{"x", up, up}, "x := 1|", carryOn},
		"returns to draft":    {[]string{"x", up, down}, "x|", carryOn},
		"climbs an entry":     {[]string{up, up, up, up}, "for {\n|\tWork()\n}", carryOn},
		"keeps its column":    {[]string{"日本語{\x0f\x7f\x0f\x15abcd", up, up}, "日本|語{\n\nabcd", carryOn},
		"searches":            {[]string{"\x12x\x12"}, "|x := 1", carryOn},
		"runs what it found":  {[]string{"\x12work\r"}, "for {\n\tWork()\n}|", submit},
		"gives up a search":   {[]string{"a\x12x\x07"}, "a|", carryOn},
		"completes":           {[]string{"a.F\t("}, "a.Filter(|", carryOn},
		"cycles":              {[]string{"C\t\t\t\r"}, "CountByValue|", carryOn},
		"narrows a menu":      {[]string{"C\tB\t"}, "CountByValue|", carryOn},
	} {
		if got, outcome := press(testDraft(), c.keys...); got != c.want || outcome != c.outcome {
			t.Errorf("%s: got %q and %d, want %q and %d", name, got, outcome, c.want, c.outcome)
		}
	}
}

func TestACellCopiedFromTheScreenLosesItsLabels(t *testing.T) {
	for pasted, want := range map[string]string{
		"sci[12]> if a {\n     ...     b()\n     ...\n     ... }\n": "if a {\n    b()\n\n}\n",
		"s := `\n... and so on\n`":                                  "s := `\n... and so on\n`",
		"a[1]> b":                                                   "a[1]> b",
	} {
		if got := withoutLabels(pasted); got != want {
			t.Errorf("%q became %q", pasted, got)
		}
	}
}

func TestAnyKeysInAnyWindowStayOnScreen(t *testing.T) {
	keys := []string{up, down, left, del, "\x1b[C", "\x1b[Z", "alt-b", "alt-d", "日", "e\u0301", "\u202e", "{", "}", "`", " ", "C", "x", "\x7f"}
	for control := range rune(' ') {
		keys = append(keys, string(control))
	}
	testenv.Check(t, func(t *rapid.T) {
		d, top := testDraft(), 0
		width, height := rapid.IntRange(4, 40).Draw(t, "width"), rapid.IntRange(1, 12).Draw(t, "height")
		for _, typed := range rapid.SliceOfN(rapid.SampledFrom(keys), 20, 200).Draw(t, "keys") {
			text, _ := press(d, typed)
			rows, cursor := d.view("sci[1]> ", true).layout(width, height, &top)
			if !utf8.ValidString(text) || len(rows) > height || cursor.row < 0 || cursor.row >= len(rows) || cursor.column > width {
				t.Fatalf("%q: %d rows, cursor at %v", text, len(rows), cursor)
			}
			for _, r := range rows {
				if r.width() > width || slices.ContainsFunc(r, func(s span) bool { return s.text != display.Escape(s.text) }) {
					t.Fatalf("%q: bad row %v", text, r)
				}
			}
		}
	})
}

func TestHistoryLasts(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history")
	reopen := func() *History {
		h, err := OpenHistory(path)
		if err != nil {
			t.Fatal(err)
		}
		return h
	}
	add := func(h *History, entry string) {
		if err := h.Add(entry, entry); err != nil {
			t.Fatal(err)
		}
	}
	write := func(text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}

	write(historyHeader + "\n\"a\"\n\"cut sh")
	one, other := reopen(), reopen()
	add(one, "b {\n}")
	add(other, "c")
	add(other, "c")
	if got := reopen().entries; !slices.Equal(got, []string{"a", "b {\n}", "c"}) {
		t.Errorf("got %q", got)
	}

	write(historyHeader + "\n" + strings.Repeat("\"old\"\n", 2*historyLength) + "\"new\"\n")
	reopen()
	if got := reopen().entries; len(got) != historyLength || got[len(got)-1] != "new" {
		t.Errorf("trimmed to %d entries", len(got))
	}

	write(historyKind + "2\n")
	h, err := OpenHistory(path)
	add(h, "d")
	if data, _ := os.ReadFile(path); err == nil || string(data) != historyKind+"2\n" {
		t.Errorf("a newer file gave %v, and became %q", err, data)
	}
}
