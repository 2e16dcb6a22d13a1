package provenance

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
)

func TestASetAgreesWithASortedList(t *testing.T) {
	nearAPageEdge := rapid.Custom(func(t *rapid.T) int {
		return max(0, rapid.IntRange(0, 5).Draw(t, "page")*pageBits+rapid.IntRange(-130, 130).Draw(t, "offset"))
	})
	testenv.Check(t, func(t *rapid.T) {
		members := rapid.SliceOf(nearAPageEdge).Draw(t, "members")
		from, to := nearAPageEdge.Draw(t, "from"), nearAPageEdge.Draw(t, "to")
		var s set
		for _, i := range members {
			s.add(i)
		}
		slices.Sort(members)
		if members = slices.Compact(members); s.len != len(members) || s.has(from) != slices.Contains(members, from) {
			t.Fatalf("it has %d members, and of %d says %v", s.len, from, s.has(from))
		}
		want := slices.DeleteFunc(members, func(i int) bool { return i < from || i >= to })
		if got := slices.Collect(s.between(from, to)); !slices.Equal(got, want) {
			t.Fatalf("between gives %v, want %v", got, want)
		}
		low, high, found := s.bounds(from, to)
		if found != (len(want) > 0) || (found && (low != want[0] || high < want[len(want)-1] || high >= to)) {
			t.Fatalf("bounds of %v are %d, %d, %v", want, low, high, found)
		}
	})
}
