package shuffle

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/record"
)

// held is a frame that waits in memory or in the scratch file.
type held struct {
	weight int
	data   frame
	blocks []extent // if data is nil
}

type extent struct {
	t          *record.Type
	at, length int64
}

// scratch is where a job's frames wait.
type scratch struct {
	inMemory atomic.Int64
	// Once anything spills everything does. Frames in memory are often slices of larger ones, so
	// what they give back is not free until their neighbours have gone too.
	spilling atomic.Bool

	opening sync.Once
	file    *os.File
	err     error
	size    atomic.Int64
}

// hold keeps a frame for later. Its records should be detached. Any goroutine may call it.
func (j *job) hold(f frame) (*held, error) {
	h := &held{weight: f.weight()}
	s := &j.scratch
	if !s.spilling.Load() && s.inMemory.Add(int64(h.weight)) <= int64(j.held) {
		h.data = f
		return h, nil
	}
	s.spilling.Store(true)
	for _, b := range f {
		data, err := block.Encode(b, block.Fast)
		if err != nil {
			return nil, fmt.Errorf("the data does not fit in memory, and %w", err)
		}
		at, err := s.write(j.Scratch, data)
		if err != nil {
			return nil, j.scratchError("write to", err)
		}
		h.blocks = append(h.blocks, extent{b.Type(), at, int64(len(data))})
	}
	return h, nil
}

// read returns a held frame, which stays held.
func (j *job) read(h *held) (frame, error) {
	if err := j.ctx.Err(); err != nil || h.data != nil {
		return h.data, err
	}
	f := make(frame, len(h.blocks))
	for i, e := range h.blocks {
		data := make([]byte, e.length)
		_, err := j.scratch.file.ReadAt(data, e.at)
		if err == nil {
			f[i], err = block.Decode(data, e.t, j.Revive)
		}
		if err != nil {
			return nil, j.scratchError("read back from", err)
		}
	}
	return f, nil
}

// take returns a held frame and forgets it.
func (j *job) take(h *held) (frame, error) {
	f, err := j.read(h)
	if h.data != nil {
		j.scratch.inMemory.Add(-int64(h.weight))
	}
	h.data, h.blocks = nil, nil
	return f, err
}

// A spool is frames that are held in order.
type spool []*held

func (s *spool) add(j *job, f frame) error {
	h, err := j.hold(f)
	*s = append(*s, h)
	return err
}

// cursor takes the frames one by one.
func (s spool) cursor(j *job) *cursor {
	return &cursor{next: func() (frame, error) {
		if len(s) == 0 {
			return nil, nil
		}
		h := s[0]
		s = s[1:]
		return j.take(h)
	}}
}

func (s *scratch) write(dir string, data []byte) (at int64, err error) {
	s.opening.Do(func() { s.file, s.err = createNameless(dir) })
	if s.err != nil {
		return 0, s.err
	}
	at = s.size.Add(int64(len(data))) - int64(len(data))
	_, err = s.file.WriteAt(data, at)
	return at, err
}

// createNameless makes a file that is gone once it is closed, even if the process is killed.
func createNameless(dir string) (*os.File, error) {
	if dir != "" {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return nil, err
		}
	}
	file, err := os.CreateTemp(dir, "spill-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func (s *scratch) close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is wanted any more
	}
}

func (j *job) scratchError(verb string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err // the file's name would lead nowhere
	}
	remedy := "check that folder and its disk"
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		remedy = "the disk is full: free some space (see scishell gc)"
	}
	return fmt.Errorf("the data does not fit in memory, and scishell cannot %s %s: %w; %s, or raise --memory",
		verb, j.Scratch, err, remedy)
}
