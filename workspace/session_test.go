package workspace

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scishell/scishell/provenance"
)

func TestSessionsAreFoundByWhatUsersCallThem(t *testing.T) {
	sessions := []provenance.Session{{ID: "ab12"}, {ID: "ab34", Name: "tuned"}, {ID: "cd56", Name: "tuned"}, {ID: "ef78", Name: "cd"}}
	for name, want := range map[string]string{
		"last": "ab12", "last~0": "ab12", "last~3": "ef78", "ab3": "ab34", "tuned": "ab34", "cd": "ef78", "cd5": "cd56",
		"last~4":  "has 4 sessions",
		"last~-1": "is last~1",
		"ab":      "several sessions (ab12, ab34)",
		"tunde":   "tuned",
		"":        "no session",
		"zzzzzz":  "`scishell log` lists them",
	} {
		i, err := findSession(sessions, name)
		if got := sessions[i].ID; (err == nil && got != want) || (err != nil && !strings.Contains(err.Error(), want)) {
			t.Errorf("%q gives %s, %v; want %s", name, got, err, want)
		}
	}
}

func TestTargetsSplitAtTheirLastNumber(t *testing.T) {
	for target, want := range map[string]string{
		"a.txt": "a.txt 0 false", "a.txt:3": "a.txt 3 true", "chr1:5:7": "chr1:5 7 true", "sizes[2]": "sizes 2 true",
		":3": ":3 0 false", "a:": "a: 0 false", "a:-1": "a:-1 0 false", "a:99999999999999999999": "a:99999999999999999999 0 false",
	} {
		name, number, numbered := splitTarget(target)
		if got := fmt.Sprint(name, " ", number, " ", numbered); got != want {
			t.Errorf("%q splits into %s, want %s", target, got, want)
		}
	}
}
