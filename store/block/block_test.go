package block

import (
	"bytes"
	"errors"
	"math"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store/record"
)

type tree struct {
	Label    string
	Children []tree
	Next     *tree
}

type everything struct {
	B    bool
	I8   int8
	I16  int16
	I32  int32
	I    int
	U8   uint8
	U16  uint16
	U32  uint32
	U    uint
	F32  float32
	F    float64
	D    time.Duration
	S    string
	None struct{}
	A    [3]pair
	Z    [0]int
	P    **pair
	L    [][]byte
	E    []struct{}
	M    map[pair][]string
}

// roundTrip checks both ways of reading a block against the values themselves.
func roundTrip[T any](t rapid.TB, values []T, revive Reviver) (decoded []T) {
	b := batchOf(values)
	for _, how := range []Compression{Compact, Fast} {
		data := must(Encode(b, how))
		back := must(Decode(data, b.Type(), revive))
		if again := must(Encode(back, how)); !bytes.Equal(data, again) {
			t.Fatal("the decoded records give another block")
		}
		r := must(Open(data))
		if r.Len() != len(values) || !slices.Equal(r.Fields(), b.Type().Fields()) {
			t.Fatalf("the reader has %d records of %q", r.Len(), r.Fields())
		}
		for i := 0; i < len(values); i += 1 + len(values)/50 {
			if got, want := must(r.Format(i, 0)), b.Type().Format(b.At(i), 0); got != want {
				t.Fatalf("record %d shows as %s, not %s", i, got, want)
			}
			if got, want := record.Row(must(r.View(i))), b.Type().Row(b.At(i)); !slices.Equal(got, want) {
				t.Fatalf("row %d is %q, not %q", i, got, want)
			}
		}
		decoded = back.Value().Interface().([]T)
	}
	return decoded
}

func survives[T any](t rapid.TB, values ...T) {
	if got := roundTrip(t, values, nil); len(values) > 0 && !reflect.DeepEqual(got, values) {
		t.Fatalf("%T came back changed", values)
	}
}

func TestRandomRecordsSurvive(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		survives(t, rapid.SliceOfN(rapid.Make[everything](), 0, 4).Draw(t, "records")...)
		survives(t, rapid.SliceOfN(rapid.Int64(), 0, 500).Draw(t, "numbers")...)
	})
}

func TestLargeBatchesSurvive(t *testing.T) {
	survives(t, intervals(70_000)...)
	survives(t, words(70_000)...)
	survives(t, words(70_000), nil, words(3))
	survives(t, make([]int, 100_000)...)
	survives(t, make([]struct{}, 100_000)...)
	survives(t, make([]byte, 100_000))
	survives(t, strings.Repeat("ACGT", maxSection/3), "", "x")
}

func TestStringsThatDifferInOneByteStayApart(t *testing.T) {
	var values []string
	for n := range 2 * shortString {
		values = append(values, strings.Repeat("a", n), strings.Repeat("\x00", n))
		for at := range n {
			values = append(values, strings.Repeat("a", at)+"b"+strings.Repeat("a", n-at-1))
		}
	}
	survives(t, slices.Repeat(values, 3)...)
}

func TestNilAndEmptyStayApart(t *testing.T) {
	survives(t, []int{}, nil, []int{1}, []int{})
	survives(t, map[string]int{}, nil)
	survives(t, new(struct{}), nil)
}

func TestUnexportedFieldsAndRecursiveTypesSurvive(t *testing.T) {
	type hidden struct {
		c     complex64
		z     complex128
		trees map[string]*tree
	}
	leaf := tree{Label: "leaf"}
	survives(t, hidden{1 + 2i, -3i, map[string]*tree{"a": {"root", []tree{leaf, {Next: &leaf}}, nil}, "b": nil}})
}

func TestFloatsKeepTheirBits(t *testing.T) {
	for _, odd := range []float64{math.Copysign(0, -1), math.Float64frombits(0x7ff0000000000123), math.Inf(-1), 1 << 63, 0.1} {
		if got := roundTrip(t, []float64{1, odd}, nil)[1]; math.Float64bits(got) != math.Float64bits(odd) {
			t.Errorf("%x came back as %x", math.Float64bits(odd), math.Float64bits(got))
		}
	}
}

func TestTimesKeepInstantAndZone(t *testing.T) {
	winter := time.Date(2024, 1, 5, 12, 0, 0, 7, time.UTC)
	times := []time.Time{{}, time.Now(), winter, winter.In(must(time.LoadLocation("Europe/Oslo"))),
		winter.In(time.FixedZone("CET", 3600)), winter.In(time.FixedZone("", -12600)), winter.AddDate(-9000, 0, 0)}
	for i, got := range roundTrip(t, times, nil) {
		// Half a year on, a zone with daylight saving differs from a fixed one.
		for _, months := range []int{0, 6} {
			if got, want := got.AddDate(0, months, 0), times[i].AddDate(0, months, 0); got.String() != want.String() {
				t.Errorf("%v came back as %v", want, got)
			}
		}
	}
}

type token struct{ name string }

func (k *token) ContentKey() []byte    { return []byte(k.name) }
func (k *token) MarshalRecord() []byte { return []byte("token:" + k.name) }
func (k *token) String() string        { return "<" + k.name + ">" }

