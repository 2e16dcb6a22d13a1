package kernel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"strings"

	"github.com/scishell/scishell/internal/place"
)

// pollEvery is how many records a loop does between looks at its context.
const pollEvery = 256

// native is a function of the running program. It is its own kernel.
type native struct {
	f     any
	apply func(in, out Column, i *int, end int)
	fold  func(acc Column, slots []uint32, in Column, i *int, end int)
}

// Unary returns a function of the running program as a Function.
func Unary[T, U any](f func(T) U) Function {
	return &native{f: f, apply: func(in, out Column, i *int, end int) {
		for ; *i < end; *i++ {
			*(*U)(out.At(*i)) = f(*(*T)(in.At(*i)))
		}
	}}
}

// Binary is Unary for a function that folds.
func Binary[A, T any](f func(A, T) A) Function {
	return &native{f: f, fold: func(acc Column, slots []uint32, in Column, i *int, end int) {
		for total := (*A)(acc.Base); *i < end; *i++ {
			if slots != nil {
				total = (*A)(acc.At(int(slots[*i])))
			}
			*total = f(*total, *(*T)(in.At(*i)))
		}
	}}
}

func (n *native) Type() reflect.Type { return reflect.TypeOf(n.f) }

func (n *native) Facts() Facts {
	return Facts{Unstable: "a function of a compiled program cannot be looked into", Effects: true, Native: true}
}

func (n *native) Kernel(io.Writer) (Kernel, error) { return n, nil }

func (n *native) Apply(ctx context.Context, in, out Column) (int, error) {
	return loop(ctx, in.Len, func(i *int, end int) { n.apply(in, out, i, end) })
}

func (n *native) Fold(ctx context.Context, acc Column, slots []uint32, in Column) (int, error) {
	return loop(ctx, in.Len, func(i *int, end int) { n.fold(acc, slots, in, i, end) })
}

func loop(ctx context.Context, n int, advance func(i *int, end int)) (done int, err error) {
	defer func() {
		if value := recover(); value != nil {
			err = panicked(value)
		}
	}()
	for done < n && err == nil {
		if err = ctx.Err(); err == nil {
			advance(&done, min(done+pollEvery, n))
		}
	}
	return done, err
}

// panicked makes an error of a panic that is being recovered, at the line that raised it.
func panicked(value any) error {
	var placed *place.Error
	if err, ok := value.(error); ok && errors.As(err, &placed) {
		return err
	}
	counters := make([]uintptr, 16)
	frames := runtime.CallersFrames(counters[:runtime.Callers(3, counters)])
	frame, more := frames.Next()
	for more && (strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "internal/runtime/")) {
		frame, more = frames.Next()
	}
	return &place.Error{At: place.Position{File: frame.File, Line: frame.Line}, Err: fmt.Errorf("panic: %v", value)}
}
