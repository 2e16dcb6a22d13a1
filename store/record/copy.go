package record

import (
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
)

const wordSize = unsafe.Sizeof(uintptr(0))

// tile is how many records go through one move before the next starts, so that they stay in the
// processor's nearest cache.
const tile = 128

// A move copies one stretch of a record. Pointers are copied as pointers, so that the compiler
// emits the write barriers that the garbage collector relies on.
type move struct {
	how          moveKind
	offset, size uintptr
}

type moveKind uint8

const (
	moveBytes   moveKind = iota
	movePointer          // one pointer
	moveString           // a pointer and the plain word after it
	moveWord
	moveTwoWords
)

// planMoves returns the moves that copy a value, and whether it holds pointers.
func planMoves(t reflect.Type) (moves []move, hasPointers bool) {
	pointers := pointerOffsets(nil, t, 0)
	at := uintptr(0)
	plainUpTo := func(end uintptr) {
		how := moveBytes
		switch size := end - at; {
		case size == 0:
			return
		case uintptr(t.Align()) < wordSize:
		case size == wordSize:
			how = moveWord
		case size == 2*wordSize:
			how = moveTwoWords
		}
		moves = append(moves, move{how, at, end - at})
	}
	for i, offset := range pointers {
		plainUpTo(offset)
		next := t.Size()
		if i+1 < len(pointers) {
			next = pointers[i+1]
		}
		m := move{movePointer, offset, wordSize}
		if next > offset+wordSize {
			m = move{moveString, offset, 2 * wordSize}
		}
		moves = append(moves, m)
		at = offset + m.size
	}
	plainUpTo(t.Size())
	return moves, len(pointers) > 0
}

func pointerOffsets(offsets []uintptr, t reflect.Type, at uintptr) []uintptr {
	switch t.Kind() {
	case reflect.String, reflect.Pointer, reflect.Slice, reflect.Map:
		offsets = append(offsets, at)
	case reflect.Struct:
		for f := range t.Fields() {
			offsets = pointerOffsets(offsets, f.Type, at+f.Offset)
		}
	case reflect.Array:
		inOne := pointerOffsets(nil, t.Elem(), at)
		for i := 0; i < t.Len() && len(inOne) > 0; i++ {
			for _, offset := range inOne {
				offsets = append(offsets, offset+uintptr(i)*t.Elem().Size())
			}
		}
	}
	return offsets
}

// pointerAndWord is laid out like a string, whatever the word means.
type pointerAndWord struct {
	pointer unsafe.Pointer
	word    uintptr
}

func bytesAt(p unsafe.Pointer, n uintptr) []byte { return unsafe.Slice((*byte)(p), n) }

// Assign makes a shallow copy of one value.
func (t *Type) Assign(dst, src unsafe.Pointer) {
	for _, m := range t.moves {
		d, s := unsafe.Add(dst, m.offset), unsafe.Add(src, m.offset)
		switch m.how {
		case moveString:
			*(*pointerAndWord)(d) = *(*pointerAndWord)(s)
		case movePointer:
			*(*unsafe.Pointer)(d) = *(*unsafe.Pointer)(s)
		case moveWord:
			*(*uintptr)(d) = *(*uintptr)(s)
		case moveTwoWords:
			*(*[2]uintptr)(d) = *(*[2]uintptr)(s)
		default:
			copy(bytesAt(d, m.size), bytesAt(s, m.size))
		}
	}
}

// Copy makes shallow copies of all values of src at the start of dst, which must not overlap it.
// A src with a stride of 0 repeats one value.
func (t *Type) Copy(dst, src kernel.Column) {
	n := src.Len
	mustHold(dst, n)
	dense := dst.Stride == t.size && src.Stride == t.size
	switch {
	case n == 0:
	case dense && !t.pointers:
		copy(bytesAt(dst.Base, uintptr(n)*t.size), bytesAt(src.Base, uintptr(n)*t.size))
	case dense && t.kind == String:
		copy(unsafe.Slice((*string)(dst.Base), n), unsafe.Slice((*string)(src.Base), n))
	case dense && n >= tile:
		reflect.Copy(reflect.SliceAt(t.goType, dst.Base, n), reflect.SliceAt(t.goType, src.Base, n))
	default:
		for from := 0; from < n; from += tile {
			to := min(from+tile, n)
			t.gatherTile(dst.Slice(from, to), src.Slice(from, to), inOrder[:to-from])
		}
	}
}

var inOrder = func() (indexes [tile]uint32) {
	for i := range indexes {
		indexes[i] = uint32(i)
	}
	return indexes
}()

// Gather sets dst[i] = src[indexes[i]], shallowly.
func (t *Type) Gather(dst, src kernel.Column, indexes []uint32) {
	mustHold(dst, len(indexes))
	for from := 0; from < len(indexes); from += tile {
		to := min(from+tile, len(indexes))
		mustHold(src, int(slices.Max(indexes[from:to]))+1)
		t.gatherTile(dst.Slice(from, to), src, indexes[from:to])
	}
}

func (t *Type) gatherTile(dst, src kernel.Column, indexes []uint32) {
	for _, m := range t.moves {
		d, s := dst.Field(m.offset), src.Field(m.offset)
		switch m.how {
		case moveString:
			gather[pointerAndWord](d, s, indexes)
		case movePointer:
			gather[unsafe.Pointer](d, s, indexes)
		case moveWord:
			gather[uintptr](d, s, indexes)
		case moveTwoWords:
			gather[[2]uintptr](d, s, indexes)
		default:
			for i, index := range indexes {
				copy(bytesAt(d.At(i), m.size), bytesAt(s.At(int(index)), m.size))
			}
		}
	}
}

func gather[T any](dst, src kernel.Column, indexes []uint32) {
	for i, index := range indexes {
		*(*T)(dst.At(i)) = *(*T)(src.At(int(index)))
	}
}

// mustHold turns a caller's slip into a panic rather than damaged memory.
func mustHold(c kernel.Column, n int) {
	if n > c.Len {
		panic("record: index past the end of a column")
	}
}