func TestOpaquesAreRevived(t *testing.T) {
	type holder struct{ token *token }
	values := []holder{{&token{"a"}}, {}, {&token{"b"}}}
	got := roundTrip(t, values, func(data []byte) (any, error) {
		return &token{strings.TrimPrefix(string(data), "token:")}, nil
	})
	if !reflect.DeepEqual(got, values) {
		t.Errorf("got %v", got)
	}
	b, gone := batchOf(values), errors.New("gone")
	data := must(Encode(b, Fast))
	if _, err := Decode(data, b.Type(), func([]byte) (any, error) { return nil, gone }); !errors.Is(err, gone) {
		t.Errorf("a failed reviver gave %v", err)
	}
	if _, err := Decode(data, b.Type(), func([]byte) (any, error) { return new(int), nil }); err == nil {
		t.Error("a value of another type was accepted")
	}
}

func TestNestingIsLimited(t *testing.T) {
	var list *tree
	for range record.MaxDepth {
		list = &tree{Next: list}
	}
	survives(t, list)
	cycle := &tree{}
	cycle.Next = cycle
	for _, bad := range []*tree{{Next: list}, cycle} {
		if _, err := Encode(batchOf([]*tree{bad}), Fast); !errors.Is(err, record.ErrNesting) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAnotherTypeOrVersionIsRefused(t *testing.T) {
	data := must(Encode(batchOf([]pair{{"a", 1}}), Compact))
	if _, err := Decode(data, batchOf([]interval{}).Type(), nil); err == nil || !strings.Contains(err.Error(), "Key string") {
		t.Errorf("another type gave %v", err)
	}
	data[len(magic)]++
	if _, err := Open(data); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Errorf("a newer version gave %v", err)
	}
}

func TestAnyDamageIsNoticed(t *testing.T) {
	b := batchOf(intervals(100))
	data := must(Encode(b, Compact))
	for i := range data {
		if _, err := Decode(data[:i], b.Type(), nil); !errors.Is(err, ErrDamaged) {
			t.Fatalf("cut at %d: %v", i, err)
		}
		data[i] ^= 4
		if _, err := Decode(data, b.Type(), nil); err == nil {
			t.Fatalf("a change of byte %d went unnoticed", i)
		}
		data[i] ^= 4
	}
}

func TestReaderTouchesOnlyOnePage(t *testing.T) {
	data := must(Encode(batchOf(intervals(70_000)), Compact))
	data[len(data)-1]++
	r := must(Open(data))
	if text, err := r.Format(5, 0); err != nil || !strings.Contains(text, `"peak5"`) {
		t.Errorf("the first page gave %s, %v", text, err)
	}
	if _, err := r.Format(69_999, 0); !errors.Is(err, ErrDamaged) {
		t.Errorf("the damaged page gave %v", err)
	}
}

// FuzzDecode builds blocks with right checksums, or it would never get past them.
func FuzzDecode(f *testing.F) {
	rich := rapid.SliceOfN(rapid.Make[everything](), 2, 3).Example(1)
	batches := []record.Batch{batchOf(rich), batchOf(intervals(200)), batchOf([]time.Time{{}, time.Unix(5, 5)}),
		batchOf([]tree{{"a", []tree{{}}, &tree{}}}), batchOf([]*token{{"a"}, nil})}
	types := map[string]*record.Type{}
	for _, b := range batches {
		types[b.Type().Descriptor()] = b.Type()
		for _, how := range []Compression{Compact, Fast} {
			h := must(parseHeader(must(Encode(b, how))))
			p := h.pages[0]
			f.Add(h.descriptor, p.records, p.numbers, p.text, p.stored)
		}
	}
	f.Fuzz(func(t *testing.T, descriptor string, records, numbers, text int, stored []byte) {
		data := header{descriptor: descriptor, pages: []page{{records: records, numbers: numbers, text: text, stored: stored}}}.marshal()
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if r, err := Open(data); err == nil {
			if v, err := r.View(r.Len() - 1); err == nil && len(record.Row(v)) != len(r.Fields()) {
				t.Errorf("row %q does not fit %q", record.Row(v), r.Fields())
			}
		}
		if known := types[descriptor]; known != nil {
			if b, err := Decode(data, known, func([]byte) (any, error) { return &token{}, nil }); err == nil && b.Len() != records {
				t.Errorf("got %d records of %d", b.Len(), records)
			}
		}
		runtime.ReadMemStats(&after)
		const perValue = 256
		if used := after.TotalAlloc - before.TotalAlloc; used > uint64(8<<20+len(data)*maxExpansion*valuesPerByte*perValue) {
			t.Errorf("%d bytes of input allocated %d", len(data), used)
		}
	})
}

// Blocks stay in workspaces for years, so what version 1 wrote must always read the same.
func TestVersion1StillReads(t *testing.T) {
	want := intervals(1100)
	for _, name := range []string{"compact", "fast"} {
		got := must(Decode(must(os.ReadFile("testdata/v1-"+name+".block")), batchOf(want).Type(), nil))
		if !reflect.DeepEqual(got.Value().Interface(), want) {
			t.Errorf("the %s block reads differently", name)
		}
	}
}
