package main

import (
	"path/filepath"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// TestJupyterKernel is not parallel, since jupyter_kernel_test waits only 0.1 s for some messages.
func TestJupyterKernel(t *testing.T) {
	testenv.Python(t, "jupyter_kernel_test, nbclient", "")
	p := newProject(t, "JUPYTER_DATA_DIR="+t.TempDir())
	p.copyIn(example("quickstart"), ".")
	p.scishell("kernel", "install")
	got := p.finish(p.command("python3", "-B", filepath.Join(testenv.Root(), "jupyter", "testdata", "kernel_test.py"), "-v"))
	if got.status != 0 {
		t.Fatal(got.stdout, got.stderr)
	}
	// The one that is skipped needs a way for cells to clear their output.
	wantParts(t, got.stderr, "OK (skipped=1)")
}
