// Package wire spells groups, keys and entries as sequences of varints, counted strings and digests.
// JSON would not do, since names need not be UTF-8.
package wire

import (
	"encoding/binary"

	"github.com/scishell/scishell/store"
)

// Encoder is the bytes so far.
type Encoder []byte

// Number appends a varint.
func (e *Encoder) Number(n int64) { *e = binary.AppendVarint(*e, n) }

// Digest appends a digest.
func (e *Encoder) Digest(d store.Digest) { *e = append(*e, d[:]...) }

// Text appends a string after its length.
func (e *Encoder) Text(s string) {
	e.Number(int64(len(s)))
	*e = append(*e, s...)
}

// Flag appends 1 or 0.
func (e *Encoder) Flag(set bool) {
	if set {
		e.Number(1)
	} else {
		e.Number(0)
	}
}

// Decoder reads what an Encoder wrote. It gives zeros once it has failed.
type Decoder struct {
	Rest   []byte
	Failed bool
}

// Take reads n bytes.
func (d *Decoder) Take(n int) []byte {
	if n < 0 || n > len(d.Rest) {
		d.Rest, d.Failed = nil, true
		return nil
	}
	taken := d.Rest[:n]
	d.Rest = d.Rest[n:]
	return taken
}

// Number reads a varint.
func (d *Decoder) Number() int64 {
	n, size := binary.Varint(d.Rest)
	if size == 0 {
		size = -1
	}
	d.Take(size)
	return n
}

// Count reads the length of something that takes at least a byte for each element.
func (d *Decoder) Count() int {
	n := d.Number()
	if n < 0 || n > int64(len(d.Rest)) {
		d.Take(-1)
		return 0
	}
	return int(n)
}

// Text reads a string.
func (d *Decoder) Text() string { return string(d.Take(d.Count())) }

// Flag reads a flag.
func (d *Decoder) Flag() bool { return d.Number() != 0 }

// Digest reads a digest.
func (d *Decoder) Digest() (digest store.Digest) {
	copy(digest[:], d.Take(len(digest)))
	return digest
}
