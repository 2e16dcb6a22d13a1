//go:build !linux

package helper

import (
	"errors"
	"os"
)

func memoryFile() (*os.File, error) {
	file, err := os.CreateTemp("", processName)
	if err != nil {
		return nil, err
	}
	return file, os.Remove(file.Name())
}

const searchPath = "DYLD_LIBRARY_PATH"

func loadablePath(code []byte) (path string, remove func(), err error) {
	file, err := os.CreateTemp("", processName)
	if err != nil {
		return "", nil, err
	}
	_, err = file.Write(code)
	return file.Name(), func() { _ = os.Remove(file.Name()) }, errors.Join(err, file.Close())
}
