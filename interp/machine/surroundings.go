package machine

import "io/fs"

// Files is told of the files that code uses, each time just before it does.
type Files interface {
	CellReads(path string)
	CellSees(path string, info fs.FileInfo)
	CellWrites(path string)
	// CellMadeScratch is told of a temporary file or folder once it is made.
	CellMadeScratch(path string)
}

// Activity grows with the goroutines that the world has or expects. Between cells it is 0 unless
// one of them has left some behind.
func (w *World) Activity() int {
	n := int(w.awake.Load())
	threads.Range(func(_, t any) bool {
		if t.(*Thread).run.world == w {
			n++
		}
		return true
	})
	return n
}
