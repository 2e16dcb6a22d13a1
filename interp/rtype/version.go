//go:build go1.27

package rtype

// layout.go mirrors the run-time of Go 1.26, and with another layout it would corrupt memory in
// silence. So a later Go is refused, by a name that does not exist and says what to do.
var _ = scishell_needs_Go_1_26__build_it_with_GOTOOLCHAIN_set_to_go1_26_8
