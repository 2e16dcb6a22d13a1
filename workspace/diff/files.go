package diff

import (
	"cmp"

	"github.com/scishell/scishell/provenance"
)

// saved is a file that a session left for the user.
type saved struct {
	provenance.Saved
	traced bool // a dataset was saved in it; otherwise a cell's own code wrote it
}

func (c *comparison) compareFiles() {
	for _, path := range keysOf(c.a.saved, c.b.saved) {
		a, inA := c.a.saved[path]
		b, inB := c.b.saved[path]
		if inA && inB && a.Digest == b.Digest {
			c.report.Same.Files++
			continue
		}
		file := File{Status: statusOf(inA, inB), Path: path, Cell: cmp.Or(b.Cell, a.Cell), Causes: c.causes.list(c.fileCause(path))}
		if inA {
			file.Before = a.Digest.Short()
		}
		if inB {
			file.After = b.Digest.Short()
		}
		c.report.Files = append(c.report.Files, file)
	}
}

// fileCause returns why a saved file differs.
func (c *comparison) fileCause(path string) causeSet {
	if set := c.causes.union(c.contentCause(c.a, path), c.contentCause(c.b, path)); set != 0 {
		return set
	}
	if file, inB := c.b.saved[path]; inB {
		return c.blameCell(c.b, file.Cell)
	}
	cell := c.a.saved[path].Cell
	if set := c.failures(c.a.partner[cell]); set != 0 {
		return set
	}
	return c.blameCell(c.a, cell)
}

func (c *comparison) contentCause(s *side, path string) causeSet {
	file := s.saved[path]
	n := s.byID[file.Record.Dataset]
	if n == nil || !file.traced {
		return 0
	}
	record, known := n.number(file.Record.Partition, file.Record.Index)
	if file.Record.Partition == provenance.Whole || n.partner == nil || !known {
		return n.all
	}
	if g := c.group(n, record); g != nil {
		for _, f := range g.Files {
			if f.Path == file.File && s.files[f.Origin] != 0 {
				return s.files[f.Origin]
			}
		}
	}
	return n.causes[record]
}
