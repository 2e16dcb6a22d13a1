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
		return done, k.failure(err)
	}
	for _, w := range k.watched {
		if digestOf(w.Value) != w.digest {
			return 0, writeError(w.at, w.Name)
		}
	}
	return done, nil
}

func (k interpreted) failure(err error) error {
	err = k.world.Explain(err)
	var placed *place.Error
	if errors.As(err, &placed) {
		return placed
	}
	return errors.New("the function ended with " + err.Error()) // os.Exit must not end the session from here
}
