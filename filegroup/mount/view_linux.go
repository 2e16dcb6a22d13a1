package mount

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/scishell/scishell/store"
)

// fuseStage is one mount, whose top folder has a view for each task. The top folder lists as empty.
type fuseStage struct {
	fuse.RawFileSystem
	store    *store.Store
	dir      string
	mount    *Mount
	server   *fuse.Server
	owner    fuse.Owner
	lastID   atomic.Uint64
	inMemory atomic.Int64 // bytes, of all new files
	style    style
	tryLarge sync.Once
	large    *fuseStage // for tasks with large inputs

	mu    sync.RWMutex
	nodes map[uint64]*node // ids are never used again
}

// FUSE returns a stage of copy-on-write views. It mounts within dir and spills there too, so dir
// should be on the store's file system. If this machine cannot mount, the error is an UnavailableError.
func FUSE(st *store.Store, dir string) (Stage, error) {
	s, err := newFUSEStage(st, dir, writingBack)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newFUSEStage(st *store.Store, dir string, how style) (*fuseStage, error) {
	s := &fuseStage{
		RawFileSystem: fuse.NewDefaultRawFileSystem(), store: st, dir: dir, style: how,
		owner: fuse.Owner{Uid: uint32(os.Geteuid()), Gid: uint32(os.Getegid())}, nodes: map[uint64]*node{},
	}
	s.lastID.Store(fuse.FUSE_ROOT_ID)
	if err := os.MkdirAll(point(dir), 0o777); err != nil {
		return nil, store.Explain(err, dir)
	}
	var err error
	if s.mount, err = attach(s, point(dir), how); err != nil {
		return nil, errors.Join(err, os.Remove(point(dir)))
	}
	return s, nil
}

func (s *fuseStage) Close() error {
	err := s.mount.Close()
	if s.large != nil {
		err = errors.Join(err, s.large.Close())
	}
	if err != nil {
		return err
	}
	return RemoveAll(s.dir)
}

func (s *fuseStage) newSpill() string {
	return filepath.Join(s.dir, "spill-"+strconv.FormatUint(s.lastID.Add(1), 10))
}

// A view is the folder of one task.
type view struct {
	stage *fuseStage
	ctx   context.Context
	lost  atomic.Pointer[error] // the first failure to read or write

	mu        sync.Mutex
	root      *node
	nodes     map[*node]struct{} // nil once removed
	inputs    []input
	unwatched []store.Digest // inputs that the kernel reads by itself

	opening sync.Mutex
	open    []*content // oldest first
}

type input struct {
	path string
	node *node
}

func (s *fuseStage) Folder(ctx context.Context, files []File) (Folder, error) {
	if s.style == writingBack && slices.ContainsFunc(files, func(f File) bool { return f.Size >= largeInput }) {
		if large := s.passthrough(); large != nil {
			s = large
		}
	}
	select {
	case <-s.mount.Done():
		return nil, errors.New(point(s.dir) + " has been unmounted from outside; start a new session")
	default:
	}
	v := &view{stage: s, ctx: ctx, nodes: map[*node]struct{}{}}
	if err := v.fill(files); err != nil {
		return nil, errors.Join(err, v.Remove())
	}
	return v, nil
}

func (v *view) fill(files []File) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	at := inputTime()
	v.root = v.newNode(syscall.S_IFDIR|0o755, at)
	v.root.links, v.root.dir.parent = 2, v.root
	for _, file := range files {
		dir, rest := v.root, file.Path
		for first, after, ok := strings.Cut(rest, "/"); ok; first, after, ok = strings.Cut(rest, "/") {
			if dir.dir.find(first) == nil {
				dir.link(first, v.newNode(syscall.S_IFDIR|0o755, at))
			}
			dir, rest = dir.dir.find(first), after
		}
		var n *node
		switch {
		case file.Mode.IsDir():
			n = v.newNode(syscall.S_IFDIR|0o755, at)
		case file.Mode&fs.ModeSymlink != 0:
			target, err := v.stage.store.Get(file.Digest)
			if err != nil {
				return err
			}
			n = v.newNode(syscall.S_IFLNK|0o777, at)
			n.target = string(target)
		default:
			n = v.newNode(syscall.S_IFREG|uint32(permissions(file.Mode)), at)
			n.content.hold(file)
		}
		dir.link(rest, n)
		v.inputs = append(v.inputs, input{file.Path, n})
	}
	return nil
}

func (v *view) newNode(mode uint32, at time.Time) *node {
	s := v.stage
	n := &node{id: s.lastID.Add(1), view: v, mode: mode, owner: s.owner, accessed: at, modified: at, changed: at}
	switch mode & syscall.S_IFMT {
	case syscall.S_IFREG:
		n.content = &content{view: v}
	case syscall.S_IFDIR:
		n.dir = &directory{byName: map[string]*name{}}
	}
	n.inode = n.id
	v.add(n)
	return n
}

