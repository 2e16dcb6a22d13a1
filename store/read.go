package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/store/vfs"
)

// A Blob is open content. It may be read from several goroutines at once.
//
// A large one also has a method Fd() (uintptr, bool), which gives a read-only descriptor if the content is
// a file of this machine. Nothing checks what is read through that, so Check the content afterwards.
type Blob interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// memoryBlob is a small object, read whole.
type memoryBlob struct {
	*bytes.Reader
	data []byte
}

func newMemoryBlob(data []byte) memoryBlob { return memoryBlob{bytes.NewReader(data), data} }

func (memoryBlob) Close() error { return nil }

// fileBlob is a large object.
type fileBlob struct {
	stored
	stamp vfs.Stamp
}

func (b fileBlob) Size() int64 { return b.stamp.Size }

func (b fileBlob) Fd() (uintptr, bool) {
	local, ok := b.stored.(vfs.File)
	if !ok {
		return 0, false
	}
	return local.Fd(), true
}

// Get returns content whole, after hashing it.
func (s *Store) Get(d Digest) ([]byte, error) {
	blob, err := s.Open(d)
	if err != nil {
		return nil, err
	}
	defer closeRead(blob)
	if small, ok := blob.(memoryBlob); ok {
		return small.data, nil
	}
	data, err := readAll(blob, blob.Size())
	if err != nil {
		return nil, err
	}
	if Sum(data) != d {
		return nil, s.mismatch(d, blob)
	}
	return data, nil
}

// Open gives access to stored or pinned content, once it has passed Check.
func (s *Store) Open(d Digest) (Blob, error) { return s.OpenContext(context.Background(), d) }

// OpenContext is Open with a way to interrupt the check of a large file.
func (s *Store) OpenContext(ctx context.Context, d Digest) (Blob, error) {
	if d == empty() {
		return newMemoryBlob(nil), nil
	}
	s.leaseToRead(d)
	blob, err := s.openObject(ctx, d)
	if !errors.Is(err, fs.ErrNotExist) {
		return blob, err
	}
	if paths := s.pinnedPaths(d); paths != nil {
		return s.openPinned(ctx, d, paths)
	}
	if blob, err := s.openShared(ctx, d); !errors.Is(err, fs.ErrNotExist) {
		return blob, err
	}
	return nil, s.absence(d)
}

// absence is the error for content that is neither stored nor pinned.
func (s *Store) absence(d Digest) error {
	if freed, _ := s.marked(kindFreed, d); freed {
		message := fmt.Sprintf("the content %s was temporary and has been freed, or was not shared; run its step again, without Temp() to keep it", d.Short())
		return &kindError{message, []error{ErrMissing, ErrFreed}}
	}
	if _, err := s.backend.stat(damagedFolder + "/" + d.String()); err == nil {
		return &kindError{fmt.Sprintf("the stored content %s was damaged and has been set aside", d.Short()), []error{ErrMissing}}
	}
	return fmt.Errorf("the content %s is %w; run the step that made it again", d.Short(), ErrMissing)
}

// Check returns nil if content can be read, and otherwise an error that is ErrMissing or ErrDamaged.
// A small object is hashed every time; a large one only if its size, inode or times have changed since
// it last was. A damaged object is set aside, so that storing the content again heals it.
func (s *Store) Check(ctx context.Context, d Digest) error {
	blob, err := s.OpenContext(ctx, d)
	if err != nil {
		return err
	}
	return blob.Close()
}

// leaseToRead lets reading go on where no lease can be written, as on a full or read-only disk.
func (s *Store) leaseToRead(ids ...Digest) { _ = s.backend.lease(ids...) }

// openObject opens and checks an object. If there is none, the error is fs.ErrNotExist.
func (s *Store) openObject(ctx context.Context, d Digest) (Blob, error) {
	file, err := s.backend.open(objectName(d))
	if err != nil {
		return nil, err
	}
	stamp, err := file.Stamp()
	if err == nil && stamp.Size > smallSize {
		if err = s.checkLarge(ctx, d, file, stamp); err == nil {
			return fileBlob{file, stamp}, nil
		}
	}
	defer closeRead(file)
	if err != nil {
		return nil, err
	}
	data, err := readAll(file, stamp.Size)
	if err := s.judge(d, stamp, Sum(data), err); err != nil {
		return nil, err
	}
	return newMemoryBlob(data), nil
}

func (s *Store) checkLarge(ctx context.Context, d Digest, file stored, stamp vfs.Stamp) error {
	if s.hashedHere(d, stamp) {
		return nil
	}
	if noted, _, err := s.readEntry(kindSound, d); err == nil && bytes.Equal(noted, appendStamp(nil, stamp)) {
		return nil
	}
	done, err := s.hashing.Take(ctx, objectName(d))
	if err != nil {
		return err
	}
	defer done()
	if now, err := file.Stamp(); err == nil && s.hashedHere(d, now) {
		return nil
	}
	found, err := hashFile(ctx, file, stamp.Size)
	if err := s.judge(d, stamp, found, err); err != nil {
		return err
	}
	s.trust(d)
	return nil
}

