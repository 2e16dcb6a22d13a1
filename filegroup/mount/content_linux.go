package mount

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/store"
)

const (
	memoryPerFile = 1 << 20
	memoryInAll   = 64 << 20
	openPerFolder = 32 // descriptors
)

// content is the bytes of a regular file. They are in one of three places: they are the first size
// bytes of a stored file, or they are in memory, or they have spilled to a scratch file.
type content struct {
	view *view

	mu      sync.Mutex
	size    int64
	stored  File // if its Size is not zero
	memory  []byte
	spill   string
	hasher  *runningHash // of a spill, for as long as it is written in order
	backing int32        // the kernel's id for the blob or the spill, if opens pass through to it

	// These are opened at need, and closed when the folder has too many.
	blob store.Blob
	file *os.File
}

func (c *content) isStored() bool { return c.stored.Size > 0 }

// hold makes a new file a stored one.
func (c *content) hold(stored File) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stored, c.size = stored, stored.Size
}

func (c *content) length() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.size
}

// open makes sure that the blob or the file is open, whichever holds the bytes.
func (c *content) open() (err error) {
	switch {
	case c.isStored() && c.blob == nil:
		c.blob, err = c.view.stage.store.OpenContext(c.view.ctx, c.stored.Digest)
	case c.spill != "" && c.file == nil:
		c.file, err = openSpill(c.spill)
	default:
		return nil
	}
	if err == nil {
		c.view.opened(c)
	}
	return err
}

// openSpill avoids os.OpenFile, which would spend several calls on trying to poll the file.
func openSpill(path string) (*os.File, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CREAT|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(fd), path), nil
}

func (c *content) close() (err error) {
	if c.blob != nil {
		err = c.blob.Close()
	}
	if c.file != nil {
		err = c.file.Close() // on a network file system, this is where a write can fail
	}
	c.blob, c.file = nil, nil
	return err
}

// discard makes the file empty and frees what it held.
func (c *content) discard() {
	_ = c.close()
	if c.backing != 0 {
		_ = c.view.stage.server.UnregisterBackingFd(c.backing) // or else it goes with the mount
		c.backing = 0
	}
	if c.spill != "" {
		_ = os.Remove(c.spill) // or else it goes with the scratch folder
	}
	c.view.stage.inMemory.Add(-int64(cap(c.memory)))
	c.size, c.stored, c.memory, c.spill, c.hasher = 0, File{}, nil, "", nil
}

func (c *content) read(p []byte, offset int64) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if offset >= c.size {
		return 0, nil
	}
	p = p[:min(int64(len(p)), c.size-offset)]
	if err := c.open(); err != nil {
		return 0, err
	}
	switch {
	case c.blob != nil:
		return readFull(c.blob, p, offset)
	case c.file != nil:
		return readFull(c.file, p, offset)
	}
	return copy(p, c.memory[offset:]), nil
}

