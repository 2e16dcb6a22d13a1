package store

import (
	"errors"
	"io/fs"
)

// Keep puts content beyond the reach of Free, for good. Import does so for every input that it stores.
// It has no bearing on a Collection.
func (s *Store) Keep(d Digest) error {
	if d == empty() {
		return nil
	}
	if err := s.backend.lease(d); err != nil {
		return s.explain(err)
	}
	s.freeing.RLock()
	defer s.freeing.RUnlock()
	return s.mark(kindKept, d)
}

// Forgo marks content that is absent on purpose, as Free does, for one that was never brought here.
func (s *Store) Forgo(d Digest) error {
	if err := s.backend.lease(d); err != nil {
		return s.explain(err)
	}
	return s.mark(kindFreed, d)
}

// Free removes temporary content, and leaves a mark so that its absence is known as ErrFreed and not as
// damage. It does nothing to content that was imported or given to Keep, or that another running process
// has used. Whether this process still needs the content is for the caller to know.
func (s *Store) Free(d Digest) error {
	if _, err := s.backend.stat(objectName(d)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := s.backend.lease(d); err != nil {
		return s.explain(err)
	}
	s.freeing.Lock()
	defer s.freeing.Unlock()
	err := s.backend.unleased(func(leased func(Digest) bool) error {
		if kept, err := s.marked(kindKept, d); kept || err != nil || leased(d) {
			return err
		}
		if err := s.mark(kindFreed, d); err != nil {
			return err
		}
		return gone(s.backend.remove(objectName(d)))
	})
	return s.explain(err)
}
