package store

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync"

	"github.com/zeebo/blake3"
)

const (
	chunkSize = 1 << 20
	holeSize  = 32 << 10 // a run of zeros this long is left unwritten
)

var (
	chunks = sync.Pool{New: func() any { return new([chunkSize]byte) }}
	zeros  [holeSize]byte
)

// sparseFile is a new file, to which zeros need not be written.
type sparseFile interface {
	io.WriterAt
	Truncate(size int64) error
}

// A sink takes a stream, and hashes it, writes it to a file, or both.
type sink struct {
	hash    *blake3.Hasher
	file    sparseFile
	size    int64
	written int64 // the end of the last write to file
}

func (k *sink) write(p []byte) error {
	offset := k.size
	k.size += int64(len(p))
	if k.hash != nil && k.file != nil && len(p) >= chunkSize/4 {
		var hashing sync.WaitGroup
		defer hashing.Wait()
		hashing.Go(func() { _, _ = k.hash.Write(p) })
	} else if k.hash != nil {
		_, _ = k.hash.Write(p)
	}
	if k.file == nil {
		return nil
	}
	for start := 0; start < len(p); {
		end := start
		for end < len(p) && !bytes.HasPrefix(p[end:], zeros[:]) {
			end = min(end+holeSize, len(p))
		}
		if end > start {
			if _, err := k.file.WriteAt(p[start:end], offset+int64(start)); err != nil {
				return err
			}
			k.written = offset + int64(end)
		}
		start = end + holeSize
	}
	return nil
}

// readFrom takes size bytes of r, or as many as there turn out to be, and finishes.
func (k *sink) readFrom(ctx context.Context, r io.ReaderAt, size int64) error {
	chunk := chunks.Get().(*[chunkSize]byte)
	defer chunks.Put(chunk)
	for k.size < size {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, readErr := r.ReadAt(chunk[:min(chunkSize, size-k.size)], k.size)
		if err := k.write(chunk[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			break
		}
		if readErr != nil {
			return readErr
		}
	}
	return k.finish()
}

// finish gives the file its full length if it ends in a hole.
func (k *sink) finish() error {
	if k.file == nil || k.written == k.size {
		return nil
	}
	return k.file.Truncate(k.size)
}

func (k *sink) digest() Digest { return Digest(k.hash.Sum(nil)) }

func hashFile(ctx context.Context, r io.ReaderAt, size int64) (Digest, error) {
	if size <= smallSize {
		data, err := readAll(r, size)
		return Sum(data), err
	}
	k := sink{hash: blake3.New()}
	err := k.readFrom(ctx, r, size)
	return k.digest(), err
}

// alone keeps goroutines from hashing the same large file at once: all but the first will find it known.
func (s *Store) alone(ctx context.Context, name string) (done func(), err error) {
	for {
		s.mu.Lock()
		other, busy := s.hashing[name]
		if !busy {
			own := make(chan struct{})
			s.hashing[name] = own
			s.mu.Unlock()
			return func() {
				s.mu.Lock()
				delete(s.hashing, name)
				s.mu.Unlock()
				close(own)
			}, nil
		}
		s.mu.Unlock()
		select {
		case <-other:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
