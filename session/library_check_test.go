package session

import (
	"testing"

	"github.com/scishell/scishell/interp/check"
)

// Cells check a function of sci only when they reach it, so a symbol that is missing from the
// library's hosts would otherwise show only then.
func TestAllOfSciChecksAgainstItsHosts(t *testing.T) {
	checker, err := check.New(library(nil))
	if err == nil {
		err = checker.CheckLibrary()
	}
	if err != nil {
		t.Error(err)
	}
}
