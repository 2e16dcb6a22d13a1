package mount

import (
	"io/fs"
	"slices"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// A node is an inode of a view, whose lock guards all but the content.
type node struct {
	id      uint64 // in requests
	inode   uint64 // in stat
	view    *view
	mode    uint32 // with the type, as in stat
	links   uint32
	lookups uint64 // how often the kernel has been given it, less how often it has forgotten
	touched bool
	retired bool // another node has taken its place
	owner   fuse.Owner

	accessed, modified, changed time.Time

	content *content   // of a regular file
	target  string     // of a link
	dir     *directory // of a folder
}

// A directory keeps its names in the order in which they came, each with a number that never changes,
// so that a listing neither repeats nor skips a name while others are removed.
type directory struct {
	parent *node
	byName map[string]*name
	order  []*name // removed names linger with a nil node
	last   uint64
}

type name struct {
	text   string
	number uint64
	node   *node
}

// firstNumber leaves room for "." and "..".
const firstNumber = 3

func (d *directory) find(text string) *node {
	if found := d.byName[text]; found != nil {
		return found.node
	}
	return nil
}

// after returns the names that follow the one with the given number.
func (d *directory) after(number uint64) []*name {
	i, _ := slices.BinarySearchFunc(d.order, number+1, func(n *name, number uint64) int { return int(n.number - number) })
	return d.order[i:]
}

// link gives child a new name in the folder n.
func (n *node) link(text string, child *node) {
	d := n.dir
	added := &name{text, firstNumber + d.last, child}
	d.last++
	d.byName[text], d.order = added, append(d.order, added)
	child.links++
	if child.dir != nil {
		child.dir.parent = n
		child.links++
		n.links++
	}
}

// unlink takes a name out of the folder n.
func (n *node) unlink(text string) {
	d := n.dir
	removed := d.byName[text]
	child := removed.node
	removed.node = nil
	if delete(d.byName, text); len(d.order) > 2*len(d.byName)+16 {
		d.order = slices.DeleteFunc(d.order, func(n *name) bool { return n.node == nil })
	}
	child.links--
	if child.dir != nil {
		child.links--
		n.links--
	}
}

func (n *node) wasModified(now time.Time) { n.modified, n.changed = now, now }

func (n *node) size() int64 {
	switch {
	case n.content != nil:
		n.refresh()
		return n.content.length()
	case n.dir != nil:
		return 4096
	}
	return int64(len(n.target))
}

func (n *node) describe(a *fuse.Attr) {
	size := uint64(n.size())
	*a = fuse.Attr{Ino: n.inode, Mode: n.mode, Nlink: n.links, Owner: n.owner, Size: size, Blocks: (size + 511) / 512, Blksize: blockSize}
	a.SetTimes(&n.accessed, &n.modified, &n.changed)
}

func (n *node) fileMode() fs.FileMode {
	mode := fs.FileMode(n.mode).Perm()
	switch n.mode & syscall.S_IFMT {
	case syscall.S_IFDIR:
		return mode | fs.ModeDir
	case syscall.S_IFLNK:
		return mode | fs.ModeSymlink
	case syscall.S_IFREG:
		return mode
	}
	return mode | fs.ModeIrregular
}
