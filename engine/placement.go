package engine

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/store"
)

// placement says whether a dataset's step can be sent to workers. It is settled on first need.
type placement struct {
	once    sync.Once
	inShell atomic.Bool
}

// onWorkers reports whether d's partitions are computed on workers. d must be planned, or be wide.
func (c *cluster) onWorkers(d *Dataset) bool { return !d.summarizes && c.portable(d) }

func (c *cluster) portable(d *Dataset) bool {
	d.placement.once.Do(func() {
		if d.belongsInShell() {
			d.placement.inShell.Store(true)
		} else if err := c.checkPortable(d); err != nil {
			c.move(d, err)
		}
	})
	return !d.placement.inShell.Load()
}

// belongsInShell reports whether d is made of what only the shell has, or just arranges file groups,
// which the shell keeps anyway. The tasks of a program are sent one by one.
func (d *Dataset) belongsInShell() bool {
	if confine.Active() && slices.ContainsFunc(d.functions, func(f *function) bool { return f.facts.Effects || f.facts.Unstable != "" }) {
		return true // a replay must lead the files that it uses to the stage
	}
	switch d.op.(type) {
	case *literal, *groupSource, *program, *attach:
		return true
	case narrow:
		if d.opName == "Rejected" {
			return true // it asks provenance where its rows came from
		}
	case *wide:
		return d.groups || d.opName == "Limit" // which asks for no more partitions than it needs
	}
	return d.groups && (d.opName == "SplitBy" || len(d.functions) == 0 && !slices.ContainsFunc(d.inputs, func(input *Dataset) bool { return !input.groups }))
}

// move leaves d to the shell, and tells the user why.
func (c *cluster) move(d *Dataset, reason error) {
	if !d.placement.inShell.Swap(true) {
		c.engine.notice(fmt.Sprintf("%s: %s runs in the shell and not on the cluster, because %s", d.at, d.label(), plainNames(reason.Error())))
	}
}

func (c *cluster) checkPortable(d *Dataset) error {
	for _, f := range d.allFunctions() {
		if _, err := c.pack(f); err != nil {
			return err
		}
	}
	_, err := parcel.Pack(d.shipped(true), c.rules())
	return err
}

// allFunctions returns d's functions, and last that of its schema.
func (d *Dataset) allFunctions() []*function {
	if s := d.marks().schema; s != nil {
		return append(slices.Clip(d.functions), s.rows)
	}
	return d.functions
}

// shipped returns d without its functions, and unless it is to be computed, without its operation.
func (d *Dataset) shipped(computed bool) shippedStep {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := shippedStep{
		step: d.step, id: d.id, reuses: d.reuses, at: d.at, cell: d.scope.Cell, marked: d.marked,
		partitions: len(d.parts), unplanned: d.unplanned, valueBytes: d.valueBytes.Load(),
	}
	s.step.inputs, s.step.functions, s.argument, s.marked.schema, s.marked.persisted = nil, nil, nil, nil, false
	if d.shape != nil {
		s.shape = new(*d.shape)
		s.shape.settling = nil
	}
	if d.parts == nil {
		s.partitions = -1
	}
	if !computed {
		s.op, s.args = nil, nil
		return s
	}
	for _, input := range d.inputs {
		s.inputs = append(s.inputs, input.id.Number)
	}
	if d.marked.schema != nil {
		s.schema = d.marked.schema.fields
	}
	return s
}

// packing is a function as workers get it.
type packing struct {
	once     sync.Once
	function shippedFunction
	counters []*atomic.Int64
	err      error
}

var functionSerial atomic.Int64

func (c *cluster) pack(f *function) (shippedFunction, error) {
	p := &f.packing
	p.once.Do(func() {
		p.function.serial = functionSerial.Add(1)
		switch closed := f.closed.(type) {
		case kernel.Portable:
			p.function.packed, p.counters, p.err = closed.Pack(c.rules())
		case *native.Function:
			p.function.foreign = closed
		default:
			p.err = errors.New("its function is part of this program")
		}
	})
	return p.function, p.err
}

// export settles the tier of a function of d's, and puts its machine code, if any, in the stash.
// Workers cannot compile, and work that is worth a cluster is worth a build, so there is no trial.
func (c *cluster) export(a *action, d *Dataset, f *function) (shippedFunction, error) {
	shipped, err := c.pack(f)
	if err == nil {
		_, err = a.kernelFor(d, f, 0, nil)
	}
	exportable, ok := f.closed.(kernel.Exportable)
	if shipped.dataset = d.id.Number; err != nil || !ok || f.tier() != tierCompiled {
		return shipped, err
	}
	name, code, err := exportable.Export()
	if shipped.codeName = name; err != nil {
		return shipped, err
	}
	if digest, sent := c.codes.Load(name); sent {
		shipped.code = digest.(store.Digest)
		return shipped, nil
	}
	data, err := code(a.ctx)
	if err == nil {
		shipped.code, err = a.stash().Put(data)
	}
	if err == nil {
		c.codes.Store(name, shipped.code)
	}
	return shipped, err
}

// typeNames numbers the types of cells that have been sent, so that workers can name them in turn.
type typeNames struct {
	mu       sync.Mutex
	known    map[reflect.Type][2]string
	bySerial []reflect.Type
}

// rules returns the shell's rules for parcels.
func (c *cluster) rules() parcel.Rules {
	rules, names := parcelRules(c.engine.store), &c.types
	rules.NameType = func(t reflect.Type) (scope, name string, ok bool) {
		names.mu.Lock()
		defer names.mu.Unlock()
		if _, met := names.known[t]; !met {
			if scope, name, ok = c.engine.config.NameType(t); !ok {
				return "", "", false
			}
			if names.known == nil {
				names.known = map[reflect.Type][2]string{}
			}
			names.known[t], names.bySerial = [2]string{scope, strconv.Itoa(len(names.bySerial)) + " " + name}, append(names.bySerial, t)
		}
		return names.known[t][0], names.known[t][1], true
	}
	rules.FindType = func(_, name string) (reflect.Type, error) {
		names.mu.Lock()
		defer names.mu.Unlock()
		serial, err := strconv.Atoi(name)
		return names.bySerial[serial], err
	}
	return rules
}
