package block

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/klauspost/compress/huff0"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// Reviver makes a record.Opaque again from what its MarshalRecord gave.
type Reviver func(marshalled []byte) (any, error)

// Decode returns the records of a block, which must have been encoded from a type with t's
// descriptor. They share no memory with data. The strings of one page share one allocation.
// revive may be nil for a type that holds no record.Opaque.
func Decode(data []byte, t *record.Type, revive Reviver) (b record.Batch, err error) {
	h, err := parseHeader(data)
	if err != nil {
		return b, err
	}
	if h.descriptor != t.Descriptor() {
		return b, fmt.Errorf("the stored records are of type %.500q, not %.500q", h.descriptor, t.Descriptor())
	}
	defer catch(&err)
	d := decoders.Get().(*decoder)
	defer d.release()
	d.revive = revive
	records := t.Make(h.records)
	for _, p := range h.pages {
		d.open(p)
		d.read(t, records.Column().Slice(p.first, p.first+p.records), 0)
	}
	return records, nil
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

type decoder struct {
	numbers   cursor
	text      string
	allowance int // how many more values the page may hold
	revive    Reviver

	buffer     []byte // behind numbers
	runs       runs
	distinct   []string
	huffman    *huff0.Scratch
	locations  map[string]*time.Location
	fixedZones map[zone]*time.Location
}

func (d *decoder) release() {
	if cap(d.buffer) <= maxPooled {
		*d = decoder{buffer: d.buffer, runs: d.runs, distinct: d.distinct, huffman: d.huffman}
		decoders.Put(d)
	}
}

// open checks and decompresses a page.
func (d *decoder) open(p page) {
	if checksum(p.stored) != p.checksum {
		damaged("the checksum of a page is wrong")
	}
	in := cursor(p.stored)
	d.buffer = slices.Grow(d.buffer[:0], p.numbers)[:p.numbers]
	d.readSections(d.buffer, &in)
	text := make([]byte, p.text)
	d.readSections(text, &in)
	d.numbers, d.text = d.buffer, unsafe.String(unsafe.SliceData(text), len(text))
	d.allowance, d.runs.current = p.allowance(), d.runs.current[:0]
}

func (d *decoder) spend(values int) {
	if d.allowance -= values; d.allowance < 0 {
		damaged("a page claims more values than it can hold")
	}
}

// enter accounts for a column of n values, and reports whether there is anything to read.
func (d *decoder) enter(n, depth int) bool {
	if n > 0 && depth > maxNesting {
		damaged("its records are nested too deeply")
	}
	d.spend(n)
	return n > 0
}

func (d *decoder) read(t *record.Type, c kernel.Column, depth int) {
	if !d.enter(c.Len, depth) {
		return
	}
	switch t.Kind() {
	case record.OpaqueLeaf:
		d.readOpaques(t, c)
	case record.Struct:
		for _, f := range t.StructFields() {
			d.read(f.Type, c.Field(f.Offset), depth+1)
		}
	case record.Array:
		dense := t.Make(c.Len)
		d.read(t.Elem(), arrayElements(dense), depth+1)
		t.Copy(c, dense.Column())
	case record.Pointer, record.Slice, record.Map:
		d.readReferences(t, c, depth)
	default:
		d.readScalars(t.Kind(), c)
	}
}

func (d *decoder) readScalars(kind record.Kind, c kernel.Column) {
	switch kind {
	case record.String:
		d.readStrings(c)
	case record.Time:
		d.readTimes(c)
	case record.Complex64:
		d.readNumbers(record.Float32, c)
		d.readNumbers(record.Float32, c.Field(4))
	case record.Complex128:
		d.readNumbers(record.Float64, c)
		d.readNumbers(record.Float64, c.Field(8))
	default:
		d.readNumbers(kind, c)
	}
}

// span is the elements that one pointer, slice or map holds, among those of its whole column.
type span struct {
	from, to int
	isNil    bool
}

// readSpans reads what writeLengths wrote for n > 0 values, and returns the number of elements too.
func (d *decoder) readSpans(kind record.Kind, n int) (spans []span, total int) {
	spans = make([]span, 0, n)
	single := kind == record.Pointer || kind == record.OpaqueLeaf
	eachRun(n, func(from, to int) {
		for _, stored := range d.readRun(to - from) {
			length := max(stored, 1) - 1
			if length > uint64(max(d.allowance-total, 0)) || single && stored != 0 && length != 1 {
				damaged("a length is larger than what follows it")
			}
			spans = append(spans, span{total, total + int(length), stored == 0})
			total += int(length)
		}
	})
	return spans, total
}

func (d *decoder) readReferences(t *record.Type, c kernel.Column, depth int) {
	spans, total := d.readSpans(t.Kind(), c.Len)
	var keys record.Batch
	if t.Kind() == record.Map {
		keys = t.Key().Make(total)
		d.read(t.Key(), keys.Column(), depth+1)
	}
	elements := t.Elem().Make(total)
	d.read(t.Elem(), elements.Column(), depth+1)
	for i, s := range spans {
		switch {
		case s.isNil:
		case t.Kind() == record.Pointer:
			*(*unsafe.Pointer)(c.At(i)) = elements.At(s.from)
		case t.Kind() == record.Slice:
			elements.Slice(s.from, s.to).StoreSlice(c.At(i))
		default:
			t.StoreMap(c.At(i), keys.Slice(s.from, s.to), elements.Slice(s.from, s.to))
		}
	}
}

// readOpaqueColumns reads what writeOpaques wrote.
func (d *decoder) readOpaqueColumns(n int) (spans []span, marshalled, labels []string) {
	spans, total := d.readSpans(record.OpaqueLeaf, n)
	marshalled, labels = make([]string, total), make([]string, total)
	d.readStrings(columnOf(marshalled))
	d.readStrings(columnOf(labels))
	return spans, marshalled, labels
}

func (d *decoder) readOpaques(t *record.Type, c kernel.Column) {
	spans, marshalled, _ := d.readOpaqueColumns(c.Len)
	for i, s := range spans {
		if s.isNil {
			continue
		}
		if d.revive == nil {
			panic(failure{fmt.Errorf("there is no way to revive a stored %s", t.Reflect())})
		}
		value, err := d.revive([]byte(marshalled[s.from]))
		if err == nil && reflect.TypeOf(value) != t.Reflect() {
			err = fmt.Errorf("a stored %s was revived as a %T", t.Reflect(), value)
		}
		if err != nil {
			panic(failure{err})
		}
		*(*unsafe.Pointer)(c.At(i)) = reflect.ValueOf(value).UnsafePointer()
	}
}
