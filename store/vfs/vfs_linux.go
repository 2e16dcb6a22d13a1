package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

// writeOut sends a file's data to the device without committing the journal.
func writeOut(fd int, wait bool) error {
	flags := unix.SYNC_FILE_RANGE_WRITE
	if wait {
		flags = unix.SYNC_FILE_RANGE_WRITE_AND_WAIT
	}
	err := unix.SyncFileRange(fd, 0, 0, flags)
	if errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EPERM) {
		return unix.Fsync(fd)
	}
	return err
}

func clone(to, from int) error { return unix.IoctlFileClone(to, from) }
