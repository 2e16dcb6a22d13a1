package machine

import (
	"fmt"
	"math/bits"
	"reflect"
	"sync"
	"unicode/utf8"
	"unsafe"

	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/interp/rtype"
)

// slice mirrors a slice.
type slice struct {
	data     unsafe.Pointer
	len, cap int
}

// Move is dst = src.
func Move(dst, src Reg) Step { return Field(dst, src, 0) }

// Field is dst = the part of x at offset.
func Field(dst, x Reg, offset uintptr) Step {
	if dst.Type.Size() == 0 {
		offset = 0
	}
	return func(f *Frame) { dst.Copy(f.reg[dst.Index], unsafe.Add(f.reg[x.Index], offset)) }
}

// Load is dst = *pointer.
func Load(dst, pointer Reg) Step {
	return func(f *Frame) { dst.Copy(f.reg[dst.Index], notNil(*reg[unsafe.Pointer](f, pointer.Index))) }
}

// Store is *pointer = x.
func Store(pointer, x Reg) Step {
	return func(f *Frame) { x.Copy(notNil(*reg[unsafe.Pointer](f, pointer.Index)), f.reg[x.Index]) }
}

// New is dst = new(t).
func New(dst Reg, t reflect.Type) Step {
	viewer, bytes := rtype.ViewerOf(t), t.Size()
	return func(f *Frame) {
		CheckSize(1, bytes)
		*reg[unsafe.Pointer](f, dst.Index) = viewer.New()
	}
}

// Local is dst = the address of the register storage, cleared.
func Local(dst, storage Reg) Step {
	return func(f *Frame) {
		storage.Zero(f.reg[storage.Index])
		*reg[unsafe.Pointer](f, dst.Index) = f.reg[storage.Index]
	}
}

// FieldAddress is dst = pointer + offset.
func FieldAddress(dst, pointer Reg, offset uintptr) Step {
	to, from := dst.Index, pointer.Index
	return func(f *Frame) {
		*reg[unsafe.Pointer](f, to) = unsafe.Add(notNil(*reg[unsafe.Pointer](f, from)), offset)
	}
}

// elements returns a way to see x as a slice, and the size of its elements.
// x is a slice, a string, an array or a pointer to one.
func elements(x Reg) (func(*Frame) slice, uintptr) {
	r := x.Index
	switch t := x.Type; t.Kind() {
	case reflect.Slice:
		return func(f *Frame) slice { return *reg[slice](f, r) }, t.Elem().Size()
	case reflect.String:
		return func(f *Frame) slice {
			s := *reg[string](f, r)
			return slice{unsafe.Pointer(unsafe.StringData(s)), len(s), len(s)}
		}, 1
	case reflect.Array:
		n := t.Len()
		return func(f *Frame) slice { return slice{f.reg[r], n, n} }, t.Elem().Size()
	default:
		n := t.Elem().Len()
		return func(f *Frame) slice { return slice{notNil(*reg[unsafe.Pointer](f, r)), n, n} }, t.Elem().Elem().Size()
	}
}

// element returns a way to find the address of x[index].
func element(x, index Reg) func(*Frame) unsafe.Pointer {
	view, stride := elements(x)
	read := integer(index)
	return func(f *Frame) unsafe.Pointer {
		s, i := view(f), read(f)
		if uint(i) >= uint(s.len) { // let Go raise its own error
			if unsigned := f.value(index); unsigned.CanUint() {
				_ = make([]struct{}, s.len)[unsigned.Uint()]
			}
			_ = make([]struct{}, s.len)[i]
		}
		return unsafe.Add(s.data, uintptr(i)*stride)
	}
}

// IndexAddress is dst = &x[index].
func IndexAddress(dst, x, index Reg) Step {
	find, to := element(x, index), dst.Index
	return func(f *Frame) { *reg[unsafe.Pointer](f, to) = find(f) }
}

// Index is dst = x[index].
func Index(dst, x, index Reg) Step {
	find := element(x, index)
	return func(f *Frame) { dst.Copy(f.reg[dst.Index], find(f)) }
}

