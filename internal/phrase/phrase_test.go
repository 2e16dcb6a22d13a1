package phrase

import (
	"strings"
	"testing"
	"time"
)

func TestPhrases(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Number(999), "999"}, {Number(1234567), "1,234,567"}, {Number(-123456), "-123,456"},
		{Plural(1, "row"), "1 row"}, {Plural(0, "row"), "0 rows"}, {Plural(1200, "row"), "1,200 rows"},
		{Few([]string{"a", "b"}, 2), "a, b"}, {Few([]string{"a", "b", "c"}, 2), "a, b and 1 more"},
		{Excerpt("a\tb"), `"a\tb"`}, {Excerpt(strings.Repeat("é", 41)), `"` + strings.Repeat("é", 40) + `"…`},
		{Duration(1500 * time.Millisecond), "1.5 s"}, {Duration(61 * time.Minute), "1 h 1 min"},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}
