package workspace

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/history"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

// aged is a workspace whose sessions are written directly, so that they can be as old as a test likes.
type aged struct {
	t   *testing.T
	dir string
}

const resultSize = 1 << 20

func newAged(t *testing.T) aged { return aged{t, filepath.Join(t.TempDir(), ".scishell")} }

func (a aged) must(errs ...error) {
	a.t.Helper()
	if err := errors.Join(errs...); err != nil {
		a.t.Fatal(err)
	}
}

func (a aged) repository() string { return filepath.Join(a.dir, "repo.git") }

func resultOf(group string) []byte { return bytes.Repeat([]byte(group), resultSize/len(group)) }

// start records a session of some days ago with a step "made", which has a task for each group. If
// reuses names a session, the step is that session's. The session runs until end is called.
func (a aged) start(id string, days int, reuses string, groups ...string) (end func()) {
	st, err := store.Open(filepath.Join(a.dir, "store"))
	a.must(err)
	db, err := sqlite.Open(a.dir, st)
	a.must(err)
	recorder, git := provenance.NewRecorder(db), history.Open(a.repository(), st, id)
	session := provenance.Session{ID: id, State: provenance.Running, Start: time.Now().AddDate(0, 0, -days)}
	dataset := provenance.Dataset{ID: provenance.DatasetID{Session: id, Number: 1}, Op: "Run", Name: "made", Values: provenance.InGroups}
	if reuses != "" {
		dataset.Reuses = provenance.DatasetID{Session: reuses, Number: 1}
	}
	recorder.Session(session)
	recorder.Dataset(dataset)
	for i, name := range groups {
		d, err := st.Put(resultOf(name))
		a.must(err, st.SetEntry("task", store.Sum([]byte(name)), nil, []store.Digest{d}))
		g, err := filegroup.New(st, name, nil, []filegroup.File{{Path: "result", Digest: d, Size: resultSize}})
		a.must(err)
		record := provenance.RecordID{Dataset: dataset.ID, Partition: i}
		recorder.Partition(provenance.Partition{Dataset: dataset.ID, Index: i, Count: 1, Groups: []provenance.Group{g.Stamp(record).Fact()}})
		packages, err := st.Put([]byte("packages of " + name))
		a.must(err)
		tools := []provenance.Tool{{Name: "environment", Digest: packages}, {Name: "not stored", Digest: store.Digest{1}}}
		recorder.Task(provenance.Task{Record: record, Group: name, Key: store.Sum([]byte(name)), State: provenance.Done, Tools: tools})
		git.Add(1, "made", i, g)
	}
	a.must(recorder.Flush(), git.Close())
	a.backdateEntries(session.Start.Add(time.Second))
	return func() {
		session.State, session.End = provenance.Done, session.Start.Add(time.Minute)
		recorder.Session(session)
		a.must(recorder.Close(), db.Close(), st.Close())
	}
}

// backdateEntries makes the entries that were just written as old as their session.
func (a aged) backdateEntries(to time.Time) {
	paths, _ := filepath.Glob(filepath.Join(a.dir, "store/entries/*/*/*"))
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.ModTime().After(to) {
			a.must(os.Chtimes(path, to, to))
		}
	}
}

func (a aged) with(use func(w *Workspace)) {
	w, err := Open(a.dir)
	a.must(err)
	use(w)
	a.must(w.Close())
}

// gc holds a dry run to what the real one then does, and the workspace to verify.
func (a aged) gc(options GCOptions) (report gcReport) {
	a.t.Helper()
	options.Repository = a.repository()
	var promised gcReport
	for _, options.DryRun = range []bool{true, false} {
		a.with(func(w *Workspace) {
			got, err := w.GC(a.t.Context(), options)
			a.must(err)
			promised, report = report, got.(gcReport)
		})
	}
	if promised.Parts != report.Parts || !slices.Equal(promised.Dropped, report.Dropped) {
		a.t.Errorf("the dry run said %+v, and the real one %+v", promised, report)
	}
	if v := a.verify(); !v.Sound {
		a.t.Errorf("gc left the damage %v", v.Damage)
	}
	return report
}

func (a aged) verify() *Verification {
	v, err := Verify(a.t.Context(), a.dir, a.repository())
	a.must(err)
	return v
}

