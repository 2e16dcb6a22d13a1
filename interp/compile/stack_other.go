//go:build !amd64 && !arm64

package compile

// stackSize returns a bound on the size of the calling goroutine's stack: that of all stacks.
func stackSize() int { return measure("/memory/classes/heap/stacks:bytes") }
