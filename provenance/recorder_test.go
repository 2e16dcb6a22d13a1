package provenance

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scishell/scishell/internal/slice"
)

// journal is a Writer that keeps cells' numbers, and fails while it has an error.
type journal struct {
	mu    sync.Mutex
	cells []int
	err   error
}

func (j *journal) Write(b *Batch) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err == nil {
		j.cells = append(j.cells, slice.Map(b.Cells, func(c Cell) int { return c.Number })...)
	}
	return j.err
}

func TestFactsAreWrittenWithoutAFlush(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		j := new(journal)
		r := NewRecorder(j)
		for n := 1; n <= 2; n++ {
			r.Cell(Cell{Number: n})
			time.Sleep(2 * writeDelay)
			if synctest.Wait(); len(j.cells) != n {
				t.Fatalf("%d of %d cells were written", len(j.cells), n)
			}
		}
	})
}

func TestAFailedWriteLosesNothing(t *testing.T) {
	full := errors.New("disk full")
	j := &journal{err: full}
	r := NewRecorder(j)
	r.Cell(Cell{Number: 1})
	for range 2 {
		if err := r.Flush(); !errors.Is(err, full) {
			t.Fatalf("Flush gave %v", err)
		}
	}
	j.err = nil
	r.Cell(Cell{Number: 2})
	if err := r.Close(); err != nil || !slices.Equal(j.cells, []int{1, 2}) {
		t.Fatalf("wrote %v, with error %v", j.cells, err)
	}
	if r.Cell(Cell{Number: 3}); r.Flush() == nil {
		t.Fatal("a fact after Close vanished in silence")
	}
}

func TestAFullQueueIsWrittenAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		j := new(journal)
		NewRecorder(j).Cell(Cell{Source: string(make([]byte, maxQueued))})
		if len(j.cells) != 1 {
			t.Fatal("the queue grew past its bound")
		}
	})
}
