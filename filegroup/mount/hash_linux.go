package mount

import (
	"context"
	"io"
	"os"
	"sync"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/store"
)

// maxAhead bounds the writes that may wait for the gap before them to be filled.
const maxAhead = 256

var buffers = sync.Pool{New: func() any { return new([maxWrite]byte) }}

// runningHash hashes a file while it is written, so that it need not be read again. The kernel sends
// sequential writes slightly out of order, and sends a page that is not yet full more than once.
type runningHash struct {
	hash   *blake3.Hasher
	hashed int64           // a whole number of pages
	ahead  map[int64]int64 // the end of each write that came early, by its offset
}

func wholePages(size int64) int64 { return size &^ int64(os.Getpagesize()-1) }

func newRunningHash(start []byte) *runningHash {
	h := &runningHash{hash: blake3.New(), ahead: map[int64]int64{}}
	h.add(start[:wholePages(int64(len(start)))])
	return h
}

func (h *runningHash) add(p []byte) {
	_, _ = h.hash.Write(p) // it cannot fail
	h.hashed += int64(len(p))
}

// written takes note of a write that has reached file. It returns false if the hash is of no more use.
func (h *runningHash) written(file io.ReaderAt, p []byte, offset int64) bool {
	if offset != h.hashed {
		h.ahead[offset] = offset + wholePages(int64(len(p)))
		return offset > h.hashed && len(h.ahead) <= maxAhead
	}
	h.add(p[:wholePages(int64(len(p)))])
	for {
		end, ok := h.ahead[h.hashed]
		if !ok {
			return true
		}
		delete(h.ahead, h.hashed)
		if h.catchUp(context.Background(), file, end) != nil {
			return false
		}
	}
}

func (h *runningHash) catchUp(ctx context.Context, file io.ReaderAt, end int64) error {
	buffer := buffers.Get().(*[maxWrite]byte)
	defer buffers.Put(buffer)
	for h.hashed < end {
		p := buffer[:min(maxWrite, end-h.hashed)]
		if _, err := readFull(file, p, h.hashed); err != nil {
			return err
		}
		if h.add(p); ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}

func (h *runningHash) finish(ctx context.Context, file io.ReaderAt, size int64) (store.Digest, error) {
	err := h.catchUp(ctx, file, size)
	return store.Digest(h.hash.Sum(nil)), err
}
