package layout

import (
	"reflect"
	"testing"
	"unsafe"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/testenv"
)

type inner struct {
	Flag  bool
	Words [2]string
	Small []int16
}

type outer struct {
	Byte  uint8
	Name  string
	One   inner
	Many  []inner
	Rows  [][]uint64
	Plain []struct {
		A int8
		B int32
	}
}

func newMemory(size int64) Memory {
	m := Memory{Call: (*Call)(unsafe.Pointer(&make([]int64, size/8)[0])), Remote: 1 << 40, Mapped: size}
	m.Reset()
	m.Size = size
	return m
}

func columnOf[T any](values []T) kernel.Column {
	return kernel.Column{Base: unsafe.Pointer(unsafe.SliceData(values)), Stride: reflect.TypeFor[T]().Size(), Len: len(values)}
}

func TestValuesComeBackAsTheyWent(t *testing.T) {
	codec, m := NewCodec(reflect.TypeFor[outer]()), newMemory(16<<20)
	testenv.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Make[outer](), 1, 4).Draw(t, "values")
		m.Reset()
		most := m.Top + wide
		for i := range values {
			most += codec.Weigh(unsafe.Pointer(&values[i]))
		}
		at := m.Alloc(int64(len(values)) * codec.Size())
		if codec.Put(m, at, columnOf(values)); m.Top > most {
			t.Fatalf("they reach to %d, but were weighed to end by %d", m.Top, most)
		}
		got := make([]outer, len(values))
		_, err := codec.Get(m, at, columnOf(got))
		clear(m.Bytes(at, m.Top-at)) // which the results must not share
		if err != nil || !reflect.DeepEqual(got, values) {
			t.Fatalf("got %v, %v", got, err)
		}
	})
}

// Whatever a kernel leaves in its result, reading it stays within the memory that is in use.
func FuzzGetReadsOnlyWhatIsInUse(f *testing.F) {
	head := int64(unsafe.Sizeof(Call{}))
	for _, seed := range [][2]int64{{head, 4}, {-8, 1}, {head, -1}, {head, 1 << 61}, {head + 1000, 7}, {1 << 62, 1}} {
		f.Add(seed[0], seed[1])
	}
	codec := NewCodec(reflect.TypeFor[[]int32]())
	f.Fuzz(func(t *testing.T, offset, length int64) {
		m := newMemory(1 << 16)
		m.Top = head + 1024
		*(*Span)(m.At(head)) = Span{m.Remote + uintptr(offset), length}
		got := make([][]int32, 1)
		_, err := codec.Get(m, head, columnOf(got))
		inUse := length == 0 || offset >= 0 && offset <= m.Top && length > 0 && length < 1<<20 && offset+4*length <= m.Top
		if inUse != (err == nil) || inUse && int64(len(got[0])) != length {
			t.Fatalf("got %d values and %v", len(got[0]), err)
		}
	})
}
