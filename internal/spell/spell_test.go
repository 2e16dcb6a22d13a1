package spell

import "testing"

func TestNearest(t *testing.T) {
	names := []string{"Filter", "Count", "Collect", "name", "x", "As"}
	for word, want := range map[string]string{
		"Fitler": "Filter", "filter": "Filter", "Colect": "Collect", "nmae": "name",
		"xx": "x", "ls": "", "Reduce": "", "y": "", "": "", "Count": "",
	} {
		if got := Nearest(word, names); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", word, got, want)
		}
	}
}
