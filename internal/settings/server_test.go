package settings

import (
	"testing"
	"time"
)

func TestParseAge(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "90s": 90 * time.Second, "5min": 5 * time.Minute, "1.5d": 36 * time.Hour, "2w": 14 * 24 * time.Hour} {
		if got, err := ParseAge(text); got != want || err != nil {
			t.Errorf("%q is %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "30", "3m", "-1d", "d", "1d2h", "1e9y", "999y"} {
		if got, err := ParseAge(text); err == nil {
			t.Errorf("%q is %v", text, got)
		}
	}
}
