package task

import (
	"encoding/binary"

	"github.com/scishell/scishell/store"
)

// Keys and entries are sequences of varints, counted strings and digests.
// (JSON would not do: names need not be UTF-8.)

type encoder []byte

func (e *encoder) number(n int64)        { *e = binary.AppendVarint(*e, n) }
func (e *encoder) digest(d store.Digest) { *e = append(*e, d[:]...) }

func (e *encoder) text(s string) {
	e.number(int64(len(s)))
	*e = append(*e, s...)
}

func (e *encoder) flag(set bool) {
	if set {
		e.number(1)
	} else {
		e.number(0)
	}
}

// A decoder gives zeros once it has failed.
type decoder struct {
	data   []byte
	failed bool
}

func (d *decoder) take(n int) []byte {
	if n < 0 || n > len(d.data) {
		d.data, d.failed = nil, true
		return nil
	}
	taken := d.data[:n]
	d.data = d.data[n:]
	return taken
}

func (d *decoder) number() int64 {
	n, size := binary.Varint(d.data)
	if size == 0 {
		size = -1
	}
	d.take(size)
	return n
}

// count reads the length of something that takes at least a byte for each element.
func (d *decoder) count() int {
	n := d.number()
	if n < 0 || n > int64(len(d.data)) {
		d.take(-1)
		return 0
	}
	return int(n)
}

func (d *decoder) text() string { return string(d.take(d.count())) }
func (d *decoder) flag() bool   { return d.number() != 0 }

func (d *decoder) digest() (digest store.Digest) {
	copy(digest[:], d.take(len(digest)))
	return digest
}
