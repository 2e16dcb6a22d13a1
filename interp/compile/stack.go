//go:build amd64 || arm64

package compile

// stackSize returns the size of the calling goroutine's stack. Go has no call for this, but the
// bounds are the first two words of a goroutine, where cgo relies on them too.
func stackSize() int
