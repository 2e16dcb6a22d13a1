package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
)

// A Finding is something amiss with content or with an entry.
type Finding struct {
	Digest Digest // of the content; zero for an entry
	Err    error
}

// Verified is what Verify found.
type Verified struct {
	Checked Amount
	Freed   int       // the wanted objects that are absent on purpose
	Damage  []Finding // what is damaged or lost
	Pins    []Finding // pinned files that have changed or gone, which is their owner's right
}

// Verify hashes every object and entry, whatever its stamp, and looks for all the content that entries
// refer to and that wanted returns. It sets aside what is damaged, as any use would. No collection runs
// between the call of wanted and the end.
func (s *Store) Verify(ctx context.Context, wanted func() (map[Digest]bool, error)) (Verified, error) {
	var v Verified
	// Where the lock cannot be had, nobody can collect either.
	if done, err := s.excludeCollections(ctx); err == nil {
		defer done()
	}
	given, err := wanted()
	if err != nil {
		return v, err
	}
	needed := map[Digest]bool{}
	maps.Copy(needed, given)
	err = s.eachEntry(ctx, func(kind string, key Digest) error {
		if kind == kindKept || kind == kindFreed {
			return nil
		}
		_, refs, err := s.readEntry(kind, key)
		for _, ref := range refs {
			needed[ref] = true
		}
		v.Checked.Entries++
		switch {
		case errors.Is(err, ErrDamaged):
			v.Damage = append(v.Damage, Finding{Err: err})
			_ = s.backend.remove(entryName(kind, key)) // if it stays, it is found damaged again
		case !errors.Is(err, ErrMissing):
			return err
		}
		return nil
	})
	if err != nil {
		return v, err
	}
	err = s.eachShelved(ctx, objectsFolder, func(d Digest) error {
		size, err := s.rehash(ctx, d)
		switch {
		case errors.Is(err, ErrDamaged):
			v.Damage = append(v.Damage, Finding{d, err})
		case err != nil:
			return gone(err)
		}
		delete(needed, d)
		v.Checked.Objects++
		v.Checked.Bytes += size
		return nil
	})
	if err != nil {
		return v, err
	}
	for _, d := range slices.SortedFunc(maps.Keys(needed), func(a, b Digest) int { return slices.Compare(a[:], b[:]) }) {
		switch err := s.Check(ctx, d); {
		case err == nil:
		case errors.Is(err, ErrFreed):
			v.Freed++
		case errors.Is(err, ErrDamaged):
			v.Damage = append(v.Damage, Finding{d, err})
		case !errors.Is(err, ErrMissing):
			return v, err
		case s.pinnedPaths(d) != nil:
			v.Pins = append(v.Pins, Finding{d, err})
		default:
			v.Damage = append(v.Damage, Finding{d, fmt.Errorf("the content %s is %w", d.Short(), ErrMissing)})
		}
	}
	return v, nil
}

func (s *Store) rehash(ctx context.Context, d Digest) (size int64, err error) {
	file, err := s.backend.open(objectName(d))
	if errors.Is(err, fs.ErrPermission) {
		return 0, fmt.Errorf("%w; verify as a user who may read the whole workspace", err)
	}
	if err != nil {
		return 0, err
	}
	defer closeRead(file)
	stamp, err := file.Stamp()
	if err != nil {
		return 0, err
	}
	found, err := hashFile(ctx, file, stamp.Size)
	return stamp.Size, s.judge(d, stamp, found, err)
}
