package engine

import (
	"errors"
	"io/fs"
	"reflect"
	"time"

	"github.com/scishell/scishell/engine/shuffle"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

// This file holds what the shell and a cluster's workers tell each other, as parcels.
//
// The shell keeps the graph and knows which partitions are computed; a worker remembers nothing
// that it could not do without. For a job it gets an order, which has copies of the steps, and for
// each task an assignment, which has the partitions to start from. It makes a small engine of these,
// computes as the shell would, and reports the facts and the new partitions.

// envelope is a job's plan. Its order can be opened only once the store is.
type envelope struct {
	site  site
	order []byte
}

// site is what a worker needs to join a session.
type site struct {
	session   string
	settings  settings.Settings
	storeID   string        // of the shell's store, if the workers use its folder
	places    []store.Place // else those that it is shared through
	stash     store.Place
	dir       string
	variables map[string]string // for the environment, unless that has them
	edits     edits             // that cells have made to the environment
	zone      time.Location
}

type order struct {
	steps     []shippedStep
	functions []shippedFunction
	cached    map[int]bool // all datasets that are worth a worker's memory
	duty      duty
}

// shippedStep is a dataset. Its operation is nil if it is only read.
type shippedStep struct {
	step                  // without its inputs and functions
	inputs, functions     []int
	id, reuses            provenance.DatasetID
	at                    place.Position
	cell                  int
	marked                marks // without its schema
	schema                []string
	partitions, unplanned int // -1 partitions if it is not planned
	valueBytes            int64
}

type shippedFunction struct {
	serial  int64
	dataset int
	packed  []byte
	foreign any // a native kernel, which is plain data, in place of packed
	// The machine code, if there is any.
	code     store.Digest
	codeName string
}

// duty is what each task of a job does.
type duty interface {
	perform(t *workerTask) (result any, err error)
}

type assignment struct {
	slots    []slotState
	target   slotID
	exchange shuffle.Task
}

type slotID struct{ dataset, index int }

type slotState struct {
	slotID
	state *computed
}

type report struct {
	result     any
	failure    *remoteError
	slots      []slotState // that have changed
	facts      provenance.Batch
	valueBytes map[int]int64
	unsynced   []string
	notices    []string
	stderr     []byte
	files      []fileUse
	// For each function of the order, what it has printed and added to its counters.
	printed [][]byte
	counted [][]int64
}

// remoteError is an error of a worker's.
type remoteError struct {
	message string
	at      *place.Position
	kinds   []bool // which of remoteKinds it is
	// misplaced, unless 0, is a dataset that cannot be computed on a worker after all.
	misplaced int
}

// remoteKinds lists the errors that keep their identity on the way to the shell.
func remoteKinds() []error {
	return []error{store.ErrMissing, store.ErrDamaged, store.ErrFreed, fs.ErrNotExist, fs.ErrPermission}
}

// misplacedError says that a dataset must be computed in the shell.
type misplacedError struct {
	dataset int
	error
}

func remoteErrorOf(err error) *remoteError {
	if err == nil {
		return nil
	}
	if misplaced, ok := errors.AsType[misplacedError](err); ok {
		return &remoteError{message: misplaced.Error(), misplaced: misplaced.dataset}
	}
	e := &remoteError{message: err.Error()}
	if placed, ok := errors.AsType[*place.Error](err); ok && placed.Error() == e.message {
		e.message, e.at = placed.Err.Error(), &placed.At
	}
	for _, kind := range remoteKinds() {
		e.kinds = append(e.kinds, errors.Is(err, kind))
	}
	return e
}

func (e *remoteError) Error() string { return e.message }

func (e *remoteError) Is(target error) bool {
	for i, is := range e.kinds {
		if is && remoteKinds()[i] == target {
			return true
		}
	}
	return false
}

// placed returns the error in the form that it had on the worker.
func (e *remoteError) placed() error {
	if e.at == nil {
		return e
	}
	return &place.Error{At: *e.at, Err: e}
}

// parcelRules returns the rules for the engine's own types.
func parcelRules(st *store.Store) parcel.Rules {
	batch, typ, group := reflect.TypeFor[record.Batch](), reflect.TypeFor[*record.Type](), reflect.TypeFor[*filegroup.Group]()
	return parcel.Rules{
		Special: func(t reflect.Type) bool {
			return t == batch || t == typ || t == group || t == reflect.TypeFor[*Dataset]() || t == reflect.TypeFor[*Engine]() || t == reflect.TypeFor[*store.Store]()
		},
		Reduce: func(v reflect.Value) (*parcel.StandIn, error) {
			switch v := v.Interface().(type) {
			case record.Batch:
				return &parcel.StandIn{Types: []reflect.Type{v.Type().Reflect()}, Refs: []reflect.Value{v.Value()}}, nil
			case *record.Type:
				return &parcel.StandIn{Types: []reflect.Type{v.Reflect()}}, nil
			case *filegroup.Group:
				return &parcel.StandIn{Data: string(v.MarshalRecord())}, nil
			}
			return nil, errors.New("it needs the session")
		},
		Revive: func(t reflect.Type, s *parcel.StandIn) (reflect.Value, error) {
			if t == group {
				g, err := filegroup.Revive(st, []byte(s.Data))
				return reflect.ValueOf(g), err
			}
			records, err := record.TypeOf(s.Types[0])
			if err != nil || t == typ {
				return reflect.ValueOf(records), err
			}
			return reflect.ValueOf(records.Of(s.Refs[0])), nil
		},
	}
}
