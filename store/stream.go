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
	type filled struct {
		chunk *[chunkSize]byte
		n     int
		err   error
	}
	// Reading costs about as much as hashing, so the next chunk is read while this one is written.
	ahead := make(chan filled, 4)
	reading, stop := context.WithCancel(ctx)
	go func(offset int64) {
		defer close(ahead)
		for next := (filled{}); offset < size && next.err == nil; offset += int64(next.n) {
			next = filled{chunk: chunks.Get().(*[chunkSize]byte), err: reading.Err()}
			if next.err == nil {
				next.n, next.err = r.ReadAt(next.chunk[:min(chunkSize, size-offset)], offset)
			}
			ahead <- next
		}
	}(k.size)
	defer stop()
	var err error
	for next := range ahead {
		if err == nil {
			err = k.write(next.chunk[:next.n])
		}
		if err == nil && !errors.Is(next.err, io.EOF) {
			err = next.err
		}
		if chunks.Put(next.chunk); err != nil {
			stop()
		}
	}
	if err != nil {
		return err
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
