package sqlite_test

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

const dumped = "0123456789abcdef"

func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func emptyDB(t testing.TB) *sqlite.DB {
	dir := t.TempDir()
	st := sure(store.Open(filepath.Join(dir, "store")))
	db := sure(sqlite.Open(dir, st))
	t.Cleanup(func() { _, _ = db.Close(), st.Close() })
	return db
}

func dumpOf(t testing.TB, db *sqlite.DB) string {
	var text strings.Builder
	sure(db.Dump(t.Context(), dumped, &text))
	return text.String()
}

// dumps returns one session while it runs, and after it has ended.
func dumps(t testing.TB) (running, ended string) {
	db, id := emptyDB(t), provenance.DatasetID{Session: dumped, Number: 1}
	session := provenance.Session{ID: dumped, Name: "not UTF-8: \xff\x00", State: provenance.Running, Start: time.Now()}
	sure(0, db.Write(&provenance.Batch{Sessions: []provenance.Session{session}, Datasets: []provenance.Dataset{{ID: id}}}))
	running = dumpOf(t, db)
	session.State, session.End = provenance.Done, time.Now()
	sure(0, db.Write(&provenance.Batch{
		Sessions:   []provenance.Session{session},
		Partitions: []provenance.Partition{{Dataset: id, Count: 1, Groups: []provenance.Group{{Name: "g", Files: []provenance.File{{Path: "inner"}}}}}},
		Edges:      []provenance.Edges{{Dataset: id, Children: packed.Of([]int{0}), Parents: packed.Of([]int{7})}},
	}))
	return running, dumpOf(t, db)
}

func TestOnlyALaterCopyIsAdopted(t *testing.T) {
	running, ended := dumps(t)
	db := emptyDB(t)
	for i, step := range []struct {
		given, then string
		changed     bool
	}{{running, running, true}, {running, running, false}, {ended, ended, true}, {running, ended, false}, {ended, ended, false}} {
		copied := sure(sqlite.ReadDump(t.Context(), strings.NewReader(step.given)))
		if changed := sure(db.Adopt(t.Context(), copied)); changed != step.changed || dumpOf(t, db) != step.then {
			t.Errorf("step %d: changed is %v, and on record is\n%s", i, changed, dumpOf(t, db))
		}
		sure(0, copied.Close())
	}
}

func TestBadDumpsAreRefused(t *testing.T) {
	_, good := dumps(t)
	for bad, cause := range map[string]string{
		"":                                       "does not start like one",
		good[:strings.LastIndex(good, `{"end"`)]: "cut short",
		good + good:                              "not as many",
		strings.Replace(good, `"version":1`, `"version":2`, 1):          "upgrade scishell",
		strings.Replace(good, "inner", "../outer", 1):                   "leads out",
		strings.Replace(good, `"table":"cell"`, `"table":"cells"`, 1):   "not one of",
		strings.Replace(good, `["`+dumped, `["ffffffffffffffff`, 1):     "another session",
		strings.Replace(good, `"done"`, `null`, 1):                      "damaged",
		strings.Replace(good, dumped+`",1,0,1,`, dumped+`",1,-5,1,`, 1): "partition -5",
	} {
		if _, err := sqlite.ReadDump(t.Context(), strings.NewReader(bad)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func FuzzReadDump(f *testing.F) {
	_, good := dumps(f)
	f.Add([]byte(good))
	f.Fuzz(func(t *testing.T, data []byte) {
		if copied, err := sqlite.ReadDump(t.Context(), bytes.NewReader(data)); err == nil {
			if !sqlite.ValidID(copied.Session.ID) {
				t.Errorf("the id %q was accepted", copied.Session.ID)
			}
			sure(0, copied.Close())
		}
	})
}
