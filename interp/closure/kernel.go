package closure

import (
	"context"
	"errors"
	"io"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/machine"
)

// interpreted runs a closed function in a world where the variables are its snapshot.
type interpreted struct {
	*Closed
	world *machine.World
}

// Kernel implements kernel.Function.
func (c *Closed) Kernel(out io.Writer) (kernel.Kernel, error) {
	return interpreted{c, &machine.World{
		Stdout: machine.Serial(out, new(sync.Mutex)), Stderr: c.session.Stderr, Globals: c.addresses, Explain: c.session.Explain,
		Unattended: c.session.Job != nil,
		Files:      c.session.Files,
	}}, nil
}

type caller = func(result unsafe.Pointer, args ...unsafe.Pointer)

// Apply implements kernel.Kernel.
func (k interpreted) Apply(ctx context.Context, in, out kernel.Column) (int, error) {
	args := make([]unsafe.Pointer, 1)
	return k.each(ctx, in.Len, func(call caller, i int) {
		args[0] = in.At(i)
		call(out.At(i), args...)
	})
}

// Fold implements kernel.Kernel.
func (k interpreted) Fold(ctx context.Context, acc kernel.Column, slots []uint32, in kernel.Column) (int, error) {
	args := make([]unsafe.Pointer, 2)
	return k.each(ctx, in.Len, func(call caller, i int) {
		args[0], args[1] = acc.Base, in.At(i)
		if slots != nil {
			args[0] = acc.At(int(slots[i]))
		}
		call(args[0], args...)
	})
}

func (k interpreted) each(ctx context.Context, n int, body func(call caller, i int)) (done int, err error) {
	if k.exclusive != nil {
		k.exclusive.Lock()
		defer k.exclusive.Unlock()
	}
	err = k.world.Do(ctx, func(t *machine.Thread) {
		call := t.Caller(machine.FuncWord(k.Func), k.Type())
		for ; done < n; done++ {
			t.Poll()
			body(call, done)
		}
	})
	if err != nil && ctx.Err() != nil {
		return done, ctx.Err()
	}
	if err != nil {
		return done, k.Failure(err)
	}
	if err := k.Unchanged(); err != nil {
		return 0, err
	}
	return done, nil
}

// Exclusive returns the lock that a kernel holds during a batch if the function is Watched.
func (c *Closed) Exclusive() sync.Locker { return c.exclusive }

// Unchanged returns an error if a Watched function has written to its snapshot.
func (c *Closed) Unchanged() error {
	for _, w := range c.watched {
		if digestOf(w.Value) != w.digest {
			return writeError(w.at, w.Name)
		}
	}
	return nil
}

// Stderr returns where the function's standard error goes, in either tier.
func (c *Closed) Stderr() io.Writer { return c.session.Stderr }

// Failure puts what stopped a call, such as a *machine.Panic, into the form that kernels return.
func (c *Closed) Failure(err error) error {
	err = c.session.Explain(err)
	var placed *place.Error
	if errors.As(err, &placed) {
		return placed
	}
	return errors.New("the function ended with " + err.Error()) // os.Exit must not end the session from here
}
