// Package store keeps bytes by their digest, for any number of processes at once.
//
// It holds two things. An object is immutable content, named by its BLAKE3 hash: Put, Create, Adopt
// and Import add one, and Get, Open and CopyTo read it. An entry is a small replaceable value under a
// kind and a key, such as the result of a task; it lists the objects that it refers to. A user's large
// file can be pinned instead of stored: it is then read in place, for as long as it has that digest.
//
// Nothing is believed unchecked. Everything appears by rename, so a killed process leaves only
// unreferenced scraps; writes become durable in groups, at Sync; and what a power cut or a person
// spoils is noticed when it is next used, set aside, and healed by storing the content again.
//
// Whatever a Store has written or read is leased to it until Close, which is what lets a Collection
// or Free run in other processes at any time. docs/formats/store.md describes the files.
package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/scishell/scishell/internal/turns"
	"github.com/scishell/scishell/store/vfs"
)

// The kinds of error that callers tell apart, with errors.Is.
var (
	ErrMissing = errors.New("not in the store")
	ErrDamaged = errors.New("damaged")
	ErrFreed   = errors.New("freed on purpose") // always comes with ErrMissing
	ErrFull    = errors.New("the disk is full")
)

// smallSize is the size up to which hashing a file costs no more than remembering its digest.
const smallSize = 64 << 10

// empty is the digest of no bytes, which every store has without storing it.
func empty() Digest {
	return Digest{
		0xaf, 0x13, 0x49, 0xb9, 0xf5, 0xf9, 0xa1, 0xa6, 0xa0, 0x40, 0x4d, 0xea, 0x36, 0xdc, 0xc9, 0x49,
		0x9b, 0xcb, 0x25, 0xc9, 0xad, 0xc1, 0x12, 0xb7, 0xcc, 0x9a, 0x93, 0xca, 0xe4, 0x1f, 0x32, 0x62,
	}
}

// Store is an open store. It is safe for concurrent use.
type Store struct {
	dir      string
	backend  backend
	host     vfs.FS // where users' files and scratch files are
	onRepair atomic.Pointer[func(notice string)]
	shared   sharing

	freeing sync.RWMutex // keeps Keep from coming between Free's look and its removal

	mu      sync.Mutex
	sound   map[Digest]vfs.Stamp // large objects that this process has hashed
	unnoted []Digest             // those of them that other processes have yet to be told of
	hashing turns.At[string]     // by large file, so that all but the first find its digest known
}

// Open opens the store in dir, and makes it if there is none.
func Open(dir string) (*Store, error) { return OpenOn(vfs.OS{}, dir) }

// OpenOn is Open on a given file system.
func OpenOn(fsys vfs.FS, dir string) (*Store, error) { return openAs(fsys, dir, "") }

// openAs opens a store whose id starts with a prefix.
func openAs(fsys vfs.FS, dir, prefix string) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	disk, err := openDisk(fsys, dir, prefix)
	if err != nil {
		return nil, Explain(err, dir)
	}
	return &Store{
		dir: dir, backend: disk, host: fsys,
		sound: map[Digest]vfs.Stamp{},
	}, nil
}

// Dir returns the absolute path of the store's folder.
func (s *Store) Dir() string { return s.dir }

// OnRepair sets who is told when damage is mended in passing, so that no caller sees an error.
func (s *Store) OnRepair(notify func(notice string)) { s.onRepair.Store(&notify) }

func (s *Store) repaired(damage error) {
	if notify := s.onRepair.Load(); notify != nil {
		(*notify)(damage.Error() + "; it has been stored again")
	}
}

// Sync makes everything written so far durable. It costs nothing if nothing was.
func (s *Store) Sync() error {
	if err := s.backend.sync(); err != nil {
		return s.explain(err)
	}
	s.noteSound()
	return nil
}

// Close syncs, and ends the leases of this Store.
func (s *Store) Close() error { return errors.Join(s.Sync(), s.backend.close()) }

func (s *Store) explain(err error) error { return Explain(err, s.dir) }

// Explain names a full disk as the cause of a failure to write at path. It leaves other errors alone.
func Explain(err error, path string) error {
	if err == nil || errors.Is(err, ErrFull) {
		return err
	}
	for _, cause := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT} {
		if errors.Is(err, cause) {
			return fmt.Errorf("cannot write to %s: %w (%w); make room, perhaps with `scishell gc`, and try again",
				path, ErrFull, cause)
		}
	}
	return err
}

// kindError is a message that errors.Is takes for each of several kinds.
type kindError struct {
	message string
	kinds   []error
}

func (e *kindError) Error() string   { return e.message }
func (e *kindError) Unwrap() []error { return e.kinds }