// reusable returns those of the groups A to E whose task would be reused.
func (a aged) reusable() (groups string) {
	a.with(func(w *Workspace) {
		for _, name := range strings.Split("ABCDE", "") {
			if _, err := w.Store.Entry("task", store.Sum([]byte(name))); err == nil {
				a.must(w.Store.Check(a.t.Context(), store.Sum(resultOf(name))))
				groups += name
			}
		}
	})
	return groups
}

func (a aged) objectPath(group string) string {
	digest := store.Sum(resultOf(group)).String()
	return filepath.Join(a.dir, "store", "objects", digest[:1], digest)
}

func TestF19LimitsDropOldSessionsAndKeepTheRestReusable(t *testing.T) {
	const day = 24 * time.Hour
	for _, c := range []struct {
		options           GCOptions
		dropped, reusable string
	}{
		{GCOptions{}, "", "ABCD"},
		{GCOptions{Keep: new(9)}, "", "ABCD"},
		{GCOptions{Keep: new(1)}, "middle old", "AD"},
		{GCOptions{Keep: new(0)}, "new middle old", ""},
		{GCOptions{OlderThan: new(20 * day)}, "old", "ACD"},
		{GCOptions{OlderThan: new(time.Hour), Keep: new(2)}, "old", "ACD"},
		{GCOptions{MaxSize: new(int64(9 * resultSize))}, "", "ABCD"},
		{GCOptions{MaxSize: new(int64(3.5 * resultSize))}, "old", "ACD"},
		{GCOptions{MaxSize: new(int64(2.5 * resultSize)), OlderThan: new(20 * day)}, "middle old", "AD"},
		{GCOptions{MaxSize: new(int64(1)), Keep: new(1)}, "middle old", "AD"},
	} {
		a := newAged(t)
		a.start("old", 30, "", "A", "B")()
		a.start("middle", 10, "", "C")()
		a.start("new", 1, "", "A", "D")()
		report := a.gc(c.options)
		if got := strings.Join(report.Dropped, " "); got != c.dropped || a.reusable() != c.reusable || report.Branches != len(report.Dropped) {
			t.Errorf("dropped %q and left %q, want %q and %q", got, a.reusable(), c.dropped, c.reusable)
		}
		if lost := int64(4-len(c.reusable)) * resultSize; report.Freed < lost || report.Freed > lost*11/10 || (report.Parts.History > 0) != (lost > 0) {
			t.Errorf("reported %+v for results of %d bytes", report.Parts, lost)
		}
		if overLimit := c.options.MaxSize != nil && *c.options.MaxSize == 1; overLimit != (len(report.Notes) > 0) {
			t.Errorf("the notes are %q", report.Notes)
		}
	}
}

func TestGCKeepsRunningSessionsAndWhatTheyDescendFrom(t *testing.T) {
	a := newAged(t)
	a.start("ancestor", 30, "", "A")()
	a.start("unrelated", 20, "", "B")()
	end := a.start("running", 10, "ancestor", "C")
	report := a.gc(GCOptions{Keep: new(0)})
	if fmt.Sprint(report.Dropped) != "[unrelated]" || a.reusable() != "AC" || !strings.Contains(fmt.Sprint(report.Notes), "Kept 1 session") {
		t.Errorf("dropped %v, left %q and noted %q", report.Dropped, a.reusable(), report.Notes)
	}
	end()
}

func TestGCKeepsResultsThatAKeptSessionDidNotGetToRecord(t *testing.T) {
	a := newAged(t)
	a.start("old", 30, "", "A")()
	a.start("killed", 1, "")()
	a.with(func(w *Workspace) {
		d, err := w.Store.Put(resultOf("E"))
		a.must(err, w.Store.SetEntry("task", store.Sum([]byte("E")), nil, []store.Digest{d}))
	})
	if a.gc(GCOptions{Keep: new(1)}); a.reusable() != "E" {
		t.Errorf("left %q", a.reusable())
	}
}