// Slice is dst = x[low:high:limit]. The bounds may be nil.
func Slice(dst, x Reg, low, high, limit *Reg) Step {
	view, stride := elements(x)
	var bounds [3]func(*Frame) int
	for i, bound := range []*Reg{low, high, limit} {
		if bound != nil {
			bounds[i] = integer(*bound)
		}
	}
	isString := dst.Type.Kind() == reflect.String
	return func(f *Frame) {
		s := view(f)
		from, to := 0, s.len
		if low != nil {
			from = bounds[0](f)
		}
		if high != nil {
			to = bounds[1](f)
		}
		if isString {
			*reg[string](f, dst.Index) = (*reg[string](f, x.Index))[from:to]
			return
		}
		shape := make([]struct{}, s.len, s.cap)
		if limit != nil {
			shape = shape[from:to:bounds[2](f)]
		} else {
			shape = shape[from:to]
		}
		if cap(shape) > 0 { // never point past the end
			s.data = unsafe.Add(s.data, uintptr(from)*stride)
		}
		*reg[slice](f, dst.Index) = slice{s.data, len(shape), cap(shape)}
	}
}

// MakeSlice is dst = make(T, length, capacity).
func MakeSlice(dst, length, capacity Reg) Step {
	readLength, readCapacity, stride := integer(length), integer(capacity), dst.Type.Elem().Size()
	return func(f *Frame) {
		n, c := readLength(f), readCapacity(f)
		if n < 0 || unaddressable(n, stride) {
			panic(runtimeError("runtime error: makeslice: len out of range"))
		}
		if c < n || unaddressable(c, stride) {
			panic(runtimeError("runtime error: makeslice: cap out of range"))
		}
		CheckSize(c, stride)
		*reg[slice](f, dst.Index) = slice{reflect.MakeSlice(dst.Type, n, c).UnsafePointer(), n, c}
	}
}

func unaddressable(n int, stride uintptr) bool {
	overflow, bytes := bits.Mul64(uint64(n), uint64(stride))
	return overflow != 0 || bytes > 1<<48
}

var memoryLimit = sync.OnceValue(physicalMemory)

// Fits returns an error if n values of a size cannot fit in memory: asking Go for them would end
// the process.
func Fits(n int, each uintptr) error {
	if bytes := float64(n) * float64(each); bytes > 1<<28 && bytes > float64(memoryLimit()) {
		return runtimeError(fmt.Sprintf("out of memory: %s is needed, and this machine has %s",
			size.Format(int64(min(bytes, 1<<62))), size.Format(memoryLimit())))
	}
	return nil
}

// CheckSize panics with the error of Fits.
func CheckSize(n int, each uintptr) {
	if err := Fits(n, each); err != nil {
		panic(err)
	}
}

// SliceToArray is dst = (*[N]T)(x).
func SliceToArray(dst, x Reg) Step {
	n := dst.Type.Elem().Len()
	return func(f *Frame) {
		s := reg[slice](f, x.Index)
		if s.len < n {
			panic(runtimeError(fmt.Sprintf("runtime error: cannot convert slice with length %d to array or pointer to array with length %d", s.len, n)))
		}
		*reg[unsafe.Pointer](f, dst.Index) = s.data
	}
}

// Length is dst = len(x), or cap(x).
func Length(dst, x Reg, capacity bool) Step {
	to, from, t := dst.Index, x.Index, x.Type
	switch t.Kind() {
	case reflect.Slice, reflect.String:
		if capacity {
			return func(f *Frame) { *reg[int](f, to) = reg[slice](f, from).cap }
		}
		return func(f *Frame) { *reg[int](f, to) = len(*reg[string](f, from)) }
	case reflect.Pointer:
		return func(f *Frame) { *reg[int](f, to) = t.Elem().Len() }
	case reflect.Map:
		return guardMap(x, func(f *Frame) { *reg[int](f, to) = f.value(x).Len() })
	}
	if capacity {
		return func(f *Frame) { *reg[int](f, to) = f.value(x).Cap() }
	}
	return func(f *Frame) { *reg[int](f, to) = f.value(x).Len() }
}

