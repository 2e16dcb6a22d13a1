package settings

import (
	"os"
	"testing"
	"testing/fstest"
)

func TestCgroupLimitIsTheLeastOnTheWayUp(t *testing.T) {
	mount := t.TempDir()
	if err := os.CopyFS(mount, fstest.MapFS{
		"job/memory.max":                   {Data: []byte("500\n")},
		"job/step/memory.max":              {Data: []byte("max\n")},
		"memory/old/memory.limit_in_bytes": {Data: []byte("300\n")},
	}); err != nil {
		t.Fatal(err)
	}
	for membership, want := range map[string]int64{
		"0::/job/step\n":              500,
		"3:cpu:/job\n4:memory:/old\n": 300,
		"0::/other\n":                 1000,
	} {
		if got := cgroupLimit(mount, membership, 1000); got != want {
			t.Errorf("%q: got %d, want %d", membership, got, want)
		}
	}
}
