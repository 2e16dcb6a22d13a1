package heap

import "testing"

func TestRoomFollowsTheWorkAndTheLimit(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		what        string
		live, limit int64
		streaming   bool
		want        int
	}{
		{"start-up", 8 * mb, 8000 * mb, true, 100},
		{"idle", 96 * mb, 8000 * mb, false, 100},
		{"a small heap at work", 96 * mb, 8000 * mb, true, 400},
		{"a large heap at work", 1000 * mb, 8000 * mb, true, 100},
		{"near the limit", 256 * mb, 256 * mb, true, 50},
		{"the user's own data past it", 900 * mb, 256 * mb, false, 33},
	} {
		if got := percent(c.live, c.live, c.limit, c.streaming); got != c.want {
			t.Errorf("%s: %d%%, want %d%%", c.what, got, c.want)
		}
	}
	for scanned, want := range map[int64]int{mb: 6, 25 * mb: 20, 500 * mb: 100} {
		if got := percent(1000*mb, scanned, 8000*mb, true); got != want {
			t.Errorf("with %d MB that hold pointers: %d%%, want %d%%", scanned/mb, got, want)
		}
	}
}
