package helper

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

func memoryFile() (*os.File, error) {
	fd, err := unix.MemfdCreate(processName, unix.MFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), processName), nil
}

const searchPath = "LD_LIBRARY_PATH"

// loadablePath gives a library a name without a disk, which may forbid programs.
func loadablePath(code []byte) (path string, remove func(), err error) {
	file, err := memoryFile()
	if err != nil {
		return "", nil, err
	}
	_, err = file.Write(code)
	return fmt.Sprint("/proc/self/fd/", file.Fd()), func() { _ = file.Close() }, err
}
