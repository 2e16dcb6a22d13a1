package native

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native/helper"
	"github.com/scishell/scishell/engine/native/layout"
	"github.com/scishell/scishell/internal/place"
)

const (
	// batchBytes is about how much crosses in one call: enough to hide the call, and little
	// enough to stay in the processor's cache between being copied and being used.
	batchBytes = 512 << 10
	// scratchBytes is how much kernels may allocate before a batch is cut short to free it.
	scratchBytes = 64 << 20
)

// Function is a kernel with its code fixed. It is plain data, and implements kernel.Function.
type Function struct {
	name      string
	typ       reflect.Type
	signature layout.Signature
	binding   string // the name and the signature
	program   *program
	facts     kernel.Facts
	notice    func(string) `ship:"-"`
}

// Type implements kernel.Function.
func (f *Function) Type() reflect.Type { return f.typ }

// Facts implements kernel.Function.
func (f *Function) Facts() kernel.Facts { return f.facts }

// Kernel implements kernel.Function.
func (f *Function) Kernel(out io.Writer) (kernel.Kernel, error) { return f.runner(out), nil }

// runner is a Function's kernel.
type runner struct {
	*Function
	in, out *layout.Codec

	printing sync.Mutex
	stdout   io.Writer
}

func (f *Function) runner(stdout io.Writer) *runner {
	return &runner{Function: f, in: layout.NewCodec(f.typ.In(f.typ.NumIn() - 1)), out: layout.NewCodec(f.typ.Out(0)), stdout: stdout}
}

// Write takes what the kernel prints, from any number of helpers.
func (r *runner) Write(p []byte) (int, error) {
	r.printing.Lock()
	defer r.printing.Unlock()
	return r.stdout.Write(p)
}

// stage puts a batch that starts at a record into shared memory. collect takes its results out,
// and returns how many of the finished records that did for.
type stage func(m layout.Memory, from int) (collect func(finished int) (int, error), err error)

// Apply implements kernel.Kernel.
func (r *runner) Apply(ctx context.Context, in, out kernel.Column) (int, error) {
	return r.batches(ctx, in.Len, func(m layout.Memory, from int) (func(int) (int, error), error) {
		n, err := r.putArguments(m, in.Slice(from, in.Len), batchBytes, r.out.Size())
		results := m.Alloc(int64(n) * r.out.Size())
		m.Out = results
		return func(finished int) (int, error) { return r.out.Get(m, results, out.Slice(from, from+finished)) }, err
	})
}

// Fold implements kernel.Kernel.
func (r *runner) Fold(ctx context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error) {
	return r.batches(ctx, in.Len, func(m layout.Memory, from int) (func(int) (int, error), error) {
		used := []uint32{0} // the accumulators that cross
		if slots != nil {
			used[0] = slots[from]
		}
		// An accumulator crosses twice in each batch, so a large one calls for a large batch.
		limit := min(batchBytes+4*r.out.Weigh(acc.At(int(used[0]))), m.Mapped/4)
		n, err := r.putArguments(m, in.Slice(from, in.Len), limit, r.out.Size()+4)
		if err != nil {
			return nil, err
		}
		if slots != nil {
			used = putSlots(m, slots[from:from+n])
		}
		results := m.Alloc(int64(len(used)) * r.out.Size())
		m.Out = results
		each := func(i int) (int64, kernel.Column) {
			return results + int64(i)*r.out.Size(), acc.Slice(int(used[i]), int(used[i])+1)
		}
		for i := range used {
			at, value := each(i)
			if !m.Fits(r.out.Weigh(value.Base)) {
				return nil, layout.ErrNoRoom
			}
			r.out.Put(m, at, value)
		}
		return func(finished int) (int, error) {
			for i := range used {
				at, value := each(i)
				if _, err := r.out.Get(m, at, value); err != nil {
					return max(finished-1, 0), err
				}
			}
			return finished, nil
		}, nil
	})
}

// putArguments copies in the first values, up to about limit bytes, and returns their number.
// Each needs so many extra bytes beside it.
func (r *runner) putArguments(m layout.Memory, values kernel.Column, limit, extra int64) (n int, err error) {
	var weight int64
	if each := r.in.Size() + extra; r.in.Flat() {
		n = min(values.Len, int(max(1, limit/each)))
		weight = int64(n) * each
	}
	for ; !r.in.Flat() && n < values.Len; n++ {
		next := r.in.Weigh(values.At(n)) + extra
		if n > 0 && weight+next > limit {
			break
		}
		weight += next
	}
	if !m.Fits(weight) {
		return 0, layout.ErrNoRoom
	}
	m.Count, m.In = int64(n), m.Alloc(int64(n)*r.in.Size())
	r.in.Put(m, m.In, values.Slice(0, n))
	return n, nil
}

// putSlots numbers a batch's accumulators from 0, and returns which those are.
func putSlots(m layout.Memory, slots []uint32) (used []uint32) {
	m.Slots = m.Alloc(4 * int64(len(slots)))
	numbers, known := unsafe.Slice((*uint32)(m.At(m.Slots)), len(slots)), map[uint32]uint32{}
	for i, slot := range slots {
		number, ok := known[slot]
		if !ok {
			number = uint32(len(used))
			known[slot], used = number, append(used, slot)
		}
		numbers[i] = number
	}
	return used
}

// batches runs the kernel over n records, and returns how many it finished.
func (r *runner) batches(ctx context.Context, n int, put stage) (done int, err error) {
	err = helpers.Use(ctx, r.program.key, r.program.Program, r, func(h *helper.Process) error {
		defer func() { r.remark(h.Remarks()) }()
		entry, err := h.Bind(ctx, r.name, r.signature, r.binding)
		for err == nil && done < n {
			m := h.Memory()
			collect, failed := put(m, done)
			if failed != nil {
				return failed
			}
			count := m.Count
			m.Entry, m.Pause = entry, m.Top+scratchBytes
			err = h.Run(ctx, r)
			finished := m.Done
			if finished < 0 || finished > count || finished == 0 && err == nil {
				return errors.New("it wrote outside its slices, and damaged the memory that it shares with the session")
			}
			if err != nil {
				done += int(min(finished, count-1))
				break
			}
			got, failed := collect(int(finished))
			done, err = done+got, failed
		}
		return err
	})
	return done, r.explain(ctx, err)
}

func (r *runner) remark(text string) {
	if text == "" {
		return
	}
	if text = "kernel " + r.name + ": " + text; r.notice != nil {
		r.notice(text)
	} else {
		fmt.Fprintln(os.Stderr, text)
	}
}

func (r *runner) explain(ctx context.Context, err error) error {
	var crash *helper.Crash
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.As(err, &crash):
		return place.Errorf(r.program.places.crashSite(ctx, r.program.Library, crash.Frames), "the kernel %s crashed: %w", r.name, err)
	}
	return fmt.Errorf("the kernel %s failed: %w", r.name, err)
}
