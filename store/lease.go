package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/store/vfs"
)

const (
	leasesFolder = "leases"
	removeLock   = "remove.lock"  // exclusive while files are removed
	collectLock  = "collect.lock" // exclusive for a whole collection; shared to drop a lease file
	idSize       = len(Digest{})
)

// leases is a disk's part in the protocol that lets one process remove files beside others.
//
// A process appends an id to its lease file, waits until nobody holds removeLock, and only then looks
// for the file. A remover takes removeLock, reads all lease files, and removes what is in none. So
// either the remover sees the lease or the user sees that the file has gone. A lease file is locked
// by its owner, which is how one left by a dead process is known.
type leases struct {
	// started is read without the mutex, whose holder may be waiting for this very process to end a removal.
	started atomic.Bool
	leasing sync.Mutex
	own     vfs.File
	gate    vfs.File // removeLock
	ownSize int64
	held    map[Digest]int64 // when each was last used, in Unix nanoseconds

	removing sync.Mutex
	others   map[string]*foreignLease
}

// foreignLease is as much of another process's lease file as has been read.
type foreignLease struct {
	first Digest // another one shows that the file was written anew
	size  int64
	ids   map[Digest]struct{}
}

func (d *disk) lease(ids ...Digest) error {
	if len(ids) == 0 && d.started.Load() {
		return nil
	}
	d.leasing.Lock()
	defer d.leasing.Unlock()
	if d.own == nil {
		if err := d.startLease(); err != nil {
			return err
		}
	}
	var added []byte
	now := time.Now().UnixNano()
	for _, id := range ids {
		if _, ok := d.held[id]; ok {
			d.held[id] = now
		} else {
			added = append(added, id[:]...)
		}
	}
	if added == nil {
		return nil
	}
	// After a torn write the next one starts at the same place, so ids stay aligned. They are
	// never overwritten once whole, because a remover may have read past them.
	n, err := d.own.WriteAt(added, d.ownSize)
	d.ownSize += int64(n - n%idSize)
	if err != nil {
		return err
	}
	// Where the file system has no locks, nothing can be removed either.
	if d.gate.Lock(unix.LOCK_SH) == nil {
		if err := d.gate.Lock(unix.LOCK_UN); err != nil {
			return err
		}
	}
	for _, id := range ids {
		d.held[id] = now
	}
	return nil
}

// shortenLease writes the lease file anew, at once or when most of it is no longer held. It needs
// d.leasing and removeLock, and no collection may be under way.
func (d *disk) shortenLease(atOnce bool) error {
	const slack = 4 << 10
	if d.own == nil || !atOnce && d.ownSize < int64(2*len(d.held)*idSize+slack) {
		return nil
	}
	first := Sum([]byte(rand.Text()))
	data := first[:]
	for id := range d.held {
		data = append(data, id[:]...)
	}
	// A copy goes to the end first, so that the file has every id wherever a write fails.
	n, err := d.own.WriteAt(data, d.ownSize)
	if d.ownSize += int64(n - n%idSize); err != nil {
		return err
	}
	if _, err := d.own.WriteAt(data, 0); err != nil {
		return err
	}
	if err := d.own.Truncate(int64(len(data))); err != nil {
		return err
	}
	d.ownSize = int64(len(data))
	return nil
}

func (d *disk) startLease() error {
	gate, err := d.openLock(removeLock)
	if err != nil {
		return err
	}
	d.whileNotCollecting(d.sweepDead)
	name := leasesFolder + "/" + d.id
	for {
		own, err := d.openMaking(name, os.O_RDWR, 0o666)
		if err != nil {
			closeRead(gate)
			return err
		}
		_ = own.Lock(unix.LOCK_EX) // without locks nobody can take it for dead
		// Until it was locked, another process could take it for dead and remove it.
		if _, err := d.stat(name); !errors.Is(err, fs.ErrNotExist) {
			d.own, d.gate, d.ownSize, d.held = own, gate, 0, map[Digest]int64{}
			d.started.Store(true)
			return nil
		}
		closeRead(own)
	}
}

func (d *disk) openLock(name string) (vfs.File, error) { return d.openMaking(name, os.O_RDWR, 0o666) }

// unlock does not rely on closing alone: a child that is between fork and exec shares the lock.
func unlock(file vfs.File) {
	_ = file.Lock(unix.LOCK_UN)
	closeRead(file)
}

