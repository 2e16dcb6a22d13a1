package session

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/session/script"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func openSession(t testing.TB) *Session {
	t.Helper()
	dir := t.TempDir()
	out := must(os.Create(filepath.Join(dir, "printed")))
	s := must(Open(Config{
		Settings: must(settings.Resolve(dir, map[string]string{"workspace": ".scishell"})), Stdout: out, Stderr: out,
	}))
	t.Cleanup(func() {
		if err := s.Close(context.Background(), nil); err != nil {
			t.Error(err)
		}
		_ = out.Close()
	})
	return s
}

// journalled reads the cells as another process would see them.
func journalled(s *Session) []provenance.Cell {
	db := must(sqlite.Open(s.Engine.Settings().Workspace, s.Engine.Store()))
	defer func() { _ = db.Close() }()
	return must(db.Cells(context.Background(), s.Engine.ID()))
}

func TestACellIsJournalledBeforeItEnds(t *testing.T) {
	s := openSession(t)
	var seen []provenance.Cell
	err := s.Run(t.Context(), script.Cell{File: "f", Line: 3, Source: "1 + 1"}, func(io.Writer, []reflect.Value) { seen = journalled(s) })
	if err != nil || len(seen) != 1 || seen[0].State != provenance.Running || seen[0].Source != "1 + 1" || seen[0].At.Line != 3 {
		t.Errorf("got %+v, %v", seen, err)
	}
}

func TestOutcomesAndOutputsAreRecorded(t *testing.T) {
	s := openSession(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	echo := func(w io.Writer, values []reflect.Value) { _, _ = fmt.Fprint(w, values[0]) }
	for _, source := range []string{`fmt.Print("a"); 42`, `fmt.Print("db://me:" + "hunter2@host"); panic("no")`, "os.Exit(0)"} {
		_ = s.Run(ctx, script.Cell{File: "f", Line: 1, Source: source}, echo)
	}
	interrupt()
	_ = s.Run(ctx, script.Cell{File: "f", Line: 1, Source: "for {}"}, nil)
	if err := s.Engine.Recorder().Flush(); err != nil {
		t.Fatal(err)
	}

	var got []string
	for _, cell := range journalled(s) {
		output, _ := s.Engine.Store().Get(cell.Output) // a silent cell has none
		got = append(got, fmt.Sprintf("%d %s %s %t", cell.Number, cell.State, output, cell.Error != ""))
	}
	if want := []string{"1 done a42 false", "2 failed db://me:<hidden>@host true", "3 done  false", "4 interrupted  true"}; !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestACapturedGeneratorGivesWhatALoopWould(t *testing.T) {
	const source = `
		const n = 40_000
		seeded := func() *rand.Rand { return rand.New(rand.NewSource(1)) }
		drawn := func() Dataset[int] {
			random := seeded()
			return sc.Parallelize(make([]int, n)).Map(func(int) int { return random.Int() })
		}
		want, random := make([]int, n), seeded()
		for i := range want { want[i] = random.Int() }
		if !slices.Equal(drawn().Collect(), want) { panic("collected") }
		if !slices.Equal(drawn().SortBy(func(int) int { return 0 }).Collect(), want) { panic("shuffled") }`
	t.Setenv("SCISHELL_WORKERS", "4")
	t.Setenv("SCISHELL_COMPILE", "never")
	if err := openSession(t).Run(t.Context(), script.Cell{File: "f", Line: 1, Source: source}, nil); err != nil {
		t.Error(err)
	}
}

func TestATranscriptKeepsBothEnds(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		var kept transcript
		var all []byte
		for i, size := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, keptTail - 1, keptTail, keptHead + 1}), 0, 6).Draw(t, "writes") {
			chunk := bytes.Repeat([]byte{'a' + byte(i)}, size)
			kept.add(chunk)
			all = append(all, chunk...)
		}
		want := string(all)
		if lost := len(all) - keptHead - keptTail; lost > 0 {
			want = fmt.Sprintf("%s\n… %d bytes were not recorded …\n%s", all[:keptHead], lost, all[len(all)-keptTail:])
		}
		if string(kept.take()) != want || len(kept.take()) != 0 {
			t.Fatal("the transcript differs")
		}
	})
}

func TestParamsIn(t *testing.T) {
	for source, want := range map[string]string{
		"sc.Param(\"a\", 1); sc.Param(`b`, 2) // sc.Param(c, 3)": "a b true",
		`sc.Param("a" + b, 1)`:   " false",
		`sc.Param[int](name, 1)`: " false",
	} {
		names, sure := paramsIn([]script.Cell{{Source: source}})
		if got := fmt.Sprint(strings.Join(names, " "), " ", sure); got != want {
			t.Errorf("%s: got %q", source, got)
		}
	}
}

// BenchmarkSmallCell is the time from Enter to the answer, with the journal.
func BenchmarkSmallCell(b *testing.B) {
	s := openSession(b)
	echo := func(w io.Writer, values []reflect.Value) { _, _ = fmt.Fprintln(w, values[0]) }
	for i := 0; b.Loop(); i++ {
		if err := s.Run(b.Context(), script.Cell{File: "cell", Line: 1, Source: fmt.Sprintf("x%d := %[1]d; x%[1]d + 1", i)}, echo); err != nil {
			b.Fatal(err)
		}
	}
}
