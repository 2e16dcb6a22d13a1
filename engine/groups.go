package engine

import (
	"errors"
	"unsafe"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// groupsWithin calls visit for each file group in the value at p. With a nil p, it calls it with
// nil for each place where one could be.
func groupsWithin(t *record.Type, p unsafe.Pointer, visit func(*filegroup.Group)) {
	type place struct {
		t *record.Type
		p unsafe.Pointer
	}
	seen, todo := map[place]bool{}, []place{{t, p}}
	batch := func(b record.Batch) {
		for i := range b.Len() {
			todo = append(todo, place{b.Type(), b.At(i)})
		}
	}
	for len(todo) > 0 {
		here := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if here.t == nil || seen[here] {
			continue
		}
		seen[here] = true
		switch t, p := here.t, here.p; {
		case t.Kind() == record.OpaqueLeaf && p == nil:
			visit(nil)
		case t.Kind() == record.OpaqueLeaf:
			if g, _ := t.OpaqueAt(p).(*filegroup.Group); g != nil {
				visit(g)
			}
		case t.Kind() == record.Struct:
			for _, f := range t.StructFields() {
				if todo = append(todo, place{f.Type, nil}); p != nil {
					todo[len(todo)-1].p = unsafe.Add(p, f.Offset)
				}
			}
		case p == nil:
			todo = append(todo, place{t.Elem(), nil}, place{t.Key(), nil})
		case t.Kind() == record.Pointer && *(*unsafe.Pointer)(p) != nil:
			todo = append(todo, place{t.Elem(), *(*unsafe.Pointer)(p)})
		case t.Kind() == record.Slice:
			batch(t.Elem().SliceAt(p))
		case t.Kind() == record.Map:
			_, values := t.Entries(p)
			batch(values)
		case t.Kind() == record.Array:
			for i := range t.ArrayLen() {
				todo = append(todo, place{t.Elem(), unsafe.Add(p, uintptr(i)*t.Elem().Size())})
			}
		}
	}
}

// carriesGroups reports whether records of type t can hold a file group anywhere.
func carriesGroups(t *record.Type) (carries bool) {
	groupsWithin(t, nil, func(*filegroup.Group) { carries = true })
	return carries
}

// groupsOf views a batch of file groups as the groups themselves.
func groupsOf(batch record.Batch) []*filegroup.Group {
	return unsafe.Slice((**filegroup.Group)(batch.Column().Base), batch.Len())
}

func (d *Dataset) batchOf(groups ...*filegroup.Group) record.Batch {
	batch := d.typ.Make(len(groups))
	copy(groupsOf(batch), groups)
	return batch
}

// stampGroups makes a partition's records the origin of the files that have none yet.
func (a *action) stampGroups(d *Dataset, p int, batch record.Batch) (record.Batch, []provenance.Group, error) {
	stamped := d.batchOf(groupsOf(batch)...)
	var facts []provenance.Group
	for i, g := range groupsOf(stamped) {
		if g == nil {
			return stamped, nil, errors.New("a record is the zero FileGroup, which has no name; leave it out with Filter or FlatMap")
		}
		g = g.Stamp(d.recordID(p, i))
		groupsOf(stamped)[i] = g
		if d.values == provenance.InGroups {
			facts = append(facts, g.Fact())
			for key, value := range facts[i].Info {
				secret.Learn(key, value) // a command may have it next
				facts[i].Info[key] = secret.Redact(key, value)
			}
			a.engine.learnKeys(facts[i].Info)
		}
	}
	return stamped, facts, nil
}

// member is a file group and its place in a dataset.
type member struct {
	group            *filegroup.Group
	partition, index int
}

func (m member) edge() []edge {
	return []edge{{0, m.partition, packed.Sequence(0, 1, 1), packed.Sequence(int64(m.index), 1, 1)}}
}

// members computes all of a dataset of file groups.
func (a *action) members(d *Dataset) (all []member, err error) {
	err = a.each(d, func(_ *action, p int, got records) (func() error, error) {
		return func() error {
			for i, g := range groupsOf(got.batch()) {
				all = append(all, member{g, p, i})
			}
			return nil
		}, nil
	})
	return all, err
}
