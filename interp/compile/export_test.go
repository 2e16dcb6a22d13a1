package compile

import "testing"

// SetFits replaces the test of what fits in memory, until the test ends.
func SetFits(t *testing.T, f func(int, uintptr) error) {
	before := fits
	fits = f
	t.Cleanup(func() { fits = before })
}
