package editor

import "golang.org/x/sys/unix"

const (
	getMode      = unix.TCGETS
	setMode      = unix.TCSETS // at once, and without discarding what was typed ahead
	countWaiting = unix.TIOCINQ
)
