package session

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"reflect"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/parcel"
	"github.com/scishell/scishell/store"
)

var (
	engineType  = reflect.TypeFor[*engine.Engine]()
	datasetType = reflect.TypeFor[*engine.Dataset]()
	storeType   = reflect.TypeFor[*store.Store]()
	counterType = reflect.TypeFor[*atomic.Int64]()
)

// perishable returns what to call the values of a type that mean nothing outside their process, or "".
func perishable(t reflect.Type) string {
	switch t {
	case reflect.TypeFor[*os.File](), reflect.TypeFor[*os.Root]():
		return "an open file"
	case reflect.TypeFor[*os.Process](), reflect.TypeFor[*exec.Cmd]():
		return "a process"
	case reflect.TypeFor[*time.Timer](), reflect.TypeFor[*time.Ticker]():
		return "a timer"
	case reflect.TypeFor[*engine.Background]():
		return "work in the background"
	}
	switch {
	case t.Kind() == reflect.Chan:
		return "a channel"
	case t.PkgPath() == "internal/poll" && t.Kind() == reflect.Struct, t.Kind() == reflect.Pointer && t.Implements(reflect.TypeFor[net.Conn]()):
		return "a connection"
	}
	return ""
}

// handles returns the rules by which a copy of a value refers to the things of a session.
func (s *Session) handles() parcel.Rules {
	return parcel.Rules{
		Special: func(t reflect.Type) bool {
			return t == engineType || t == datasetType || t == storeType || t == counterType || perishable(t) != ""
		},
		Reduce: func(v reflect.Value) (*parcel.StandIn, error) {
			if what := perishable(v.Type()); what != "" {
				return nil, errors.New("it holds " + what)
			}
			switch handle := v.Interface().(type) {
			case *engine.Dataset:
				return &parcel.StandIn{Data: strconv.Itoa(handle.Number())}, nil
			case *atomic.Int64: // a counter is shared with the functions that have captured it
				id, _ := s.journal.counters.LoadOrStore(handle, fmt.Sprintf("%s-%p", s.Engine.ID(), handle))
				return &parcel.StandIn{Data: fmt.Sprint(id, " ", handle.Load())}, nil
			}
			return &parcel.StandIn{}, nil
		},
		Revive: s.revive,
	}
}

func (s *Session) revive(t reflect.Type, standIn *parcel.StandIn) (reflect.Value, error) {
	switch t {
	case engineType:
		return reflect.ValueOf(s.Engine), nil
	case storeType:
		return reflect.ValueOf(s.Engine.Store()), nil
	case counterType:
		var id string
		var count int64
		_, err := fmt.Sscan(standIn.Data, &id, &count)
		counter, _ := s.journal.counters.LoadOrStore(id, new(atomic.Int64))
		s.journal.counters.Store(counter, id)
		counter.(*atomic.Int64).Store(count)
		return reflect.ValueOf(counter), err
	}
	number, err := strconv.Atoi(standIn.Data)
	d := s.Engine.Numbered(number)
	if d == nil {
		err = fmt.Errorf("it needs dataset %d, which is lost", number)
	}
	return reflect.ValueOf(d), err
}
