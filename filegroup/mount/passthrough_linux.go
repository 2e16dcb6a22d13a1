package mount

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// Bytes that go through FUSE are cached twice, which for gigabytes is most of the cost. With passthrough
// the kernel reads and writes a real file for us instead. It needs root and Linux 6.9, costs more for
// each open, and excludes write-back for the whole mount. So it has a mount of its own, which is made
// when a task first has a large input, and in which every open file passes through.

const (
	largeInput  = 64 << 20
	largeFolder = "large"
)

// passthrough returns the stage for tasks with large inputs, or nil if there can be none.
func (s *fuseStage) passthrough() *fuseStage {
	s.tryLarge.Do(func() {
		if os.Geteuid() != 0 || s.server.KernelSettings().Flags64()&fuse.CAP_PASSTHROUGH == 0 {
			return
		}
		large, err := newFUSEStage(s.store, filepath.Join(s.dir, largeFolder), passingThrough)
		if err != nil {
			return
		}
		// Only trying shows whether the scratch folder's file system will do.
		probe, err := openSpill(large.newSpill())
		if err == nil {
			var id int32
			if id, err = large.register(probe.Fd()); err == nil {
				_ = large.server.UnregisterBackingFd(id)
			}
			err = errors.Join(err, probe.Close())
		}
		if err != nil {
			_ = large.Close()
			return
		}
		s.large = large
	})
	return s.large
}

func (s *fuseStage) register(fd uintptr) (int32, error) {
	id, errno := s.server.RegisterBackingFd(&fuse.BackingMap{Fd: int32(fd)})
	if errno != 0 {
		return 0, errno
	}
	return id, nil
}

func (n *node) openThrough(flags uint32, out *fuse.OpenOut) fuse.Status {
	writes := flags&syscall.O_ACCMODE != syscall.O_RDONLY || flags&syscall.O_TRUNC != 0
	if n.retired || writes && n.retire() {
		return stale
	}
	if flags&syscall.O_TRUNC != 0 {
		if err := n.content.truncate(0); err != nil {
			return n.view.status(err)
		}
		n.wasModified(kernelTime())
	}
	id, err := n.content.back(writes, n.modified)
	out.OpenFlags, out.BackingID = fuse.FOPEN_PASSTHROUGH, id
	return n.view.status(err)
}

// retire prepares to write a file that the kernel reads straight from the store. An inode cannot change
// its backing, so the file gets a new one, and those who have the old one open go on reading the old bytes.
// If it returns true the request must be answered as stale, which has the kernel look the name up again.
func (n *node) retire() bool {
	c := n.content
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.backing == 0 || !c.isStored() {
		return false
	}
	v, old := n.view, *n
	old.retired, old.links = true, 0
	n.id, n.lookups, n.content = v.stage.lastID.Add(1), 0, &content{view: v, stored: c.stored, size: c.size}
	v.add(&old)
	v.add(n)
	return true
}

// back gives the id of a real file with these bytes, which from then on stay in that file.
func (c *content) back(writes bool, modified time.Time) (id int32, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.backing != 0 {
		return c.backing, nil
	}
	if !writes && c.size == c.stored.Size && c.size > memoryPerFile && c.open() == nil {
		if blob, ok := c.blob.(interface{ Fd() (uintptr, bool) }); ok {
			if fd, ok := blob.Fd(); ok {
				if c.backing, err = c.view.stage.register(fd); err == nil {
					c.view.unwatched = append(c.view.unwatched, c.stored.Digest)
					return c.backing, nil
				}
			}
		}
	}
	if err := c.makeRoom(max(c.size, memoryPerFile+1)); err != nil {
		return 0, err
	}
	if err := os.Chtimes(c.spill, modified, modified); err != nil {
		return 0, err
	}
	c.hasher = nil
	c.backing, err = c.view.stage.register(c.file.Fd())
	return c.backing, err
}

// isShared reports whether the kernel changes the spill without telling us.
func (c *content) isShared() bool { return c.backing != 0 && c.spill != "" }

// refresh learns what the kernel has done to a file that passes through.
func (n *node) refresh() {
	c := n.content
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.isShared() {
		return
	}
	var now unix.Stat_t
	if n.view.status(unix.Stat(c.spill, &now)).Ok() {
		// The spill's own ctime says only when it was made, until the file is written.
		if modified := time.Unix(now.Mtim.Unix()); !modified.Equal(n.modified) {
			n.modified, n.changed = modified, time.Unix(now.Ctim.Unix())
		}
		c.size = now.Size
	}
}

// setModified dates a file, and the real one behind it.
func (n *node) setModified(at time.Time) error {
	c := n.content
	if n.modified = at; c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.isShared() {
		return nil
	}
	return os.Chtimes(c.spill, time.Time{}, at)
}
