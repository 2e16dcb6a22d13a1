package block

import (
	"fmt"
	"sort"
	"sync"
	"time"

	"github.com/scishell/scishell/store/record"
)

// Reader shows the records of a block without their Go type. It keeps the last page that it decoded.
type Reader struct {
	header header
	shape  *shape

	mu     sync.Mutex
	page   int
	column *column
}

// Open reads the header of a block. A page is checked only when it is needed. The Reader keeps data.
func Open(data []byte) (r *Reader, err error) {
	h, err := parseHeader(data)
	if err != nil {
		return nil, err
	}
	defer catch(&err)
	return &Reader{header: h, shape: parseShape(h.descriptor)}, nil
}

// Len returns the number of records.
func (r *Reader) Len() int { return r.header.records }

// Descriptor returns the record.Type.Descriptor of the records.
func (r *Reader) Descriptor() string { return r.header.descriptor }

// Fields returns what record.Type.Fields gave for the records' type.
func (r *Reader) Fields() []string {
	outline := &column{shape: r.shape}
	for _, part := range r.shape.parts {
		outline.parts = append(outline.parts, &column{shape: part})
	}
	return record.Fields(view{outline, 0})
}

// Format returns what record.Type.Format gave for record i.
func (r *Reader) Format(i, limit int) (string, error) {
	v, err := r.view(i)
	if err != nil {
		return "", err
	}
	return record.Format(v, limit), nil
}

func (r *Reader) view(i int) (v view, err error) {
	if i < 0 || i >= r.Len() {
		return v, fmt.Errorf("there is no record %d in a block of %d", i, r.Len())
	}
	pages := r.header.pages
	n := sort.Search(len(pages), func(n int) bool { return pages[n].first > i }) - 1
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.column == nil || r.page != n {
		defer catch(&err)
		d := decoders.Get().(*decoder)
		defer d.release()
		d.open(pages[n])
		r.page, r.column = n, d.readColumn(r.shape, pages[n].records, 0)
	}
	return view{r.column, i - pages[n].first}, nil
}

// column holds the values that a page has in one place of the type.
type column struct {
	*shape
	scalar func(i int) any
	spans  []span
	parts  []*column
}

// readColumn follows the same steps as decoder.read.
func (d *decoder) readColumn(s *shape, n, depth int) *column {
	if !d.enter(n, depth) {
		return nil
	}
	c := &column{shape: s}
	switch s.kind {
	case record.OpaqueLeaf:
		var labels []string
		c.spans, _, labels = d.readOpaqueColumns(n)
		c.scalar = func(i int) any { return labels[c.spans[i].from] }
	case record.Struct:
	case record.Array:
		if s.length > d.allowance/n {
			damaged("an array is larger than what follows it")
		}
		n *= s.length
	case record.Pointer, record.Slice, record.Map:
		c.spans, n = d.readSpans(s.kind, n)
	default:
		c.scalar = d.readAnyScalars(s.kind, n)
	}
	for _, part := range s.parts {
		c.parts = append(c.parts, d.readColumn(part, n, depth+1))
	}
	return c
}

// readAnyScalars returns a function that gives each value as record.View.Scalar does.
func (d *decoder) readAnyScalars(kind record.Kind, n int) func(int) any {
	switch kind {
	case record.Bool:
		return readAs(d, kind, n, boxed[bool])
	case record.Int8:
		return readAs(d, kind, n, widened[int8, int64])
	case record.Int16:
		return readAs(d, kind, n, widened[int16, int64])
	case record.Int32:
		return readAs(d, kind, n, widened[int32, int64])
	case record.Uint8:
		return readAs(d, kind, n, widened[uint8, uint64])
	case record.Uint16:
		return readAs(d, kind, n, widened[uint16, uint64])
	case record.Uint32:
		return readAs(d, kind, n, widened[uint32, uint64])
	case record.Uint64:
		return readAs(d, kind, n, boxed[uint64])
	case record.Float32:
		return readAs(d, kind, n, widened[float32, float64])
	case record.Float64:
		return readAs(d, kind, n, boxed[float64])
	case record.Complex64:
		return readAs(d, kind, n, func(x complex64) any { return complex128(x) })
	case record.Complex128:
		return readAs(d, kind, n, boxed[complex128])
	case record.String:
		return readAs(d, kind, n, boxed[string])
	case record.Time:
		return readAs(d, kind, n, boxed[time.Time])
	}
	return readAs(d, kind, n, boxed[int64])
}

func readAs[T any](d *decoder, kind record.Kind, n int, box func(T) any) func(int) any {
	values := make([]T, n)
	d.readScalars(kind, columnOf(values))
	return func(i int) any { return box(values[i]) }
}

func boxed[T any](x T) any { return x }

func widened[T integer | float32, Wide int64 | uint64 | float64](x T) any { return Wide(x) }

// view is one value of a column.
type view struct {
	*column
	index int
}

func (v view) Kind() record.Kind      { return v.kind }
func (v view) Scalar() any            { return v.scalar(v.index) }
func (v view) IsNil() bool            { return v.spans[v.index].isNil }
func (v view) FieldName(i int) string { return v.names[i] }

func (v view) Parts() (int, func(int) record.View) {
	switch v.kind {
	case record.Struct:
		return len(v.parts), func(i int) record.View { return view{v.parts[i], v.index} }
	case record.Array:
		return v.length, func(i int) record.View { return view{v.parts[0], v.index*v.length + i} }
	}
	s, width := v.spans[v.index], len(v.parts)
	return width * (s.to - s.from), func(i int) record.View { return view{v.parts[i%width], s.from + i/width} }
}