func (v *view) add(n *node) {
	v.nodes[n] = struct{}{}
	v.stage.mu.Lock()
	defer v.stage.mu.Unlock()
	v.stage.nodes[n.id] = n
}

// free lets go of a node that nothing can reach any more.
func (v *view) free(n *node) {
	delete(v.nodes, n)
	v.stage.mu.Lock()
	delete(v.stage.nodes, n.id)
	v.stage.mu.Unlock()
	if c := n.content; c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.discard()
	}
}

// opened notes that c, which is locked, has a descriptor, and closes the oldest if there are too many.
// The kernel does not tell us of opens and closes, which saves two round trips for every file.
func (v *view) opened(c *content) {
	v.opening.Lock()
	defer v.opening.Unlock()
	v.open = append(v.open, c)
	for tries := len(v.open) - openPerFolder; tries > 0; tries-- {
		oldest := v.open[0]
		if v.open = v.open[1:]; !oldest.mu.TryLock() {
			v.open = append(v.open, oldest)
			continue
		}
		v.status(oldest.close())
		oldest.mu.Unlock()
	}
}

// status turns an error into the kernel's answer, and remembers it: the kernel writes behind the
// program, which may never hear of a failure, and the task must not then pass for done.
func (v *view) status(err error) fuse.Status {
	if err != nil {
		v.lost.CompareAndSwap(nil, &err)
	}
	return toStatus(err)
}

func (v *view) Path() string {
	return filepath.Join(point(v.stage.dir), strconv.FormatUint(v.root.id, 10))
}

func (v *view) List() ([]Entry, error) {
	if err := v.lost.Load(); err != nil {
		return nil, store.Explain(*err, v.stage.dir)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, digest := range v.unwatched { // a pinned file may have changed under the program
		if err := v.stage.store.Check(v.ctx, digest); err != nil {
			return nil, err
		}
	}
	return v.root.list(nil, ""), nil
}

func (n *node) list(entries []Entry, at string) []Entry {
	before := len(entries)
	for text, child := range n.dir.byName {
		switch mode := child.node.fileMode(); mode.Type() {
		case fs.ModeDir:
			entries = child.node.list(entries, path.Join(at, text))
		case 0, fs.ModeSymlink:
			entries = append(entries, Entry{path.Join(at, text), child.node.size(), mode, child.node.target})
		}
	}
	if len(entries) == before && at != "" {
		entries = append(entries, Entry{Path: at, Mode: n.fileMode()})
	}
	return entries
}

func (v *view) find(path string) *node {
	n := v.root
	for text := range strings.SplitSeq(path, "/") {
		if n == nil || n.dir == nil {
			return nil
		}
		n = n.dir.find(text)
	}
	return n
}

func (v *view) Store(ctx context.Context, e Entry) (store.Digest, error) {
	v.mu.Lock()
	n := v.find(e.Path)
	v.mu.Unlock()
	if n == nil || n.content == nil {
		return store.Digest{}, &fs.PathError{Op: "store", Path: e.Path, Err: fs.ErrNotExist}
	}
	digest, err := n.content.commit(ctx)
	return digest, store.Explain(err, v.stage.dir)
}

func (v *view) Touched() []bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	touched := make([]bool, len(v.inputs))
	for i, in := range v.inputs {
		touched[i] = in.node.touched || v.find(in.path) != in.node // it may have moved with its folder
	}
	return touched
}

func (v *view) Export(ctx context.Context, path string) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	return store.Explain(v.root.export(ctx, path, map[*node]string{}), path)
}

func (n *node) export(ctx context.Context, path string, exported map[*node]string) (err error) {
	if first, ok := exported[n]; ok {
		return os.Link(first, path)
	}
	exported[n] = path
	switch n.mode & syscall.S_IFMT {
	case syscall.S_IFREG:
		n.refresh()
		err = n.content.export(ctx, path)
	case syscall.S_IFLNK:
		return os.Symlink(n.target, path)
	case syscall.S_IFDIR:
		err = os.Mkdir(path, 0o700)
		for text, child := range n.dir.byName {
			if err == nil {
				err = errors.Join(ctx.Err(), child.node.export(ctx, filepath.Join(path, text), exported))
			}
		}
	default:
		err = syscall.Mknod(path, n.mode, 0)
	}
	if err != nil {
		return err
	}
	return errors.Join(os.Chtimes(path, n.accessed, n.modified), syscall.Chmod(path, n.mode&0o7777))
}

// Remove leaves it to the kernel to drop its caches when it wants the memory. Telling it to would make us
// wait on a lock that a program can hold while it waits for us, and then not even SIGKILL would end us.
func (v *view) Remove() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	for n := range v.nodes {
		v.free(n)
	}
	v.nodes = nil
	return nil
}
