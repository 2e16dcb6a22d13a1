//go:build release

package scishell_test

import (
	"os"
	"testing"

	"golang.org/x/tools/go/packages"
)

// Compiling for another system takes minutes, as nothing is cached for it. Checking the source takes seconds.
func TestTheSourceChecksForOtherSystems(t *testing.T) {
	for _, system := range []string{"darwin", "linux"} {
		loaded, err := packages.Load(&packages.Config{
			Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps | packages.NeedTypes | packages.NeedTypesSizes,
			Env:  append(os.Environ(), "GOOS="+system, "GOARCH=arm64", "CGO_ENABLED=0"),
		}, "./...")
		must(t, err)
		if len(loaded) == 0 {
			t.Fatal("no package was loaded")
		}
		for p := range packages.Postorder(loaded) {
			for _, problem := range p.Errors {
				t.Errorf("%s/arm64: %v", system, problem)
			}
		}
	}
}
