package engine

import (
	"bytes"
	"fmt"
	"runtime"
	"sync"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/store"
)

// engines holds the open engines by session id. A group knows no engine, but its files' origins name one.
var engines sync.Map

// ReadText is g.Text, but makes the file again if Temp has freed it or it is lost.
func ReadText(g *filegroup.Group, file filegroup.File) (string, error) {
	return reading(file, g.Text)
}

// OpenFile is g.Open, with the same care as ReadText.
func OpenFile(g *filegroup.Group, file filegroup.File) (store.Blob, error) {
	return reading(file, g.Open)
}

func reading[T any](file filegroup.File, read func(filegroup.File) (T, error)) (T, error) {
	got, loss := read(file)
	if !isLost(loss) {
		return got, loss
	}
	found, _ := engines.Load(file.Origin.Record.Dataset.Session)
	e, open := found.(*Engine)
	if !open || e.onWorker() {
		return got, loss // an action sees to its own functions, in applyRestoring
	}
	if err := e.act(func(a *action) error { return a.remake(file, loss) }); err != nil {
		return got, fmt.Errorf("cannot read %q: %w", file.Path, err)
	}
	return read(file)
}

// onWorker reports whether an action is under way that this goroutine did not ask for.
func (e *Engine) onWorker() bool {
	if e.scope().job {
		return false
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	return len(e.callers) > 0 && e.callers[goroutine()] == 0
}

// enterAction notes that this goroutine waits for an action, until leave is called.
func (e *Engine) enterAction() (leave func()) {
	id := goroutine()
	count := func(change int) {
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.callers[id] += change; e.callers[id] == 0 {
			delete(e.callers, id)
		}
	}
	count(1)
	return func() { count(-1) }
}

// goroutine names the calling goroutine, since users' functions carry no context that could.
func goroutine() string {
	var header [32]byte // "goroutine 123 ["
	id, _, _ := bytes.Cut(header[:runtime.Stack(header[:], false)], []byte("["))
	return string(id)
}