// judge takes the outcome of hashing an object, and sets the object aside if it is damaged.
func (s *Store) judge(d Digest, stamp vfs.Stamp, found Digest, readErr error) error {
	if errors.Is(readErr, syscall.EIO) || readErr == nil && found != d {
		return s.setAside(d, stamp)
	}
	return readErr
}

// mismatch is the error for content that passed Check, yet was read with another digest.
func (s *Store) mismatch(d Digest, blob Blob) error {
	if pinned, ok := blob.(*pinnedBlob); ok {
		return pinChanged(pinned.path)
	}
	return s.setAside(d, blob.(fileBlob).stamp)
}

func (s *Store) setAside(d Digest, stamp vfs.Stamp) error {
	// Another process may have healed it since. If it cannot be moved, storing it again replaces it.
	if now, err := s.backend.stat(objectName(d)); err == nil && now.Inode == stamp.Inode {
		_ = s.backend.rename(objectName(d), damagedFolder+"/"+d.String())
	}
	_ = s.backend.remove(entryName(kindSound, d))
	s.mu.Lock()
	delete(s.sound, d)
	s.mu.Unlock()
	return damage(d)
}

func damage(d Digest) error {
	return fmt.Errorf("the stored content %s is %w: its bytes are not those that were written", d.Short(), ErrDamaged)
}

func (s *Store) hashedHere(d Digest, stamp vfs.Stamp) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	known, ok := s.sound[d]
	return ok && known == stamp
}

// trust spares a large object, just hashed, from being hashed again while its stamp stays the same.
func (s *Store) trust(d Digest) {
	stamp, err := s.backend.seal(objectName(d))
	if err != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sound[d] = stamp
	s.unnoted = append(s.unnoted, d)
}

// noteSound extends the trust in objects to later processes. It only saves time, so it may fail.
func (s *Store) noteSound() {
	stamps := map[Digest]vfs.Stamp{}
	var names []string
	s.mu.Lock()
	for _, d := range s.unnoted {
		if stamp, ok := s.sound[d]; ok {
			stamps[d], names = stamp, append(names, objectName(d))
		}
	}
	s.unnoted = nil
	s.mu.Unlock()
	// A stamp may vouch only for what is durable: a power cut can keep a file's times and lose its data.
	if s.backend.flush(names) != nil {
		return
	}
	for d, stamp := range stamps {
		_ = s.writeEntry(kindSound, d, appendStamp(nil, stamp), nil)
	}
}

func appendStamp(data []byte, stamp vfs.Stamp) []byte {
	for _, field := range []uint64{uint64(stamp.Size), stamp.Inode, uint64(stamp.Modified), uint64(stamp.Changed)} {
		data = binary.LittleEndian.AppendUint64(data, field)
	}
	return data
}

// CopyTo makes a file at path with the given content and permissions, less the umask. It shares
// blocks where the file system can, and leaves holes for runs of zeros; it never makes a hard link.
// It replaces a file at path without writing through it. If it fails, no fragment is left.
func (s *Store) CopyTo(ctx context.Context, d Digest, path string, mode fs.FileMode) error {
	blob, err := s.OpenContext(ctx, d)
	if err != nil {
		return err
	}
	defer closeRead(blob)
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	file, err := s.host.OpenFile(path, flags, mode)
	if errors.Is(err, fs.ErrExist) {
		if err = s.host.Remove(path); err == nil {
			file, err = s.host.OpenFile(path, flags, mode)
		}
	}
	if err != nil {
		return Explain(err, filepath.Dir(path))
	}
	if err = errors.Join(s.copyOut(ctx, d, blob, file), file.Close()); err != nil {
		_ = s.host.Remove(path)
	}
	return Explain(err, filepath.Dir(path))
}

func (s *Store) copyOut(ctx context.Context, d Digest, blob Blob, to vfs.File) error {
	k := sink{hash: blake3.New(), file: to}
	switch blob := blob.(type) {
	case memoryBlob:
		_, err := to.WriteAt(blob.data, 0)
		return err
	case fileBlob:
		if source, ok := blob.stored.(vfs.File); ok && to.CloneFrom(source) == nil {
			k.file = nil
		}
		// A stamp does not show decay, so what leaves the store is hashed once in each process.
		if s.hashedHere(d, blob.stamp) {
			k.hash = nil
		}
		if k.file == nil && k.hash == nil {
			return nil
		}
	case *pinnedBlob:
		if to.CloneFrom(blob.file) == nil {
			return blob.stillSame()
		}
		k.hash = nil
	}
	if err := k.readFrom(ctx, blob, blob.Size()); err != nil {
		return err
	}
	if k.size != blob.Size() || k.hash != nil && k.digest() != d {
		return s.mismatch(d, blob)
	}
	if object, ok := blob.(fileBlob); ok {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sound[d] = object.stamp
	}
	return nil
}
