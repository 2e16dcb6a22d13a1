package editor

import "golang.org/x/sys/unix"

const (
	getMode      = unix.TIOCGETA
	setMode      = unix.TIOCSETA // at once, and without discarding what was typed ahead
	countWaiting = 0x4004667f    // FIONREAD
)
