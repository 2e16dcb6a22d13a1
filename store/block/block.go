// Package block turns a batch of records into bytes and back.
//
// One encoding serves recorded values, spill and persisted datasets. A block is cut into pages, and
// a page holds its records column by column. [Encode] and [Decode] work with the Go type; [Open]
// needs none, and decodes only the page that is asked for. Equal batches give equal bytes.
// docs/formats/block.md gives the layout.
package block

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

const (
	magic   = "SCIB"
	version = 1

	// pageRecords and pageBytes keep one page quick to decode.
	pageRecords = 1 << 15
	pageBytes   = 1 << 20

	// The encoder pads a page to stay within these two ratios and the decoder insists on them, so
	// that a few bytes cannot ask for much memory.
	valuesPerByte = 8
	maxExpansion  = 256

	// maxNesting bounds the recursion over columns. Structs count, unlike in record.MaxDepth.
	maxNesting = 1 << 16
)

// ErrDamaged marks bytes that are not a whole block.
var ErrDamaged = errors.New("damaged block of records")

func checksum(data []byte) uint32 { return crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)) }

// header is all that comes before the pages.
type header struct {
	descriptor string
	records    int
	pages      []page
}

// page is one entry of the header's index.
type page struct {
	first, records int
	numbers, text  int // lengths of the two streams before compression
	checksum       uint32
	stored         []byte
}

// marshal returns the whole block.
func (h header) marshal() []byte {
	head := append([]byte(magic), version)
	head = binary.AppendUvarint(head, uint64(len(h.descriptor)))
	head = append(head, h.descriptor...)
	head = binary.AppendUvarint(head, uint64(len(h.pages)))
	stored := 0
	for _, p := range h.pages {
		for _, n := range [...]int{p.records, p.numbers, p.text, len(p.stored)} {
			head = binary.AppendUvarint(head, uint64(n))
		}
		head = binary.LittleEndian.AppendUint32(head, checksum(p.stored))
		stored += len(p.stored)
	}
	head = binary.LittleEndian.AppendUint32(head, checksum(head))
	data := append(make([]byte, 0, len(head)+stored), head...)
	for _, p := range h.pages {
		data = append(data, p.stored...)
	}
	return data
}

func parseHeader(data []byte) (h header, err error) {
	defer catch(&err)
	in := cursor(data)
	if string(in.take(len(magic))) != magic {
		damaged("it does not start like one")
	}
	if v := in.byte(); v > version {
		return h, fmt.Errorf("this block of records has format version %d, and this scishell reads up to %d; use a newer scishell", v, version)
	} else if v == 0 {
		damaged("it has no version")
	}
	h.descriptor = string(in.take(in.count(len(data))))
	const leastEntry = 8
	h.pages = make([]page, in.count(len(in)/leastEntry))
	sizes := make([]int, len(h.pages))
	for i := range h.pages {
		p := &h.pages[i]
		p.first, p.records = h.records, in.count(pageRecords)
		p.numbers, p.text = in.count(len(data)*maxExpansion), in.count(len(data)*maxExpansion)
		sizes[i], p.checksum = in.count(len(data)), in.uint32()
		if p.records == 0 || p.records > p.allowance() || p.numbers+p.text > sizes[i]*maxExpansion {
			damaged("a page claims more than it can hold")
		}
		h.records += p.records
	}
	if sum := checksum(data[:len(data)-len(in)]); sum != in.uint32() {
		damaged("the checksum of its header is wrong")
	}
	for i, size := range sizes {
		h.pages[i].stored = in.take(size)
	}
	if len(in) > 0 {
		damaged("there are bytes after its end")
	}
	return h, nil
}

// allowance returns how many values the page's columns may hold in all.
func (p page) allowance() int { return (p.numbers + p.text) * valuesPerByte }

// failure is a panic that carries an error out of the recursion over columns.
type failure struct{ err error }

func damaged(cause string) { panic(failure{fmt.Errorf("%w: %s", ErrDamaged, cause)}) }

// catch, when deferred, turns a failure into an error. Other panics go on.
func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case failure:
		*err = r.err
	default:
		panic(r)
	}
}

// cursor is the unread part of some bytes. Reading past its end is a failure.
type cursor []byte

func (c *cursor) take(n int) []byte {
	if n > len(*c) {
		damaged("it is cut short")
	}
	taken := (*c)[:n:n]
	*c = (*c)[n:]
	return taken
}

func (c *cursor) byte() byte     { return c.take(1)[0] }
func (c *cursor) uint32() uint32 { return binary.LittleEndian.Uint32(c.take(4)) }

func (c *cursor) uvarint() uint64 {
	value, n := binary.Uvarint(*c)
	if n <= 0 {
		damaged("it is cut short")
	}
	*c = (*c)[n:]
	return value
}

// count reads a number that must not be above limit.
func (c *cursor) count(limit int) int {
	n := c.uvarint()
	if n > uint64(limit) {
		damaged("a count is larger than what follows it")
	}
	return int(n)
}
