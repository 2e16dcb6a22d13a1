package packed

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

// column draws stretches of the shapes that lineage has, and of extreme values.
func column(t *rapid.T) []int64 {
	var xs []int64
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
	for range rapid.IntRange(0, 5).Draw(t, "stretches") {
		v, step := rapid.Int64().Draw(t, "start"), rapid.Int64().Draw(t, "step")
		noise, walks := rapid.IntRange(0, 64).Draw(t, "noise"), rapid.Bool().Draw(t, "walks")
		for range rapid.IntRange(0, 1500).Draw(t, "length") {
			jitter := int64(random.Uint64() >> (64 - noise))
			xs = append(xs, v+jitter)
			if walks {
				v += step + jitter
			}
		}
	}
	return xs
}

func TestColumnsSurviveStorage(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		xs := column(t)
		data, _ := Of(xs).MarshalBinary()
		var x Ints
		if err := x.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
		got := make([]int64, x.Len())
		if x.Read(got, 0); !slices.Equal(got, xs) {
			t.Fatalf("read back %v", got)
		}
		narrow := x.Uint32s(nil)
		for i := 0; i < len(xs); i += 37 {
			if x.At(i) != xs[i] || narrow[i] != uint32(xs[i]) {
				t.Fatalf("value %d is %d and %d, want %d", i, x.At(i), narrow[i], xs[i])
			}
		}
	})
}

func TestBlocksMissNoValueInRange(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		xs := append(column(t), 0)
		a, b := rapid.SampledFrom(xs).Draw(t, "a"), rapid.SampledFrom(xs).Draw(t, "b")
		low, high := min(a, b), max(a, b)
		var got, want []int
		for i, v := range xs {
			if low <= v && v <= high {
				want = append(want, i)
			}
		}
		for first, values := range Of(xs).Blocks(low, high) {
			for i, v := range values {
				if low <= v && v <= high {
					got = append(got, first+i)
				}
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("found %v, want %v", got, want)
		}
	})
}

func TestFloor(t *testing.T) {
	x := Of([]int{2, 2, 6, 9})
	for v, want := range map[int64]int{1: -1, 2: 1, 8: 2, 9: 3, 100: 3} {
		if got := x.Floor(v); got != want {
			t.Errorf("Floor(%d) = %d, want %d", v, got, want)
		}
	}
}

func shapes(n int) map[string][]uint32 {
	random := rand.New(rand.NewPCG(1, 2))
	all := map[string][]uint32{}
	kept := uint32(0)
	for i := range uint32(n) {
		kept += 1 + random.Uint32N(4)
		all["identity"] = append(all["identity"], i)
		all["runs"] = append(all["runs"], i/1000)
		all["filter"] = append(all["filter"], kept)
		all["shuffle"] = append(all["shuffle"], random.Uint32N(1<<20))
	}
	return all
}

func TestColumnsAreSmall(t *testing.T) {
	limits := map[string]int{"identity": 10, "runs": 1000, "filter": 28_000, "shuffle": 253_000}
	for name, xs := range shapes(100_000) {
		if data, _ := Of(xs).MarshalBinary(); len(data) > limits[name] {
			t.Errorf("%s takes %d bytes, want at most %d", name, len(data), limits[name])
		}
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	if err := new(Ints).UnmarshalBinary([]byte{2, 0}); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Fatalf("got %v", err)
	}
}

func FuzzUnmarshal(f *testing.F) {
	for _, xs := range shapes(600) {
		data, _ := Of(xs).MarshalBinary()
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var x Ints
		if x.UnmarshalBinary(data) != nil || x.Len() > 1<<16 {
			return
		}
		for first, values := range x.Blocks(math.MinInt64, math.MaxInt64) {
			if last := len(values) - 1; x.At(first+last) != values[last] {
				t.Fatalf("At and Blocks differ at %d", first+last)
			}
		}
	})
}

func BenchmarkOf(b *testing.B) {
	for name, xs := range shapes(100_000) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Of(xs)
			}
		})
	}
}

func TestRepeatsHoldsEachIndexAsOftenAsAsked(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		var counts []uint32
		for range rapid.IntRange(0, 3).Draw(t, "stretches") {
			least, most := rapid.Uint32Range(0, 1).Draw(t, "least"), rapid.SampledFrom([]uint32{1, 9, 2000}).Draw(t, "most")
			counts = append(counts, rapid.SliceOfN(rapid.Uint32Range(least, most), 0, 3000/int(most)+1).Draw(t, "counts")...)
		}
		var want []uint32
		for i, n := range counts {
			want = append(want, slices.Repeat([]uint32{uint32(i)}, int(n))...)
		}
		data, _ := Repeats(counts).MarshalBinary()
		var stored Ints
		if err := stored.UnmarshalBinary(data); err != nil || !slices.Equal(stored.Uint32s(nil), want) {
			t.Fatalf("got %v (%v), want %v", stored.Uint32s(nil), err, want)
		}
		if plain := Of(want).Size(); len(data) > 2*plain+64 {
			t.Fatalf("it takes %d bytes, and Of %d", len(data), plain)
		}
	})
}
