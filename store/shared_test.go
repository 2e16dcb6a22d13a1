package store_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/scishell/scishell/store"
)

func TestStoresShareThroughAFolder(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	open := func(dir string) *store.Store {
		s, err := store.Open(dir)
		check(err)
		t.Cleanup(func() { check(s.Close()) })
		return s
	}
	home, place := t.TempDir(), store.Place(t.TempDir())
	shell, worker := open(home), open(t.TempDir())
	input, err := shell.Put([]byte("input"))
	check(errors.Join(err, shell.Share(t.Context(), place)))
	worker.Join(shell.Places())
	check(worker.Check(t.Context(), input))

	result, err := worker.Put([]byte("result"))
	spoilt, err2 := worker.Put([]byte("spoilt"))
	check(errors.Join(err, err2, worker.SetEntry("task", input, []byte("entry"), []store.Digest{result})))
	path := filepath.Join(string(place), "objects", spoilt.String()[:1], spoilt.String())
	check(errors.Join(os.Remove(path), os.WriteFile(path, []byte("spoiLt"), 0o600)))

	later := open(home) // which is told of no place
	entry, err := later.Entry("task", input)
	content, err2 := later.Get(result)
	if check(errors.Join(err, err2)); string(entry) != "entry" || string(content) != "result" {
		t.Errorf("got the entry %q and the content %q", entry, content)
	}
	if _, err := later.Get(spoilt); !errors.Is(err, store.ErrDamaged) {
		t.Errorf("a damaged copy gave %v", err)
	}
	own, err := later.Put([]byte("own"))
	if check(err); !errors.Is(worker.Check(t.Context(), own), store.ErrMissing) {
		t.Error("a store that was not asked to share has published")
	}
}

func TestHelperDoesNotKeepContentFromBeingFreed(t *testing.T) {
	dir := t.TempDir()
	owner, err := store.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	helper, err := store.OpenAsHelper(dir, owner.ID())
	if err != nil {
		t.Fatal(err)
	}
	d, err := helper.Put([]byte("temporary"))
	if err = errors.Join(err, owner.Free(d)); err != nil || !errors.Is(owner.Check(t.Context(), d), store.ErrFreed) {
		t.Errorf("it was not freed: %v", err)
	}
	if err := errors.Join(helper.Close(), owner.Close()); err != nil {
		t.Error(err)
	}
}
