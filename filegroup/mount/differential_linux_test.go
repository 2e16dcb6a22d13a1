package mount

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/store"
)

func TestRandomOperationsMatchARealFolder(t *testing.T) {
	st := newStore(t)
	plain, views := newStage(t, st, Plain), fuseStages(t, st)
	files := []File{put(t, st, "a", noise(1, 5000)), put(t, st, "b", noise(2, 1500000)), put(t, st, "d/a", nil), put(t, st, "d/b", noise(3, 100000))}
	self := must(os.Executable())(t)
	for seed := range 8 {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			a, b := newFolder(t, plain, files...), newFolder(t, views[seed%len(views)], files...)
			const script = `OPERATIONS_SEED=$2 exec "$1" -test.run='^TestOperations$' 2>&1 | grep '^[0-9]'`
			sameText(t, shell(t, a.Path(), script, self, strconv.Itoa(seed)), shell(t, b.Path(), script, self, strconv.Itoa(seed)))
			if seed%3 > 0 {
				sameText(t, harvest(t, st, a), harvest(t, st, b))
				return
			}
			const describe = `find . -printf '%p %M %n %l\n' -type f -exec cksum {} \; | sort`
			kept := t.TempDir()
			check(t, errors.Join(a.Export(t.Context(), kept+"/a"), b.Export(t.Context(), kept+"/b")))
			sameText(t, shell(t, kept+"/a", describe), shell(t, kept+"/b", describe))
		})
	}
}

// TestOperations is the program that the test above runs. It prints the outcome of each operation.
func TestOperations(_ *testing.T) {
	seed, err := strconv.ParseUint(os.Getenv("OPERATIONS_SEED"), 10, 64)
	if err != nil {
		return
	}
	o := operator{Rand: rand.New(rand.NewPCG(seed, 0))}
	for i := range 600 {
		name, outcome, err := o.operate()
		var errno syscall.Errno
		errors.As(err, &errno)
		fmt.Println(i, name, outcome, errno)
	}
}

type operator struct {
	*rand.Rand
	open [4]*os.File
}

func (o *operator) path() string {
	return filepath.Join([]string{"", "", "", "d", "e", "d/e"}[o.IntN(6)], []string{"a", "a", "b", "b", "c", "d", "e"}[o.IntN(7)])
}

// size is often near a page's end, or on either side of the size at which files spill.
func (o *operator) size() int {
	return []int{o.IntN(100), 4090 + o.IntN(12), o.IntN(200000), o.IntN(2 * memoryPerFile)}[o.IntN(4)]
}

func (o *operator) operate() (name string, outcome any, err error) {
	path, other, slot := o.path(), o.path(), o.IntN(len(o.open))
	file, offset, length := o.open[slot], int64(o.size()), o.size()
	switch o.IntN(24) {
	case 0, 1, 2, 3:
		flags := os.O_RDWR | []int{0, os.O_CREATE, os.O_CREATE, os.O_CREATE | os.O_EXCL, os.O_CREATE | os.O_TRUNC, os.O_APPEND}[o.IntN(6)]
		if file, err = os.OpenFile(path, flags, 0o666); err == nil {
			_ = o.open[slot].Close()
			o.open[slot] = file
		}
		return "open", path, err
	case 4, 5, 6:
		n, err := file.Write(noise(o.Uint64(), length))
		return "write", n, err
	case 7:
		n, err := file.WriteAt(noise(o.Uint64(), length), offset)
		return "pwrite", n, err
	case 8, 9:
		// Without its cache, the kernel has to ask for what it has written.
		_, _ = file.Sync(), unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED)
		data, err := io.ReadAll(io.NewSectionReader(file, 0, 1<<30))
		return "read", fmt.Sprint(len(data), store.Sum(data)), err
	case 10:
		return "truncate", offset, file.Truncate(offset)
	case 11:
		return "mmap", offset, scribble(file, offset)
	case 12:
		from, to := int64(0), offset*int64(o.IntN(2))
		source, err := os.Open(path)
		if err != nil || isSame(source, file) {
			return "copy", path, err
		}
		n, err := unix.CopyFileRange(int(source.Fd()), &from, int(file.Fd()), &to, length, 0)
		return "copy", n, errors.Join(err, source.Close())
	case 13, 14:
		return "mkdir", path, os.Mkdir(path, 0o777)
	case 15:
		return "remove", path, os.Remove(path)
	case 16, 17:
		flags := []uint{0, 0, unix.RENAME_NOREPLACE, unix.RENAME_EXCHANGE}[o.IntN(4)]
		return "rename", path + " " + other, unix.Renameat2(unix.AT_FDCWD, path, unix.AT_FDCWD, other, flags)
	case 18:
		return "link", path + " " + other, os.Link(path, other)
	case 19:
		return "symlink", path + " " + other, os.Symlink(filepath.Base(path), other)
	case 20:
		return "chmod", path, os.Chmod(path, os.FileMode(0o700|o.IntN(0o100)))
	case 21:
		entries, err := os.ReadDir(filepath.Dir(path))
		return "list", fmt.Sprint(entries), err
	}
	var s unix.Stat_t
	if err = unix.Lstat(path, &s); s.Mode&unix.S_IFMT == unix.S_IFDIR {
		s.Size, s.Nlink = 0, 0 // these differ among real file systems too
	}
	return "stat", fmt.Sprint(path, s.Mode, s.Size, s.Nlink), err
}

func isSame(a, b *os.File) bool {
	first, _ := a.Stat()
	second, _ := b.Stat()
	return os.SameFile(first, second)
}

func scribble(file *os.File, offset int64) error {
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return err
	}
	data, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return err
	}
	data[offset%info.Size()]++
	return unix.Munmap(data)
}