func TestPlainGCFreesOnlyWhatNothingRefersTo(t *testing.T) {
	a := newAged(t)
	a.start("s", 1, "", "A")()
	a.with(func(w *Workspace) {
		_, err := w.Store.Put(make([]byte, 1000))
		a.must(err)
	})
	for path, size := range map[string]int{"tmp/dead/lock": 0, "tmp/dead/spill": 200, "failed/forgotten/G/log": 30, "failed/s/G/log": 4} {
		path = filepath.Join(a.dir, path)
		a.must(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, make([]byte, size), 0o666))
	}
	var text strings.Builder
	a.must(Print(&text, a.gc(GCOptions{}), false))
	if want := "Freed 1.2 KB (1000 B in the store, 200 B of dead sessions' scratch, 30 B of failed tasks' folders).\n"; text.String() != want {
		t.Errorf("got %q, want %q", text.String(), want)
	}
	if _, err := os.Stat(filepath.Join(a.dir, "failed/s/G/log")); err != nil || a.gc(GCOptions{}).Freed != 0 {
		t.Errorf("the second gc freed more, or the kept folder has gone: %v", err)
	}
}

func TestVerifyNamesDamageInEachPart(t *testing.T) {
	overwrite := func(path string, offset int64) error {
		_ = os.Chmod(path, 0o644)
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_, err = file.WriteAt(bytes.Repeat([]byte{0xee}, 64), offset)
		return errors.Join(err, file.Close())
	}
	for _, c := range []struct {
		harm func(a aged) error
		want string
	}{
		{func(a aged) error { return overwrite(a.objectPath("A"), 100) }, `store: "result" of session s: the stored content`},
		{func(a aged) error { return os.Remove(a.objectPath("A")) }, "is not in the store"},
		{func(a aged) error { return overwrite(filepath.Join(a.dir, "provenance.db"), 0) }, "database: "},
		{func(a aged) error { return overwrite(filepath.Join(a.dir, "provenance.db"), 2*4096) }, "database: "},
		{func(a aged) error { return os.RemoveAll(filepath.Join(a.repository(), "objects", "pack")) }, `history: "s" needs`},
	} {
		a := newAged(t)
		a.start("s", 1, "", "A")()
		a.must(c.harm(a))
		var text strings.Builder
		v := a.verify()
		if a.must(Print(&text, v, false)); v.Sound || len(v.Damage) != 1 || !strings.Contains(text.String(), c.want) {
			t.Errorf("want one problem with %q, got\n%s", c.want, text.String())
		}
	}
}

func TestWorkspaceThatWasKilledEarlyIsSound(t *testing.T) {
	a := newAged(t)
	if _, err := Verify(t.Context(), a.dir, a.repository()); err == nil {
		t.Error("a workspace that is not there was verified")
	}
	for _, folder := range []string{"", "store", "repo.git"} {
		if a.must(os.Mkdir(filepath.Join(a.dir, folder), 0o777)); !a.verify().Sound {
			t.Errorf("with %q: %v", folder, a.verify().Damage)
		}
	}
}

func TestCheckoutGoesOnPastFreedAndLostFiles(t *testing.T) {
	a := newAged(t)
	a.start("first", 2, "", "A", "B", "C", "D", "A")()
	a.start("second", 1, "first")()
	a.with(func(w *Workspace) { a.must(w.Store.Free(store.Sum(resultOf("B")))) })
	if v := a.verify(); !v.Sound || v.Freed != 1 {
		t.Errorf("verify gave %+v", v)
	}
	a.must(os.Remove(a.objectPath("C")))
	a.with(func(w *Workspace) {
		out := t.TempDir()
		done, err := w.Checkout(t.Context(), "last", out, CheckoutOptions{Steps: []string{"1"}, Groups: []string{"[A-C]"}})
		a.must(err)
		files, _ := filepath.Glob(filepath.Join(out, "*", "*", "*"))
		if got := strings.ReplaceAll(fmt.Sprint(files), out, ""); got != "[/made/A/result /made/A~2/result]" || done.Freed != 1 || len(done.Lost) != 1 {
			t.Errorf("wrote %s, and reported %+v", got, done)
		}
		for want, options := range map[string]CheckoutOptions{
			"did you mean made?": {Steps: []string{"mode"}},
			"there are A, B, C":  {Groups: []string{"gene7"}},
		} {
			if _, err := w.Checkout(t.Context(), "last", out, options); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}