// copier returns a function that copies n elements of the slice type t.
func copier(t reflect.Type) func(dst, src unsafe.Pointer, n int) {
	if stride := int(t.Elem().Size()); !rtype.HasPointers(t.Elem()) {
		return func(dst, src unsafe.Pointer, n int) {
			copy(unsafe.Slice((*byte)(dst), n*stride), unsafe.Slice((*byte)(src), n*stride))
		}
	}
	viewer, one := rtype.ViewerOf(t), rtype.ViewerOf(t.Elem())
	return func(dst, src unsafe.Pointer, n int) {
		if n == 1 {
			one.Copy(dst, src)
			return
		}
		reflect.Copy(viewer.At(unsafe.Pointer(&slice{dst, n, n})), viewer.At(unsafe.Pointer(&slice{src, n, n})))
	}
}

// Append is dst = append(x, more...).
func Append(dst, x, more Reg) Step {
	view, stride := elements(more)
	move := copier(dst.Type)
	return func(f *Frame) {
		extra, s := view(f), reg[slice](f, dst.Index)
		*s = *reg[slice](f, x.Index)
		if extra.len == 0 {
			return
		}
		if extra.len > s.cap-s.len {
			if s.len+extra.len < 0 {
				panic(runtimeError("runtime error: growslice: len out of range"))
			}
			CheckSize(s.len+extra.len, 2*stride) // the old elements are there too
			f.value(dst).Grow(extra.len)
		}
		move(unsafe.Add(s.data, uintptr(s.len)*stride), extra.data, extra.len)
		s.len += extra.len
	}
}

// Copy is count = copy(dst, src).
func Copy(count, dst, src Reg) Step {
	view, _ := elements(src)
	move := copier(dst.Type)
	return func(f *Frame) {
		to, from := reg[slice](f, dst.Index), view(f)
		n := min(to.len, from.len)
		move(to.data, from.data, n)
		*reg[int](f, count.Index) = n
	}
}

// Clear is clear(x).
func Clear(x Reg) Step {
	step := func(f *Frame) { f.value(x).Clear() }
	if x.Type.Kind() == reflect.Map {
		return guardMap(x, step)
	}
	return step
}

// RangeString starts a loop over a string: dst is what remains of it, and how far in that is.
func RangeString(dst, x Reg) Step {
	return func(f *Frame) {
		*reg[*stringCursor](f, dst.Index) = &stringCursor{text: *reg[string](f, x.Index)}
	}
}

type stringCursor struct {
	text   string
	offset int
}

// NextRune advances a loop over a string.
func NextRune(ok, index, r, cursor Reg) Step {
	return func(f *Frame) {
		c := *reg[*stringCursor](f, cursor.Index)
		next, width := utf8.DecodeRuneInString(c.text[c.offset:])
		*reg[bool](f, ok.Index), *reg[int](f, index.Index), *reg[rune](f, r.Index) = width > 0, c.offset, next
		c.offset += width
	}
}

// Unsafe returns the function of package unsafe with the given name, or nil.
func Unsafe(name string, dst Reg, args []Reg) Step {
	x := args[0].Index
	switch name {
	case "Sizeof":
		return func(f *Frame) { *reg[uintptr](f, dst.Index) = args[0].Type.Size() }
	case "Alignof":
		return func(f *Frame) { *reg[uintptr](f, dst.Index) = uintptr(args[0].Type.Align()) }
	case "SliceData", "StringData":
		return Move(dst, args[0])
	case "Add":
		n := integer(args[1])
		return func(f *Frame) { *reg[unsafe.Pointer](f, dst.Index) = unsafe.Add(*reg[unsafe.Pointer](f, x), n(f)) }
	case "String":
		n := integer(args[1])
		return func(f *Frame) { *reg[string](f, dst.Index) = unsafe.String(*reg[*byte](f, x), n(f)) }
	case "Slice":
		n := integer(args[1])
		return func(f *Frame) { *reg[[]byte](f, dst.Index) = unsafe.Slice(*reg[*byte](f, x), n(f)) }
	}
	return nil
}
