package store

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

func sweep(t *testing.T, s *Store, roots Roots) Amount {
	t.Helper()
	c, err := s.StartCollection(t.Context())
	must(t, err)
	defer c.Close()
	planned, err := c.Sweep(t.Context(), roots, true)
	must(t, err)
	freed, err := c.Sweep(t.Context(), roots, false)
	if must(t, err); freed != planned {
		t.Errorf("the dry run promised %+v, and %+v was freed", planned, freed)
	}
	return freed
}

func nothing() Roots { return Roots{Since: time.Now().Add(time.Hour)} }

func TestF19CollectionKeepsWhatRootsReach(t *testing.T) {
	s := open(t, t.TempDir())
	rooted, keyed, other := put(t, s, noise(1, 10)), put(t, s, noise(2, 20)), put(t, s, noise(3, 40))
	put(t, s, noise(4, 80))
	entries := map[Digest][]Digest{{1}: {rooted}, {2}: {keyed}, {3}: {rooted, other}, {4}: nil}
	for key, refs := range entries {
		must(t, s.SetEntry("task", key, nil, refs))
	}
	must(t, os.WriteFile(filepath.Join(s.dir, entriesFolder, ".DS_Store"), nil, 0o666))
	if freed := sweep(t, s, Roots{}); freed != (Amount{Objects: 1, Bytes: 80}) {
		t.Errorf("with every entry kept, %+v was freed", freed)
	}
	roots := nothing()
	roots.Objects, roots.Keys = map[Digest]bool{rooted: true}, map[Digest]bool{{2}: true}
	if freed := sweep(t, s, roots); freed.Objects != 1 || freed.Entries != 1 {
		t.Errorf("%+v was freed", freed)
	}
	for key := range entries {
		if _, err := s.Entry("task", key); (err != nil) != (key == Digest{3}) {
			t.Errorf("entry %d: %v", key[0], err)
		}
	}
	wantError(t, s.Check(t.Context(), other), ErrMissing, "")
	wantSound(t, s)
}

func TestCollectionLeavesNoTraceOfWhatItDrops(t *testing.T) {
	s := open(t, olderStore(t))
	w := newWorkload(t)
	for _, step := range w.steps(s) {
		must(t, step())
	}
	spoil(t, s.pathOf(Sum(content(4))))
	wantError(t, s.Check(t.Context(), Sum(content(4))), ErrDamaged, "")
	must(t, errors.Join(os.Remove(w.inputs[1]), os.Remove(w.inputs[2])))
	sweep(t, s, nothing())
	c, err := s.StartCollection(t.Context())
	must(t, err)
	defer c.Close()
	if left := len(c.objects) + len(c.entries) + len(c.scraps); left > 0 || c.Remaining(Roots{}) != 0 {
		t.Errorf("left %v, %v and %v", c.objects, c.entries, c.scraps)
	}
}

func TestCollectionSparesWhatSessionsUse(t *testing.T) {
	dir := olderStore(t)
	collector, running, ending := open(t, dir), open(t, dir), open(t, dir)
	_, err := running.Entry("task", Digest{1})
	must(t, err)
	stream, _ := running.Create()
	_, err = stream.Write(noise(1, large))
	must(t, err)
	put(t, ending, []byte("recorded too late to be a root"))

	c, err := collector.StartCollection(t.Context())
	must(t, errors.Join(err, ending.Close()))
	if freed, err := c.Sweep(t.Context(), nothing(), false); err != nil || freed != (Amount{}) {
		t.Errorf("freed %+v, %v", freed, err)
	}
	c.Close()
	_, _, err = stream.Commit()
	must(t, errors.Join(err, running.Close()))
	if freed := sweep(t, collector, nothing()); freed.Objects != 3 {
		t.Errorf("after the sessions, %+v was freed", freed)
	}
}

