package size

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "512": 512, "7b": 7, "4G": 4 << 30, " 1.5 gb ": 3 << 29, "64MiB": 64 << 20, ".5K": 512, "010": 10, "7E": 7 << 60,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "G", ".", "-1", "1.2.3", "1,5G", "1e3", "4X", "4GG", "8E", "0x10", "1/2", "4 G B"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %d", text, got)
		}
	}
}

func TestFormat(t *testing.T) {
	for n, want := range map[int64]string{
		0: "0 B", 1023: "1023 B", 1024: "1.0 KB", 1258291: "1.2 MB", 10235: "10 KB", 1<<20 - 1: "1.0 MB", -2048: "-2.0 KB", math.MaxInt64: "8.0 EB",
	} {
		if got := Format(n); got != want {
			t.Errorf("Format(%d) = %q, want %q", n, got, want)
		}
	}
}

func TestParseReadsFormat(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		n := rapid.Int64Range(0, 7<<60).Draw(t, "n")
		if got, err := Parse(Format(n)); err != nil || math.Abs(float64(got-n)) > 0.051*float64(n) {
			t.Fatalf("%d became %q and then %d, %v", n, Format(n), got, err)
		}
	})
}
