package engine

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/internal/parcel"
)

// How many orders and functions a worker keeps.
const (
	keptOrders    = 16
	keptFunctions = 64
)

// openOrder is an order that a worker has, or that the first of its tasks is fetching.
type openOrder struct {
	opening gate
	site
	*order
	linked []*linked
}

// linked is a function that is ready to run on a worker.
type linked struct {
	*function
	counters []*atomic.Int64
	printed  outbox
}

// orderFor returns the order that a task belongs to.
func (w *nodeWorker) orderFor(ctx context.Context, call *spark.Call) (*openOrder, error) {
	w.mu.Lock()
	o := w.orders.get(call.Job, keptOrders, func() *openOrder { return &openOrder{opening: newGate()} })
	w.mu.Unlock()
	if err := o.opening.enter(ctx); err != nil {
		return nil, err
	}
	defer o.opening.leave()
	if o.order != nil {
		return o, nil
	}
	plan, err := call.Plan()
	if err != nil {
		return nil, err
	}
	sealed, err := parcel.Unpack[envelope](plan, parcel.Rules{})
	if err == nil {
		err = w.join(ctx, sealed.site)
	}
	if err != nil {
		return nil, err
	}
	opened, err := parcel.Unpack[order](sealed.order, w.rules())
	if err != nil {
		return nil, fmt.Errorf("the executor at %s cannot read its order: %w", w.Host, err)
	}
	o.site, o.linked = sealed.site, nil
	for _, f := range opened.functions {
		w.mu.Lock()
		link := w.functions.get(f.serial, keptFunctions, func() func() (*linked, error) {
			return sync.OnceValues(func() (*linked, error) { return w.link(stash{context.WithoutCancel(ctx), sealed.site.stash}, f) })
		})
		w.mu.Unlock()
		l, err := link()
		if err != nil {
			return nil, misplacedError{f.dataset, err}
		}
		o.linked = append(o.linked, l)
	}
	w.cache.retain(opened.cached)
	o.order = &opened
	return o, nil
}

func (w *nodeWorker) link(s stash, f shippedFunction) (l *linked, err error) {
	l = &linked{function: &function{}}
	if l.closed, _ = f.foreign.(kernel.Function); l.closed == nil {
		if l.closed, l.counters, err = w.linker.Unpack(f.packed, w.rules()); err != nil {
			return nil, err
		}
	}
	l.facts = l.closed.Facts()
	var k kernel.Kernel
	if !f.code.IsZero() {
		if k, err = w.importCode(s, f, l); err != nil {
			w.notice(fmt.Sprintf("a function is running interpreted on %s, which is slower: %v", w.Host, err))
		}
	}
	if k == nil {
		k, err = l.closed.Kernel(&l.printed)
	}
	l.chosen.Store(&choice{kernel: k})
	return l, err
}

func (w *nodeWorker) importCode(s stash, f shippedFunction, l *linked) (kernel.Kernel, error) {
	path, err := w.unpackOnce(f.code, func(path string) error {
		code, err := s.Get(f.code)
		if err != nil {
			return err
		}
		return os.WriteFile(path, code, 0o600)
	})
	if err != nil {
		return nil, err
	}
	return l.closed.(kernel.Exportable).Import(f.codeName, path, &l.printed)
}
