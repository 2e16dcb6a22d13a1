package host

import (
	"sync"

	"github.com/scishell/scishell/interp/machine"
)

// nonNil panics now, on the caller's goroutine, if p is nil.
func nonNil[T any](p *T) *T {
	if p == nil {
		_ = *p
	}
	return p
}

// lock leaves the blocking to another goroutine, which gives the lock back if the thread has been
// stopped in the meantime.
func lock(try func() bool, acquire, release func()) {
	if try() {
		return
	}
	acquired, taken := make(chan struct{}), make(chan bool, 1)
	var failure any
	go func() {
		defer func() {
			failure = recover()
			close(acquired)
			if !<-taken && failure == nil {
				release()
			}
		}()
		acquire()
	}()
	waited := false
	defer func() { taken <- waited }()
	machine.Current().Wait(acquired, true)
	if waited = true; failure != nil {
		panic(failure)
	}
}

// unlock refuses to release a lock that is not held, for which Go ends the process.
func unlock(try func() bool, undo, release func()) {
	if try() {
		undo()
		machine.Current().Fatal("sync: unlock of unlocked mutex")
	}
	release()
}

func groupGo(group *sync.WaitGroup, f func()) {
	group.Add(1)
	start, _ := machine.Current().Spawn(func(*machine.Thread) { f() })
	go func() {
		defer func() { _ = recover() }() // f called Done itself; Wait has returned, as it would in Go
		defer group.Done()
		start()
	}()
}

func condWait(cond *sync.Cond) {
	if m, ok := cond.L.(*sync.Mutex); ok {
		unlock(m.TryLock, m.Unlock, func() {})
		lock(func() bool { return false }, cond.Wait, m.Unlock)
		return
	}
	cond.Wait()
}
