package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func TestEverySuiteRunsAndFillsTheManual(t *testing.T) {
	testenv.Tool(t, "bash")
	manual, err := os.ReadFile("../docs/performance.md")
	if err != nil {
		t.Fatal(err)
	}
	scratch, page := t.TempDir(), filepath.Join(t.TempDir(), "performance.md")
	if err := os.WriteFile(page, manual, 0o666); err != nil {
		t.Fatal(err)
	}
	t.Setenv("SPARK_HOME", t.TempDir())
	t.Setenv("SCISHELL_PROVENANCE", "off") // must not reach scishell, or there is nothing to trace
	o, err := parseOptions([]string{
		"-scale", "0.0001", "-repeats", "1", "-compile", "never", "-without", "snakemake", "-scratch", scratch, "-write", page,
	}, t.Output())
	if err != nil {
		t.Fatal(err)
	}
	var stdout bytes.Buffer
	if err := run(t.Context(), o, &stdout, t.Output()); err != nil {
		t.Fatal(err)
	}

	written, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range suites {
		_, printed, _ := strings.Cut(stdout.String(), "## "+s.name+"\n")
		printed, _, _ = strings.Cut(printed, "## ")
		if !strings.Contains(printed, "| Figure |") || !bytes.Contains(written, []byte("<!-- bench:"+s.name+" -->\n"+printed+"<!-- /bench:")) {
			t.Errorf("the page lacks the table of %s, which was printed as:\n%s", s.name, printed)
		}
	}
	for _, want := range []string{"Spark: missing", "Spark is missing: install it with", "Snakemake was left out"} {
		if !strings.Contains(stdout.String(), want) {
			t.Errorf("the output does not say %q", want)
		}
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
}

func TestWrongAnswersAreCaught(t *testing.T) {
	want := rounds{answers: []string{"1", "2 3"}}
	got, err := parseRounds("a notice\n@ 1500000000 1\n@ 5 2 4\n", 2)
	if err != nil || got.seconds[0] != 1.5 {
		t.Fatalf("got %v, %v", got, err)
	}
	if err := got.agreeWith("Spark", want); err == nil || !strings.Contains(err.Error(), `in round 1, Spark gave the answer "2 4"`) {
		t.Errorf("a wrong round gave %v", err)
	}
	if _, err := parseRounds("@ 5 1\n", 2); err == nil {
		t.Error("a missing round went unnoticed")
	}

	b := &bench{ctx: t.Context(), dir: t.TempDir()}
	err = b.timeFlow("a copy", func(dir, inputs string) *exec.Cmd {
		return b.command(dir, "sh", "-c", `mkdir out && cp "$0/s000000.txt" out/s000000.sorted`, inputs)
	}, 1, 1, make([][]float64, 1))
	if err == nil || !strings.Contains(err.Error(), "a copy gave the answer") {
		t.Errorf("a flow that skips its steps gave %v", err)
	}
}

func TestInputsDependOnTheirNameAlone(t *testing.T) {
	b := &bench{ctx: t.Context()}
	for _, maker := range []lineMaker{intervalLine(10), wideIntervalLine(10), geneLine, withBases, proseLine(10)} {
		content := func(name string) string {
			path := filepath.Join(t.TempDir(), name)
			if err := b.generate(path, 20, maker); err != nil {
				t.Fatal(err)
			}
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			return string(text)
		}
		if first, other, again := content("round-0"), content("round-1"), content("round-0"); first != again || first == other {
			t.Errorf("round 0, round 1, and round 0 again:\n%s\n%s\n%s", first, other, again)
		}
	}
}

func TestRowsAreJudgedByTheirMedians(t *testing.T) {
	for want, r := range map[string]row{
		"| 1.5 s ±100% | Go: 1 s | 1.5× | at most 1.5× | yes |": {"", seconds(4, 1, 1.5), "Go", seconds(1), within(1.5)},
		"| 1.51 s | Go: 1 s | 1.51× | at most 1.5× | **no** |":  {"", seconds(1.51), "Go", seconds(1), within(1.5)},
		"| 20 ms | Spark: 120 ms | 1/6 | 5× faster | yes |":     {"", seconds(0.02), "Spark", seconds(0.12), faster(5)},
		"| 2 s | Spark: 2 s | 1× | faster | **no** |":           {"", seconds(2), "Spark", seconds(2), faster(1)},
		"| 2 s | Spark: missing |  | faster | unknown |":        {"", seconds(2), "Spark", figure{}, faster(1)},
		"| 80 MB |  |  | under 80 MB | **no** |":                {ours: byteCount(80e6), target: under(80e6)},
		"| 4 bytes ±25% |  |  | at most 4 bytes | yes |":        {ours: byteCount(30, 50).per(10), target: atMost(4)},
	} {
		if got := markdown([]row{r}); !strings.HasSuffix(got, want+"\n") {
			t.Errorf("got\n%swant a row that ends %s", got, want)
		}
	}
}

func TestWrongUsageIsRefusedBeforeAnyWork(t *testing.T) {
	for _, args := range []string{"-suites record", "-workloads sort", "-scale 0", "-scale NaN", "-repeats 0", "records"} {
		var stderr bytes.Buffer
		if _, err := parseOptions(strings.Fields(args), &stderr); err == nil || stderr.Len() == 0 {
			t.Errorf("%s gave %v and printed %q", args, err, &stderr)
		}
	}
	err := run(t.Context(), options{suites: []string{"trace"}, write: "main.go"}, io.Discard, io.Discard)
	if err == nil || !strings.Contains(err.Error(), "<!-- bench:trace -->") {
		t.Errorf("a file without marks gave %v", err)
	}
}
