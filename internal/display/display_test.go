package display

import "testing"

func TestCut(t *testing.T) {
	for _, c := range []struct {
		text  string
		width int
		want  string
	}{
		{"abc", 3, "abc"}, {"abcd", 3, "ab…"}, {"abc", 1, "…"}, {"abc", 0, ""},
		{"日本語", 6, "日本語"}, {"日本語", 5, "日本…"}, {"日本語", 4, "日…"}, {"e\u0301e\u0301x", 3, "e\u0301e\u0301x"},
	} {
		if got := Cut(c.text, c.width); got != c.want {
			t.Errorf("Cut(%q, %d) = %q, want %q", c.text, c.width, got, c.want)
		}
	}
}

func TestEscape(t *testing.T) {
	const text = "é\t\x1b]0;x\a\xff\u009b\u202e\r\n"
	if got, want := Escape(text), `é\t\x1b]0;x\a\xff\u009b\u202e\r\n`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got, want := EscapeLines(text), "é\t"+`\x1b]0;x\a\xff\u009b\u202e\r`+"\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
