//go:build !linux || !cgo

package toolchain

import (
	"errors"
	"os/exec"
	"runtime"
	"unsafe"
)

func supported() error {
	if runtime.GOOS != "linux" {
		return errors.New("functions are compiled on Linux only; run large flows there for native speed")
	}
	return errors.New("scishell was built without cgo; install a C compiler and then scishell again for native speed")
}

func writable(string) error { return supported() }

func open(string, unsafe.Pointer) (Plugin, error) { return nil, supported() }

func run(*exec.Cmd, bool) error { return supported() }
