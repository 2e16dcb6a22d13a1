//go:build !linux

package supervisor

import (
	"os"
	"syscall"
)

// Only Linux lets a process adopt orphans. Elsewhere a program is its process group,
// and a daemon that leaves the group is not found.

const maxrssUnit = 1

func executable() (string, error) { return os.Executable() }

func settleIn() {}

func processAttributes(group int) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pgid: group}
}

func descendantsOutside(int) []int { return nil }

func killSession(int) {}
