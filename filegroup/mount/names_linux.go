package mount

import (
	"strconv"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// This file answers the kernel's requests about names and attributes. The kernel has checked
// permissions and types before it asks, and does locks, pipes and sockets by itself.

const (
	// forever is how long the kernel may remember an answer: nothing changes behind its back.
	forever = 1000 * time.Hour
	maxName = 255
	// blockSize is the size of read and write that programs are advised to use.
	blockSize = 128 << 10

	stale = fuse.Status(syscall.ESTALE)
)

type cancel = <-chan struct{}

// Init comes before any request.
func (s *fuseStage) Init(server *fuse.Server) { s.server = server }

func (s *fuseStage) node(id uint64) *node {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.nodes[id]
}

// with calls f on a node with its view locked.
func (s *fuseStage) with(id uint64, f func(*node) fuse.Status) fuse.Status {
	if id == fuse.FUSE_ROOT_ID {
		return fuse.EACCES
	}
	n := s.node(id)
	if n == nil {
		return stale
	}
	v := n.view
	v.mu.Lock()
	defer v.mu.Unlock()
	if n.id != id { // it was retired while we waited
		n = s.node(id)
	}
	if n == nil || v.nodes == nil {
		return stale
	}
	return f(n)
}

// give hands a node to the kernel.
func (n *node) give(out *fuse.EntryOut) fuse.Status {
	n.lookups++
	out.NodeId = n.id
	out.SetEntryTimeout(forever)
	out.SetAttrTimeout(forever)
	n.describe(&out.Attr)
	return fuse.OK
}

// Lookup comes before the first open or stat of a file, and never for a mere listing.
func (s *fuseStage) Lookup(_ cancel, in *fuse.InHeader, text string, out *fuse.EntryOut) fuse.Status {
	if in.NodeId == fuse.FUSE_ROOT_ID {
		id, _ := strconv.ParseUint(text, 10, 64)
		if s.node(id) == nil {
			return fuse.ENOENT
		}
		return s.with(id, func(n *node) fuse.Status {
			if n != n.view.root {
				return fuse.ENOENT
			}
			return n.give(out)
		})
	}
	if len(text) > maxName {
		return fuse.Status(syscall.ENAMETOOLONG)
	}
	return s.with(in.NodeId, func(dir *node) fuse.Status {
		child := dir.dir.find(text)
		if child == nil {
			out.SetEntryTimeout(forever) // with no id, this has the kernel remember the absence
			return fuse.OK
		}
		child.touched = true
		return child.give(out)
	})
}

func (s *fuseStage) Forget(id, lookups uint64) {
	s.with(id, func(n *node) fuse.Status {
		if n.lookups -= lookups; n.lookups == 0 && n.links == 0 {
			n.view.free(n)
		}
		return fuse.OK
	})
}

func (s *fuseStage) GetAttr(_ cancel, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	out.SetTimeout(forever)
	if in.NodeId == fuse.FUSE_ROOT_ID {
		out.Attr = fuse.Attr{Ino: fuse.FUSE_ROOT_ID, Mode: syscall.S_IFDIR | 0o555, Nlink: 2, Owner: s.owner}
		return fuse.OK
	}
	return s.with(in.NodeId, func(n *node) fuse.Status {
		n.describe(&out.Attr)
		return fuse.OK
	})
}

func (s *fuseStage) SetAttr(_ cancel, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	return s.with(in.NodeId, func(n *node) fuse.Status {
		now := kernelTime()
		if n.refresh(); n.retired && in.Valid&fuse.FATTR_FH == 0 {
			return stale
		}
		if size, ok := in.GetSize(); ok {
			if n.retire() {
				return stale
			}
			if err := n.content.truncate(int64(size)); err != nil {
				return n.view.status(err)
			}
			n.modified = now
		}
		if mode, ok := in.GetMode(); ok {
			n.mode = n.mode&syscall.S_IFMT | mode
		}
		if uid, ok := in.GetUID(); ok {
			n.owner.Uid = uid
		}
		if gid, ok := in.GetGID(); ok {
			n.owner.Gid = gid
		}
		if at, ok := in.GetATime(); ok {
			if n.accessed = at; in.Valid&fuse.FATTR_ATIME_NOW != 0 {
				n.accessed = now
			}
		}
		if at, ok := in.GetMTime(); ok {
			if in.Valid&fuse.FATTR_MTIME_NOW != 0 {
				at = now
			}
			if err := n.setModified(at); err != nil {
				return n.view.status(err)
			}
		}
		if n.changed = now; in.Valid&fuse.FATTR_CTIME != 0 {
			n.changed, _ = in.GetCTime()
		}
		out.SetTimeout(forever)
		n.describe(&out.Attr)
		return fuse.OK
	})
}

// add puts the node that child returns into a folder.
func (s *fuseStage) add(dirID uint64, text string, out *fuse.EntryOut, child func(v *view, now time.Time) (*node, fuse.Status)) fuse.Status {
	return s.with(dirID, func(dir *node) fuse.Status {
		if dir.dir.find(text) != nil {
			return fuse.Status(syscall.EEXIST)
		}
		now := kernelTime()
		n, status := child(dir.view, now)
		if !status.Ok() {
			return status
		}
		dir.link(text, n)
		dir.wasModified(now)
		return n.give(out)
	})
}

// kernelTime reads the coarse clock by which the kernel dates writes. By a finer one, a file
// that was made first could seem newer than one that was written after it.
func kernelTime() time.Time {
	var now unix.Timespec
	if unix.ClockGettime(unix.CLOCK_REALTIME_COARSE, &now) != nil {
		return time.Now()
	}
	return time.Unix(now.Unix())
}

func (s *fuseStage) make(dirID uint64, text string, mode uint32, out *fuse.EntryOut) fuse.Status {
	return s.add(dirID, text, out, func(v *view, now time.Time) (*node, fuse.Status) { return v.newNode(mode, now), fuse.OK })
}

// Mknod makes regular files too, since Create is not implemented.
func (s *fuseStage) Mknod(_ cancel, in *fuse.MknodIn, text string, out *fuse.EntryOut) fuse.Status {
	if kind := in.Mode & syscall.S_IFMT; kind == syscall.S_IFCHR || kind == syscall.S_IFBLK {
		return fuse.EPERM
	}
	return s.make(in.NodeId, text, in.Mode, out)
}

func (s *fuseStage) Mkdir(_ cancel, in *fuse.MkdirIn, text string, out *fuse.EntryOut) fuse.Status {
	return s.make(in.NodeId, text, syscall.S_IFDIR|in.Mode&0o7777, out)
}

func (s *fuseStage) Symlink(_ cancel, in *fuse.InHeader, target, text string, out *fuse.EntryOut) fuse.Status {
	return s.add(in.NodeId, text, out, func(v *view, now time.Time) (*node, fuse.Status) {
		n := v.newNode(syscall.S_IFLNK|0o777, now)
		n.target = target
		return n, fuse.OK
	})
}

func (s *fuseStage) Link(_ cancel, in *fuse.LinkIn, text string, out *fuse.EntryOut) fuse.Status {
	return s.add(in.NodeId, text, out, func(v *view, now time.Time) (*node, fuse.Status) {
		n := s.node(in.Oldnodeid)
		if n == nil || n.view != v {
			return nil, fuse.EXDEV
		}
		if n.retired {
			return nil, stale
		}
		n.changed = now
		return n, fuse.OK
	})
}

func (s *fuseStage) Readlink(_ cancel, in *fuse.InHeader) (target []byte, status fuse.Status) {
	status = s.with(in.NodeId, func(n *node) fuse.Status {
		target = []byte(n.target)
		return fuse.OK
	})
	return target, status
}

func (s *fuseStage) Rmdir(c cancel, in *fuse.InHeader, text string) fuse.Status {
	return s.Unlink(c, in, text)
}

// Unlink leaves the content until the kernel forgets the node, since the file may still be open.
func (s *fuseStage) Unlink(_ cancel, in *fuse.InHeader, text string) fuse.Status {
	return s.with(in.NodeId, func(dir *node) fuse.Status {
		child := dir.dir.find(text)
		if child == nil {
			return fuse.ENOENT
		}
		if child.dir != nil && len(child.dir.byName) > 0 {
			return fuse.Status(syscall.ENOTEMPTY)
		}
		dir.unlink(text)
		dir.wasModified(kernelTime())
		return fuse.OK
	})
}

func (s *fuseStage) Rename(_ cancel, in *fuse.RenameIn, from, to string) fuse.Status {
	return s.with(in.NodeId, func(source *node) fuse.Status {
		target := s.node(in.Newdir)
		if target == nil || target.view != source.view {
			return fuse.EXDEV
		}
		moved, other := source.dir.find(from), target.dir.find(to)
		exchange := in.Flags&unix.RENAME_EXCHANGE != 0
		switch {
		case in.Flags&^(unix.RENAME_EXCHANGE|unix.RENAME_NOREPLACE) != 0:
			return fuse.EINVAL
		case moved == nil, exchange && other == nil:
			return fuse.ENOENT
		case other != nil && !exchange && other.dir != nil && len(other.dir.byName) > 0:
			return fuse.Status(syscall.ENOTEMPTY)
		}
		if source.unlink(from); other != nil {
			target.unlink(to)
		}
		if target.link(to, moved); exchange {
			source.link(from, other)
		}
		now := kernelTime()
		moved.changed = now
		source.wasModified(now)
		target.wasModified(now)
		return fuse.OK
	})
}

func (s *fuseStage) ReadDir(_ cancel, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	if in.NodeId == fuse.FUSE_ROOT_ID {
		return fuse.OK
	}
	return s.with(in.NodeId, func(dir *node) fuse.Status {
		dots := []*name{{".", 1, dir}, {"..", 2, dir.dir.parent}}
		for _, names := range [][]*name{dots[min(in.Offset, 2):], dir.dir.after(in.Offset)} {
			for _, n := range names {
				if n.node != nil && !out.AddDirEntry(fuse.DirEntry{Name: n.text, Mode: n.node.mode, Ino: n.node.inode, Off: n.number}) {
					return fuse.OK
				}
			}
		}
		return fuse.OK
	})
}

// StatFs describes the disk to which files spill.
func (s *fuseStage) StatFs(_ cancel, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	var disk syscall.Statfs_t
	if err := syscall.Statfs(s.dir, &disk); err != nil {
		return fuse.ToStatus(err)
	}
	out.FromStatfsT(&disk)
	return fuse.OK
}