func TestSessionsRaceWithCollections(t *testing.T) {
	dir := t.TempDir()
	collector := open(t, dir)
	var sessions sync.WaitGroup
	for range 3 {
		sessions.Go(func() {
			for range 40 {
				s := open(t, dir)
				for n := range 8 {
					if s.Check(t.Context(), Sum(noise(n, 10))) != nil {
						if _, err := s.Put(noise(n, 10)); err != nil {
							t.Error(err)
						}
					}
				}
				for n := range 8 {
					wantContent(t, s, noise(n, 10))
				}
				if err := s.Close(); err != nil {
					t.Error(err)
				}
			}
		})
	}
	done := make(chan struct{})
	go func() { sessions.Wait(); close(done) }()
	for running := true; running; {
		select {
		case <-done:
			running = false
		case <-time.After(time.Millisecond):
		}
		c, err := collector.StartCollection(t.Context())
		must(t, err)
		_, err = c.Sweep(t.Context(), nothing(), false)
		c.Close()
		must(t, err)
	}
}

func TestVerifyFindsDamageAndLoss(t *testing.T) {
	s := open(t, t.TempDir())
	spoilt, lost, wanted := put(t, s, noise(1, large)), put(t, s, noise(2, 10)), Sum([]byte("never stored"))
	must(t, errors.Join(s.SetEntry("task", Digest{1}, nil, []Digest{lost}), s.SetEntry("task", Digest{2}, []byte("value"), nil), s.Sync()))
	spoil(t, s.pathOf(spoilt))
	spoil(t, filepath.Join(s.dir, entryName("task", Digest{2})))
	must(t, os.Remove(s.pathOf(lost)))
	v, err := s.Verify(t.Context(), func() (map[Digest]bool, error) { return map[Digest]bool{wanted: true, empty(): true}, nil })
	must(t, err)
	found := map[Digest]error{}
	for _, finding := range v.Damage {
		found[finding.Digest] = finding.Err
	}
	for d, kind := range map[Digest]error{spoilt: ErrDamaged, {}: ErrDamaged, lost: ErrMissing, wanted: ErrMissing} {
		wantError(t, found[d], kind, "")
	}
	if len(v.Damage) != 4 {
		t.Errorf("found %v", v.Damage)
	}
	sweep(t, s, Roots{})
	wantSound(t, s)
}

func TestDiscardShortensTheLeaseAndKeepsWhatIsHeld(t *testing.T) {
	dir := t.TempDir()
	server, collector := open(t, dir), open(t, dir)
	candidates := map[Digest]bool{}
	for i := range 300 {
		d, key := put(t, server, noise(i, 20)), Sum(noise(i, 21))
		must(t, errors.Join(server.Keep(d), server.SetEntry("task", key, nil, []Digest{d})))
		candidates[d], candidates[key] = true, true
	}
	put(t, server, noise(-1, 20))
	sweep(t, collector, nothing()) // it has now read the long lease
	must(t, server.Discard(t.Context(), candidates, time.Now().Add(time.Hour), func() (map[Digest]bool, error) { return nil, nil }))
	put(t, server, noise(-2, 20))
	if freed := sweep(t, collector, nothing()); freed != (Amount{}) {
		t.Errorf("%+v was left behind, or was in use", freed)
	}
	wantContent(t, server, noise(-1, 20))
	wantContent(t, server, noise(-2, 20))
	if size := server.backend.(*disk).ownSize; size > 8<<10 {
		t.Errorf("the lease still has %d bytes", size)
	}
}

func TestTheLastProcessToDiscardAnObjectRemovesIt(t *testing.T) {
	dir := t.TempDir()
	first, last := open(t, dir), open(t, dir)
	d := put(t, first, noise(1, 20))
	for i, s := range []*Store{first, last} {
		_, err := s.backend.stat(objectName(d))
		must(t, err)
		must(t, s.Discard(t.Context(), map[Digest]bool{d: true}, time.Now().Add(time.Hour), func() (map[Digest]bool, error) {
			return map[Digest]bool{d: i == 0}, nil
		}))
	}
	if _, err := last.backend.stat(objectName(d)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the object is still there: %v", err)
	}
}
