package mount

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/store"
)

const (
	// fresh is how long a listing is believed, since sessions may still be adding to it.
	fresh = time.Second
	// probeName is an empty file at the top that is not listed.
	probeName = ".scishell-probe"
)

// browser serves a read-only tree.
type browser struct {
	fuse.RawFileSystem
	store *store.Store
	owner fuse.Owner

	mu     sync.Mutex
	lastID uint64 // of nodes and handles alike
	nodes  map[uint64]*shown
	files  map[uint64]store.Blob
	dirs   map[uint64][]Item
}

// shown is an item that the kernel knows.
type shown struct {
	Item
	id, lookups uint64
	parent      *shown
	known       map[string]*shown // its children that the kernel knows

	lister  atomic.Pointer[Lister] // the latest that its folder gave
	listing sync.Mutex
	listed  time.Time
	items   []Item
	byName  map[string]Item
}

// ReadOnly mounts the tree that top lists at an absolute path, which is an empty folder or is made one.
// If this machine cannot mount, the error is an UnavailableError.
func ReadOnly(st *store.Store, path string, top Lister) (*Mount, error) {
	if err := detachDead(path); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	if entries, err := os.ReadDir(path); err != nil {
		return nil, err
	} else if len(entries) > 0 {
		return nil, fmt.Errorf("%q is not empty, and a mount would hide what it has; give a new or empty folder", path)
	}
	root := &shown{Item: Item{List: top, Modified: time.Now()}, id: fuse.FUSE_ROOT_ID, known: map[string]*shown{}}
	root.lister.Store(&top)
	m, err := attach(&browser{
		RawFileSystem: fuse.NewDefaultRawFileSystem(), store: st,
		owner:  fuse.Owner{Uid: uint32(os.Geteuid()), Gid: uint32(os.Getegid())},
		lastID: root.id, nodes: map[uint64]*shown{root.id: root}, files: map[uint64]store.Blob{}, dirs: map[uint64][]Item{},
	}, path, onlyReading)
	if err != nil {
		return nil, err
	}
	// Go polls each file that it opens, in a way that keeps our own goroutines from answering.
	// Refusing one poll made in the ordinary way stops the kernel from asking, so cells can read here.
	fd, err := unix.Open(path+"/"+probeName, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot read the mount at %s: %w", path, err), m.Close())
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		_, err = unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 0)
	}
	_ = unix.Close(fd)
	return m, nil
}

func (b *browser) node(id uint64) *shown {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.nodes[id]
}

func (n *shown) list() ([]Item, map[string]Item, error) {
	n.listing.Lock()
	defer n.listing.Unlock()
	if time.Since(n.listed) > fresh {
		items, err := (*n.lister.Load())()
		if err != nil {
			return nil, nil, err
		}
		n.items, n.byName = nil, make(map[string]Item, len(items))
		for _, item := range items {
			if _, taken := n.byName[item.Path]; !taken && isName(item.Path) {
				n.items, n.byName[item.Path] = append(n.items, item), item
			}
		}
		n.listed = time.Now()
	}
	return n.items, n.byName, nil
}

func isName(text string) bool {
	return text != "" && text != "." && text != ".." && len(text) <= maxName && !strings.ContainsAny(text, "/\x00")
}

func (i Item) mode() uint32 {
	switch {
	case i.List != nil:
		return syscall.S_IFDIR | 0o555
	case i.Target != "" || i.Mode&fs.ModeSymlink != 0:
		return syscall.S_IFLNK | 0o777
	}
	return syscall.S_IFREG | uint32(permissions(i.Mode)&^0o222)
}

func (b *browser) describe(n *shown, a *fuse.Attr) {
	size := uint64(n.Size) + uint64(len(n.Target))
	*a = fuse.Attr{Ino: n.id, Mode: n.mode(), Nlink: 1, Owner: b.owner, Size: size, Blocks: (size + 511) / 512, Blksize: blockSize}
	if !n.Modified.IsZero() {
		a.SetTimes(&n.Modified, &n.Modified, &n.Modified)
	}
}

