package block

import (
	"fmt"
	"sync"
	"unsafe"

	"github.com/klauspost/compress/huff0"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/store/record"
)

// Encode returns the block that holds a batch. It fails only with a record.ErrNesting.
func Encode(b record.Batch, how Compression) (data []byte, err error) {
	t := b.Type()
	if err := t.CheckNesting(b.Column()); err != nil {
		return nil, err
	}
	defer catch(&err)
	e := encoders.Get().(*encoder)
	e.stored = e.stored[:0]
	h := header{descriptor: t.Descriptor()}
	// The first page's length comes from a trial, and each later one's from the page before.
	const trialShare, trialRecords = 8, 512
	n := b.Len()
	if trial := min(n/trialShare, trialRecords); trial > 0 {
		n = e.writePage(b.Slice(0, trial))
	}
	for from := 0; from < b.Len(); {
		p := page{records: min(n, b.Len()-from)}
		n = e.writePage(b.Slice(from, from+p.records))
		p.numbers, p.text, p.stored = len(e.numbers.bytes), len(e.text.bytes), e.compressPage(how)
		h.pages = append(h.pages, p)
		from += p.records
	}
	data = h.marshal()
	if cap(e.numbers.bytes)+cap(e.text.bytes)+cap(e.stored) <= maxPooled {
		encoders.Put(e)
	}
	return data, nil
}

// maxPooled keeps the buffers of a huge record from staying around.
const maxPooled = 16 << 20

var encoders = sync.Pool{New: func() any { return new(encoder) }}

type encoder struct {
	numbers, text stream
	values        int // written to this page, as decoder.spend counts them
	runs          runs
	dictionary    dictionary
	distances     []uint64
	huffman       huff0.Scratch
	compressed    []byte
	stored        []byte // the finished pages
}

// writePage fills the two streams, and returns how many such records make a full page.
func (e *encoder) writePage(b record.Batch) int {
	e.numbers.reset()
	e.text.reset()
	e.values, e.runs.current = 0, e.runs.current[:0]
	e.write(b.Type(), b.Column(), 0)
	if lacking := e.values/valuesPerByte + 1 - len(e.numbers.bytes) - len(e.text.bytes); lacking > 0 {
		clear(e.numbers.extend(lacking))
	}
	return max(1, min(pageRecords, b.Len()*pageBytes/(len(e.numbers.bytes)+len(e.text.bytes))))
}

func (e *encoder) compressPage(how Compression) []byte {
	start := len(e.stored)
	e.stored = e.appendSections(e.stored, &e.numbers, how)
	e.stored = e.appendSections(e.stored, &e.text, how)
	least := (len(e.numbers.bytes)+len(e.text.bytes))/maxExpansion + 1
	e.stored = append(e.stored, make([]byte, max(0, start+least-len(e.stored)))...)
	return e.stored[start:]
}

func columnOf[T any](values []T) kernel.Column {
	return kernel.Column{Base: unsafe.Pointer(unsafe.SliceData(values)), Stride: unsafe.Sizeof(*new(T)), Len: len(values)}
}

func (e *encoder) write(t *record.Type, c kernel.Column, depth int) {
	if c.Len == 0 {
		return
	}
	if depth > maxNesting {
		panic(failure{fmt.Errorf("a record that holds a %s %w: it is nested too deeply", t.Reflect(), record.ErrNesting)})
	}
	e.values += c.Len
	switch t.Kind() {
	case record.String:
		e.writeStrings(c)
	case record.Time:
		e.writeTimes(c)
	case record.Complex64, record.Complex128:
		e.writeNumbers(halfOf(t.Kind()), c)
		e.writeNumbers(halfOf(t.Kind()), c.Field(t.Size()/2))
	case record.OpaqueLeaf:
		e.writeOpaques(t, c)
	case record.Struct:
		for _, f := range t.StructFields() {
			e.write(f.Type, c.Field(f.Offset), depth+1)
		}
	case record.Array:
		dense := t.Make(c.Len)
		t.Copy(dense.Column(), c)
		e.write(t.Elem(), arrayElements(dense), depth+1)
	case record.Pointer:
		e.write(t.Elem(), e.writePointers(t.Elem(), c), depth+1)
	case record.Slice:
		e.writeLengths(c, func(p unsafe.Pointer) int { return t.Elem().SliceAt(p).Len() })
		e.write(t.Elem(), t.Elem().Join(c).Column(), depth+1)
	case record.Map:
		keys, values := t.Key().Make(0), t.Elem().Make(0)
		e.writeLengths(c, func(p unsafe.Pointer) int {
			moreKeys, moreValues := t.Entries(p)
			keys, values = keys.Append(moreKeys), values.Append(moreValues)
			return moreKeys.Len()
		})
		e.write(t.Key(), keys.Column(), depth+1)
		e.write(t.Elem(), values.Column(), depth+1)
	default:
		e.writeNumbers(t.Kind(), c)
	}
}

// halfOf returns the kind of a complex number's parts.
func halfOf(kind record.Kind) record.Kind {
	if kind == record.Complex64 {
		return record.Float32
	}
	return record.Float64
}

// arrayElements returns the elements of a batch of arrays as one column.
func arrayElements(arrays record.Batch) kernel.Column {
	t := arrays.Type()
	return kernel.Column{Base: arrays.Column().Base, Stride: t.Elem().Size(), Len: arrays.Len() * t.ArrayLen()}
}

// writeLengths stores 0 for each nil pointer, slice or map, and otherwise 1 more than its length.
func (e *encoder) writeLengths(c kernel.Column, length func(unsafe.Pointer) int) {
	eachRun(c.Len, func(from, to int) {
		lengths := e.runs.next(to - from)
		for i := range lengths {
			lengths[i] = 0
			if p := c.At(from + i); *(*unsafe.Pointer)(p) != nil {
				lengths[i] = 1 + uint64(length(p))
			}
		}
		e.writeRun()
	})
}

// writePointers stores which pointers are nil, and returns copies of what the others point to.
func (e *encoder) writePointers(elem *record.Type, c kernel.Column) kernel.Column {
	targets := elem.MakeCap(0, c.Len)
	e.writeLengths(c, func(p unsafe.Pointer) int {
		targets = targets.Grow(1)
		elem.Assign(targets.At(targets.Len()-1), *(*unsafe.Pointer)(p))
		return 1
	})
	return targets.Column()
}

func (e *encoder) writeOpaques(t *record.Type, c kernel.Column) {
	var marshalled, labels []string
	e.writeLengths(c, func(p unsafe.Pointer) int {
		o := t.OpaqueAt(p)
		marshalled, labels = append(marshalled, string(o.MarshalRecord())), append(labels, o.String())
		return 1
	})
	e.writeStrings(columnOf(marshalled))
	e.writeStrings(columnOf(labels))
}
