//go:build !linux

package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

// writeOut sends a file's data to the device. On macOS, fsync does no more than that.
func writeOut(fd int, wait bool) error {
	if !wait {
		return nil
	}
	return unix.Fsync(fd)
}

func clone(int, int) error { return errors.ErrUnsupported }