func readFull(r io.ReaderAt, p []byte, offset int64) (int, error) {
	n, err := r.ReadAt(p, offset)
	if n == len(p) {
		return n, nil
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (c *content) write(p []byte, offset int64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	end := max(c.size, offset+int64(len(p)))
	if err := c.makeRoom(end); err != nil {
		return err
	}
	if c.spill == "" {
		copy(c.memory[offset:], p)
	} else if _, err := c.file.WriteAt(p, offset); err != nil {
		return err
	}
	c.size = end
	if c.hasher != nil && !c.hasher.written(c.file, p, offset) {
		c.hasher = nil
	}
	return nil
}

// makeRoom makes the bytes writable up to end, which is no less than the size.
// Afterwards they are in an open spill, or in memory of that length.
func (c *content) makeRoom(end int64) error {
	if c.spill != "" {
		return c.open()
	}
	if c.isStored() {
		return c.copyUp(end)
	}
	if end <= memoryPerFile && c.growMemory(int(end)) {
		return nil
	}
	c.spill = c.view.stage.newSpill()
	err := c.open()
	if err == nil {
		_, err = c.file.WriteAt(c.memory, 0)
	}
	if err != nil {
		_, _, c.spill = c.close(), os.Remove(c.spill), ""
		return err
	}
	c.hasher = newRunningHash(c.memory)
	c.view.stage.inMemory.Add(-int64(cap(c.memory)))
	c.memory = nil
	return nil
}

func (c *content) growMemory(size int) bool {
	old, used := c.memory, &c.view.stage.inMemory
	if size > cap(old) {
		if used.Load()+int64(size) > memoryInAll {
			return false
		}
		c.memory = slices.Grow(old, size-len(old))
		used.Add(int64(cap(c.memory) - cap(old)))
	}
	c.memory = c.memory[:size]
	clear(c.memory[len(old):])
	return true
}

// copyUp gives stored bytes a place of their own.
func (c *content) copyUp(end int64) error {
	stored, size := c.stored, c.size
	if end <= memoryPerFile && c.open() == nil && c.growMemory(int(end)) {
		if _, err := readFull(c.blob, c.memory[:size], 0); err != nil {
			c.memory = c.memory[:0]
			return err
		}
		c.stored = File{}
		return c.close()
	}
	spill := c.view.stage.newSpill()
	if err := c.view.stage.store.CopyTo(c.view.ctx, stored.Digest, spill, 0o600); err != nil {
		return err
	}
	c.discard()
	c.size, c.spill = size, spill
	if err := c.open(); err != nil {
		return err
	}
	return c.file.Truncate(size)
}

func (c *content) truncate(size int64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case size == 0 && !c.isShared():
		c.discard()
		return nil
	case size <= c.size && c.isStored():
	case size <= c.size && c.spill == "":
		c.memory = c.memory[:size]
	default:
		if err := c.makeRoom(max(size, c.size)); err != nil {
			return err
		}
		if c.spill != "" {
			if err := c.file.Truncate(size); err != nil {
				return err
			}
		}
		if size < c.size {
			c.hasher = nil
		}
	}
	c.size = size
	return nil
}

// allocate is fallocate(2), which only a real file can do.
func (c *content) allocate(mode uint32, offset, length int64) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.makeRoom(max(c.size, memoryPerFile+1)); err != nil {
		return err
	}
	if err := unix.Fallocate(int(c.file.Fd()), mode, offset, length); err != nil {
		return err
	}
	if mode&^unix.FALLOC_FL_KEEP_SIZE != 0 {
		c.hasher = nil
	}
	if mode&unix.FALLOC_FL_KEEP_SIZE == 0 {
		c.size = max(c.size, offset+length)
	}
	return nil
}

// share copies without moving a byte, if from is stored and c is the same file up to offset.
func (c *content) share(from *content, offset, length int64) (shared int64, ok bool) {
	from.mu.Lock()
	stored, size := from.stored, from.size
	from.mu.Unlock()
	c.mu.Lock()
	defer c.mu.Unlock()
	if stored.Size == 0 || offset != c.size || offset >= size || offset > 0 && c.stored.Digest != stored.Digest {
		return 0, false
	}
	if offset == 0 {
		c.discard()
	}
	c.stored, c.size = stored, min(size, offset+length)
	return c.size - offset, true
}

// commit puts the bytes into the store, where they are from then on.
func (c *content) commit(ctx context.Context) (digest store.Digest, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isStored() && c.size == c.stored.Size {
		return c.stored.Digest, nil
	}
	if err := c.makeRoom(c.size); err != nil {
		return digest, err
	}
	if digest, err = c.put(ctx); err != nil {
		return digest, err
	}
	size := c.size
	c.discard()
	c.size, c.stored = size, File{Digest: digest, Size: size}
	return digest, nil
}

func (c *content) put(ctx context.Context) (digest store.Digest, err error) {
	st := c.view.stage.store
	if c.spill == "" {
		return st.Put(c.memory)
	}
	if c.hasher != nil {
		if digest, err = c.hasher.finish(ctx, c.file, c.size); err != nil {
			return digest, err
		}
	}
	if err := c.close(); err != nil {
		return digest, err
	}
	if c.hasher != nil {
		return digest, st.AdoptAs(ctx, c.spill, digest)
	}
	digest, _, err = st.Adopt(ctx, c.spill)
	return digest, err
}

// export makes a real file with these bytes, which it may take.
func (c *content) export(ctx context.Context, path string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.isStored():
		if err := c.view.stage.store.CopyTo(ctx, c.stored.Digest, path, 0o600); err != nil {
			return err
		}
		return os.Truncate(path, c.size)
	case c.spill != "":
		return errors.Join(c.close(), os.Rename(c.spill, path))
	}
	return os.WriteFile(path, c.memory, 0o600)
}
