package helper

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/engine/native/layout"
)

const (
	// mostShared bounds one batch and all that its kernel makes. Only pages that are touched cost memory.
	mostShared = 16 << 30
	// leastShared is the smallest that is tried where a limit forbids more.
	leastShared = 16 << 20
	// keptShared is what stays allocated between batches.
	keptShared = 256 << 20
)

// shared is the session's end of the memory that it shares with one helper.
type shared struct {
	file   *os.File
	mapped []byte
}

func mapShared(fd int, size int64) ([]byte, error) {
	return unix.Mmap(fd, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
}

func newShared() (*shared, error) {
	file, err := memoryFile()
	if err != nil {
		return nil, fmt.Errorf("cannot make shared memory: %w", err)
	}
	s := &shared{file: file}
	for size := int64(mostShared); size >= leastShared; size /= 4 {
		if err = file.Truncate(size); err == nil {
			if s.mapped, err = mapShared(int(file.Fd()), size); err == nil {
				return s, nil
			}
		}
	}
	return nil, errors.Join(fmt.Errorf("cannot map shared memory; see ulimit -v and -f: %w", err), file.Close())
}

func (s *shared) call() *layout.Call { return (*layout.Call)(unsafe.Pointer(&s.mapped[0])) }

// trim gives back what an unusually large batch took.
func (s *shared) trim() error {
	if s.call().Top <= keptShared || len(s.mapped) <= keptShared {
		return nil
	}
	s.call().Reset()
	return errors.Join(s.file.Truncate(keptShared), s.file.Truncate(int64(len(s.mapped))))
}

func (s *shared) close() { _, _ = unix.Munmap(s.mapped), s.file.Close() } // neither holds anything of worth
