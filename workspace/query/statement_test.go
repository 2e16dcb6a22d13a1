package query

import (
	"slices"
	"strings"
	"testing"
)

func TestStatementsEndOutsideQuotesAndComments(t *testing.T) {
	s, err := parse("/* ; */ SELECT 'it''s;', \"A;\", [b;] -- ;\nFROM é;; -- the end")
	if want := []string{"select", "it's;", "a;", "b;", "from", "é"}; err != nil || !slices.Equal(s.words, want) || !strings.HasSuffix(s.text, "é") {
		t.Errorf("got %q, %v", s, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("SELECT 'a''', \"b\" /* c */ FROM [d]; -- e")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := parse(text); err == nil {
			if again, err := parse(s.text); err != nil || again.text != s.text {
				t.Errorf("%q is cut to %q, and then to %q: %v", text, s.text, again.text, err)
			}
		}
	})
}
