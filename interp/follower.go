package interp

import (
	"context"
	"reflect"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/closure"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
)

// Follower runs the closed functions of another process's interpreters, as a cluster's worker does.
// It loads their cells and runs none of them. It implements kernel.Linker.
type Follower struct {
	config Config

	mu     sync.Mutex
	copies map[string]*replica
}

// replica is an interpreter that follows another.
type replica struct {
	*Interpreter
	loaded  int         // how many of the other's cells
	running *check.Cell // the last of them, until its outcome is known
}

// NewFollower returns a follower whose interpreters start with config.
func NewFollower(config Config) *Follower {
	return &Follower{config: config, copies: map[string]*replica{}}
}

// FindType implements kernel.Linker.
func (f *Follower) FindType(cells, name string) (reflect.Type, error) {
	return closure.Follow(f.follow).FindType(cells, name)
}

// Unpack implements kernel.Linker.
func (f *Follower) Unpack(data []byte, rules parcel.Rules) (kernel.Function, []*atomic.Int64, error) {
	closed, counters, err := closure.Follow(f.follow).Unpack(data, rules)
	if err != nil {
		return nil, nil, err
	}
	if f.config.Compiler != nil {
		return f.config.Compiler(closed), counters, nil
	}
	return closed, counters, nil
}

func (f *Follower) follow(packed string) (*lower.Program, *machine.World, error) {
	cells, err := parcel.Unpack[closure.Cells]([]byte(packed), parcel.Rules{})
	if err != nil {
		return nil, nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	r := f.copies[cells.Program]
	if r == nil {
		in, err := New(f.config)
		if err == nil && in.start != nil {
			err = in.world.Supervise(context.Background(), in.start)
		}
		if err != nil {
			return nil, nil, err
		}
		r = &replica{Interpreter: in}
		f.copies[cells.Program] = r
	}
	return r.program, r.world, r.catchUp(cells.Entries)
}

func (r *replica) catchUp(entries []check.Entry) error {
	r.program.Lock()
	defer r.program.Unlock()
	for ; r.loaded < len(entries); r.loaded++ {
		if r.running != nil && entries[r.loaded-1].Outcome == check.Committed {
			r.running.Commit()
		} else if r.running != nil {
			r.running.Abandon()
			r.forget(r.running)
		}
		var err error
		if r.running, err = r.program.Checker.Check(entries[r.loaded].Source); err != nil {
			return err
		}
		r.forget(r.running)
		// A cell that cannot be loaded was abandoned for that.
		_, _ = r.program.Load(append(r.running.Entries, r.running.Functions...))
	}
	return nil
}