// whileNotCollecting runs f unless a collection is under way. A collection may have read the records
// of a session before they were complete, so it needs that session's lease even after its end.
func (d *disk) whileNotCollecting(f func()) {
	lock, err := d.openLock(collectLock)
	if err != nil {
		return
	}
	defer unlock(lock)
	if err := lock.Lock(unix.LOCK_SH | unix.LOCK_NB); !errors.Is(err, unix.EWOULDBLOCK) {
		f()
	}
}

func (d *disk) close() error {
	d.leasing.Lock()
	defer d.leasing.Unlock()
	if d.own == nil {
		return nil
	}
	d.whileNotCollecting(func() { _ = d.remove(leasesFolder + "/" + d.id) }) // or else it is swept later
	unlock(d.own)
	closeRead(d.gate)
	d.own = nil
	d.started.Store(false)
	return nil
}

// sweepDead removes what dead processes left. Whatever it cannot remove waits for the next sweep.
func (d *disk) sweepDead() {
	d.dropDeadLeases()
	scraps, _ := d.scraps()
	for _, name := range scraps {
		_ = d.remove(name)
	}
}

func (d *disk) dropDeadLeases() {
	owners, _ := d.list(leasesFolder)
	for _, owner := range owners {
		name := leasesFolder + "/" + owner
		file, err := d.fs.OpenFile(d.path(name), os.O_RDONLY, 0)
		if err != nil {
			continue
		}
		if file.Lock(unix.LOCK_SH|unix.LOCK_NB) == nil {
			_ = d.remove(name)
		}
		unlock(file)
	}
}

func (d *disk) scraps() ([]string, error) {
	drafts, err := d.list(draftsFolder)
	var names []string
	for _, name := range drafts {
		owner, _, _ := strings.Cut(name, "-")
		if _, err := d.stat(leasesFolder + "/" + owner); errors.Is(err, fs.ErrNotExist) {
			names = append(names, draftsFolder+"/"+name)
		}
	}
	return names, err
}

func (d *disk) collecting(wait func() error) (func(), error) {
	lock, err := d.openLock(collectLock)
	if err != nil {
		return nil, err
	}
	for err = lock.Lock(unix.LOCK_EX | unix.LOCK_NB); err != nil; err = lock.Lock(unix.LOCK_EX | unix.LOCK_NB) {
		if errors.Is(err, unix.EWOULDBLOCK) {
			err = wait()
		} else {
			err = noLocks(err)
		}
		if err != nil {
			closeRead(lock)
			return nil, err
		}
	}
	d.dropDeadLeases()
	return func() { unlock(lock) }, nil
}

func noLocks(cause error) error {
	return fmt.Errorf("nothing can be removed safely on a file system without locks (%w); mount it with flock support", cause)
}

func (d *disk) unleased(f func(leased func(Digest) bool) error) error {
	d.removing.Lock()
	defer d.removing.Unlock()
	lock, err := d.openLock(removeLock)
	if err != nil {
		return err
	}
	defer unlock(lock)
	if err := lock.Lock(unix.LOCK_EX); err != nil {
		return noLocks(err)
	}
	if err := d.readLeases(); err != nil {
		return err
	}
	return f(func(id Digest) bool {
		for _, other := range d.others {
			if _, ok := other.ids[id]; ok {
				return true
			}
		}
		return false
	})
}

// readLeases brings d.others up to date.
func (d *disk) readLeases() error {
	owners, err := d.list(leasesFolder)
	if err != nil {
		return err
	}
	current := map[string]*foreignLease{}
	for _, owner := range owners {
		if owner == d.id || strings.HasPrefix(owner, d.id+helperMark) {
			continue
		}
		other := d.others[owner]
		if other == nil {
			other = &foreignLease{ids: map[Digest]struct{}{}}
		}
		switch err := d.readLease(owner, other); {
		case err == nil:
			current[owner] = other
		case !errors.Is(err, fs.ErrNotExist):
			return err
		}
	}
	d.others = current
	return nil
}

func (d *disk) readLease(owner string, into *foreignLease) error {
	file, err := d.open(leasesFolder + "/" + owner)
	if err != nil {
		return err
	}
	defer closeRead(file)
	var first Digest
	if _, err := file.ReadAt(first[:], 0); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if first != into.first {
		*into = foreignLease{first: first, ids: map[Digest]struct{}{}}
	}
	added, err := io.ReadAll(io.NewSectionReader(file, into.size, 1<<62))
	for ; len(added) >= idSize; added = added[idSize:] {
		into.ids[Digest(added)] = struct{}{}
		into.size += int64(idSize)
	}
	return err
}