func (b *browser) Lookup(_ cancel, in *fuse.InHeader, text string, out *fuse.EntryOut) fuse.Status {
	dir := b.node(in.NodeId)
	item := Item{File: File{Path: probeName, Digest: store.Sum(nil)}}
	if text != probeName || dir.id != fuse.FUSE_ROOT_ID {
		_, byName, err := dir.list()
		if err != nil {
			return fuse.EIO
		}
		var ok bool
		if item, ok = byName[text]; !ok {
			return fuse.ENOENT
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	n := dir.known[text]
	if n == nil || n.File != item.File || n.Target != item.Target || n.mode() != item.mode() {
		b.lastID++
		n = &shown{Item: item, id: b.lastID, parent: dir, known: map[string]*shown{}}
		dir.known[text], b.nodes[n.id] = n, n
	}
	n.lister.Store(&item.List)
	n.lookups++
	out.NodeId = n.id
	out.SetEntryTimeout(fresh)
	out.SetAttrTimeout(forever)
	b.describe(n, &out.Attr)
	return fuse.OK
}

func (b *browser) Forget(id, lookups uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	n := b.nodes[id]
	if n == nil || n.parent == nil {
		return
	}
	if n.lookups -= lookups; n.lookups == 0 {
		if delete(b.nodes, id); n.parent.known[n.Path] == n {
			delete(n.parent.known, n.Path)
		}
	}
}

func (b *browser) GetAttr(_ cancel, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	out.SetTimeout(forever)
	b.describe(b.node(in.NodeId), &out.Attr)
	return fuse.OK
}

func (b *browser) Readlink(_ cancel, in *fuse.InHeader) ([]byte, fuse.Status) {
	n := b.node(in.NodeId)
	if n.Target != "" {
		return []byte(n.Target), fuse.OK
	}
	target, err := b.store.Get(n.Digest)
	return target, readStatus(err)
}

// readStatus tells content that has gone, freed or collected, from content that cannot be read.
func readStatus(err error) fuse.Status {
	switch {
	case err == nil, errors.Is(err, io.EOF):
		return fuse.OK
	case errors.Is(err, store.ErrMissing):
		return fuse.ENODATA
	}
	return fuse.EIO
}

func (b *browser) Open(_ cancel, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	blob, err := b.store.Open(b.node(in.NodeId).Digest)
	if err != nil {
		return readStatus(err)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lastID++
	b.files[b.lastID], out.Fh, out.OpenFlags = blob, b.lastID, fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

func (b *browser) Read(_ cancel, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	b.mu.Lock()
	blob := b.files[in.Fh]
	b.mu.Unlock()
	n, err := blob.ReadAt(buffer[:in.Size], int64(in.Offset))
	return fuse.ReadResultData(buffer[:n]), readStatus(err)
}

// Flush is refused once, so that this process can die with one of its own files open.
func (b *browser) Flush(cancel, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (b *browser) Release(_ cancel, in *fuse.ReleaseIn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	_ = b.files[in.Fh].Close() // it was only read
	delete(b.files, in.Fh)
}

func (b *browser) OpenDir(_ cancel, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	items, _, err := b.node(in.NodeId).list()
	if err != nil {
		return fuse.EIO
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lastID++
	b.dirs[b.lastID], out.Fh = items, b.lastID
	return fuse.OK
}

func (b *browser) ReadDir(_ cancel, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	b.mu.Lock()
	items := b.dirs[in.Fh]
	b.mu.Unlock()
	for i := in.Offset; i < uint64(len(items))+2; i++ {
		entry := fuse.DirEntry{Name: ".."[:min(i+1, 2)], Mode: syscall.S_IFDIR, Off: i + 1}
		if i >= 2 {
			entry.Name, entry.Mode = items[i-2].Path, items[i-2].mode()
		}
		if !out.AddDirEntry(entry) {
			break
		}
	}
	return fuse.OK
}

func (b *browser) ReleaseDir(in *fuse.ReleaseIn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.dirs, in.Fh)
}

func (b *browser) StatFs(_ cancel, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	*out = fuse.StatfsOut{Bsize: 4096, NameLen: maxName}
	return fuse.OK
}
