package source

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestMatch(t *testing.T) {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := filepath.Join(t.TempDir(), "home [1]")
	for _, name := range []string{"data/b.bed", "data/a.bed", "data/._a.bed", "data/deep/c.bed", "data/r.fq.gz", ".scishell/x.bed", "x[1].txt", "x1.txt", "x*.txt"} {
		must(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(os.WriteFile(filepath.Join(dir, name), nil, 0o666))
	}
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	must(os.Symlink("data", "linked"))
	must(os.Symlink("..", "data/loop"))
	must(os.Symlink("gone", "broken.fa"))
	must(syscall.Mkfifo("pipe", 0o666))
	for pattern, want := range map[string]string{
		"data/*.bed":                "data/a.bed data/b.bed",
		"./data//?.bed":             "data/a.bed data/b.bed",
		"**/*.bed":                  "data/a.bed data/b.bed data/deep/c.bed",
		"data/**":                   "data/a.bed data/b.bed data/deep/c.bed data/r.fq.gz",
		"*/a.bed":                   "data/a.bed linked/a.bed",
		"data/{b,{a,deep/c},b}.bed": "data/a.bed data/b.bed data/deep/c.bed",
		"data/.*":                   "data/._a.bed",
		"x[1].txt":                  "x[1].txt",
		"x*.txt":                    "x*.txt x1.txt x[1].txt",
		"x[0-9].txt":                "x1.txt",
		"~/data/a.*":                dir + "/data/a.bed",
	} {
		got, err := Match(pattern)
		if strings.Join(got, " ") != want || err != nil {
			t.Errorf("%s gave %q, %v; want %s", pattern, got, err, want)
		}
	}
	for pattern, want := range map[string]string{
		"":                          "the pattern is empty",
		"data":                      `use "data/*"`,
		"dta/*.bed":                 "did you mean data?",
		"data/A.bed":                "did you mean a.bed?",
		"data/*.fq":                 `did you mean "data/*.fq.gz"?`,
		`data\a.bed`:                `did you mean "data/a.bed"?`,
		"data/*.fasta":              "holds a.bed, b.bed, deep, loop, and 1 more",
		"data/[a.bed":               "is malformed",
		"*.fa":                      "a link to a file that does not exist",
		"pipe":                      "a pipe or a device",
		strings.Repeat("{a,b}", 30): "more than 10000 choices",
	} {
		if _, err := Match(pattern); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v; want %s", pattern, err, want)
		}
	}
}
