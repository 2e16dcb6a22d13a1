package interp_test

import (
	"context"
	"errors"
	"flag"
	"go/build"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/interp"
)

var (
	long    = []string{"copy.go", "divmod.go"}
	longToo = flag.Bool("long", false, "also run the programs of Go's test suite that take over a few seconds")
)

// goTests returns the one-file "// run" programs of Go's own test suite that import only basic packages.
func goTests(t *testing.T) (paths []string) {
	root := filepath.Join(build.Default.GOROOT, "test")
	if _, err := os.Stat(filepath.Join(root, "ken")); err != nil {
		testenv.Missing(t, "this Go distribution has no test folder")
	}
	basic := strings.Fields("fmt os math strings strconv sort errors bytes sync time unicode/utf8")
	for _, dir := range []string{"", "ken", "typeparam"} {
	files:
		for _, path := range glob(t, filepath.Join(root, dir, "*.go")) {
			text := read(t, path)
			if !strings.HasPrefix(text, "// run\n") || dir == "" && slices.Contains(long, filepath.Base(path)) && !*longToo {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, text, parser.ImportsOnly)
			if err != nil {
				t.Fatal(err)
			}
			for _, spec := range file.Imports {
				if !slices.Contains(basic, strings.Trim(spec.Path.Value, `"`)) {
					continue files
				}
			}
			paths = append(paths, path)
		}
	}
	return paths
}

// These programs check themselves. They pass if they succeed and print what their .out file holds.
func TestGoTestSuite(t *testing.T) {
	paths, failed := goTests(t), 0
	for _, path := range paths {
		var printed output
		in, err := interp.New(interp.Config{Stdout: &printed, Stderr: &printed})
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
		_, err = in.Eval(ctx, interp.Cell{File: path, Line: 1, Source: read(t, path)})
		cancel()
		var exit *interp.ExitError
		if errors.As(err, &exit) && exit.Code == 0 {
			err = nil
		}
		want, _ := os.ReadFile(strings.TrimSuffix(path, ".go") + ".out") // most print nothing
		if got := printed.take(); err != nil {
			failed++
			t.Logf("%s failed: %v\n%.300s", path, err, got)
		} else if got != string(want) {
			t.Errorf("%s printed:\n%.1000s\nwant:\n%.1000s", path, got, want)
		}
	}
	t.Logf("%d of %d programs pass", len(paths)-failed, len(paths))
	if failed*100 > len(paths)*3 {
		t.Errorf("more than 3%% of the programs fail")
	}
}
