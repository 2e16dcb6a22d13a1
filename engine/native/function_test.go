package native

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store"
)

// plainSession records nothing.
type plainSession struct{ t *testing.T }

func (s plainSession) Caller() Caller {
	return Caller{Context: s.t.Context(), Stdout: io.Discard, Site: func() place.Position { return place.Position{} }}
}
func (s plainSession) Notice(text string)        { s.t.Log(text) }
func (plainSession) Recorded(path string) string { return path }
func (plainSession) Busy(string) func()          { return func() {} }
func (plainSession) Obtain(_ context.Context, _ string, _ store.Digest, build func() (*Code, error)) (*Code, error) {
	return build()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func closedKernel(t *testing.T, dir, body string) *Function {
	t.Helper()
	testenv.Tool(t, "cc")
	t.Cleanup(func() { End(plainSession{t}) })
	library, err := New(plainSession{t}, dir, "lib")
	must(t, err)
	must(t, library.Set("InC"))
	var f func(int) int
	must(t, library.Register("f", []string{body}, &f))
	closed, err := Close(f)
	must(t, err)
	return closed
}

func column(values []int) kernel.Column {
	return kernel.Column{Base: unsafe.Pointer(&values[0]), Stride: 8, Len: len(values)}
}

func apply(t *testing.T, f *Function, in ...int) []int {
	t.Helper()
	out := make([]int, len(in))
	_, err := f.runner(io.Discard).Apply(t.Context(), column(in), column(out))
	must(t, err)
	return out
}

func TestACopyRunsWithoutItsFolderOrACompiler(t *testing.T) {
	dir := t.TempDir()
	packed, err := parcel.Pack(closedKernel(t, dir, "return in * in;"), parcel.Rules{})
	must(t, err)
	helpers.EndIdle()
	must(t, os.RemoveAll(dir))
	t.Setenv("PATH", "")
	arrived, err := parcel.Unpack[*Function](packed, parcel.Rules{})
	must(t, err)
	if got := apply(t, arrived, 2, 3); !slices.Equal(got, []int{4, 9}) {
		t.Errorf("got %v", got)
	}
}

func TestTheFingerprintFollowsTheCodeAndNotTheFolder(t *testing.T) {
	first, moved := closedKernel(t, t.TempDir(), "return in;"), closedKernel(t, t.TempDir()+"/other place", "return in;")
	edited := closedKernel(t, t.TempDir(), "return -in;")
	if a, b, c := first.facts.Fingerprint, moved.facts.Fingerprint, edited.facts.Fingerprint; a != b || a == c {
		t.Errorf("first %x, moved %x, edited %x", a, b, c)
	}
}

func TestAllThatAKernelPrintsArrivesBeforeItsResult(t *testing.T) {
	f := closedKernel(t, t.TempDir(), `for (int i = 0; i < in; i++) printf("%099d\n", i); printf("end"); return 0;`)
	for _, lines := range []int{0, 1, 10_000} {
		var printed strings.Builder
		_, err := f.runner(&printed).Apply(t.Context(), column([]int{lines}), column(make([]int, 1)))
		must(t, err)
		if printed.Len() != 100*lines+len("end") {
			t.Errorf("%d lines came as %d bytes", lines, printed.Len())
		}
	}
}

func TestAHelperIsKeptUntilItDies(t *testing.T) {
	f := closedKernel(t, t.TempDir(), "static int calls; int getpid(void); return in ? getpid() : ++calls;")
	first := apply(t, f, 0, 1)
	if calls := apply(t, f, 0)[0]; calls != 2 {
		t.Fatalf("the second batch was call %d of its process", calls)
	}
	process, err := os.FindProcess(first[1])
	must(t, err)
	must(t, process.Kill())
	_, err = process.Wait()
	must(t, err)
	if calls := apply(t, f, 0)[0]; calls != 1 {
		t.Errorf("the batch after the kill was call %d of its process", calls)
	}
}
