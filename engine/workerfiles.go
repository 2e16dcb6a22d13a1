package engine

import (
	"io/fs"
	"os"
	"sync"
)

// WorkerFiles notes the files that users' functions use on a worker, for the shell to record as it
// does those of its own cells. Its methods are those of the Engine.
type WorkerFiles struct {
	mu    sync.Mutex
	uses  []fileUse
	known map[fileUse]bool
}

type fileUse struct {
	how  int
	path string
}

// The ways to use a file.
const (
	fileRead = iota
	fileSeen
	fileWritten
	fileScratch
)

// CellReads notes a file that is about to be read.
func (f *WorkerFiles) CellReads(path string) { f.note(fileUse{fileRead, path}) }

// CellSees notes a file or folder that has been looked at.
func (f *WorkerFiles) CellSees(path string, _ fs.FileInfo) { f.note(fileUse{fileSeen, path}) }

// CellWrites notes a file or folder that is about to be made or changed.
func (f *WorkerFiles) CellWrites(path string) { f.note(fileUse{fileWritten, path}) }

// CellMadeScratch notes a temporary file or folder.
func (f *WorkerFiles) CellMadeScratch(path string) { f.note(fileUse{fileScratch, path}) }

func (f *WorkerFiles) note(use fileUse) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.known == nil {
		f.known = map[fileUse]bool{}
	}
	if !f.known[use] {
		f.known[use], f.uses = true, append(f.uses, use)
	}
}

func (f *WorkerFiles) take() (uses []fileUse) {
	f.mu.Lock()
	defer f.mu.Unlock()
	uses, f.uses, f.known = f.uses, nil, nil
	return uses
}

// record has the shell record the file that it finds at the same path.
func (use fileUse) record(e *Engine) {
	switch use.how {
	case fileRead:
		e.CellReads(use.path)
	case fileSeen:
		if info, err := os.Stat(use.path); err == nil {
			e.CellSees(use.path, info)
		}
	case fileWritten:
		e.CellWrites(use.path)
	case fileScratch:
		e.CellMadeScratch(use.path)
	}
}
