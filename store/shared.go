package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/store/vfs"
)

// A store that is shared keeps a copy of itself in a Place, in the same layout. Each machine of a
// cluster then has a store of its own, which fetches what it lacks and publishes what it adds.

const (
	// sharedFile lists the places that a store has been shared through, the latest first.
	sharedFile = "shared"
	sharedLine = "scishell shared 1"
	// transfers is how many files are sent or removed at once.
	transfers = 8
)

// sharing is a store's part in that.
type sharing struct {
	places     atomic.Pointer[[]Place]
	publishing atomic.Bool
	published  sync.Map // of the names of objects that the first place has
	down       sync.Map // Place to the error that it last gave, unless this store publishes
}

// Places returns the places that the store fetches from.
func (s *Store) Places() []Place {
	if places := s.shared.places.Load(); places != nil {
		return *places
	}
	var places []Place
	if text, err := readWhole(s.backend, sharedFile); err == nil {
		if lines := strings.Split(strings.TrimSpace(string(text)), "\n"); lines[0] == sharedLine {
			for _, line := range lines[1:] {
				places = append(places, Place(line))
			}
		}
	}
	s.shared.places.CompareAndSwap(nil, &places)
	return *s.shared.places.Load()
}

// Share copies all that the store has to a place, and from then until Close whatever it adds. For
// good, it will look there for what it lacks.
func (s *Store) Share(ctx context.Context, place Place) error {
	format := fmt.Sprintf(formatLine, formatVersion)
	switch text, err := place.Read(ctx, formatFile); {
	case errors.Is(err, fs.ErrNotExist):
		if err := place.Write(ctx, formatFile, []byte(format)); err != nil {
			return err
		}
	case err != nil:
		return err
	case string(text) != format:
		return fmt.Errorf("its file %q is not that of a store that this scishell reads", formatFile)
	}
	places := slices.Insert(slices.DeleteFunc(slices.Clone(s.Places()), func(p Place) bool { return p == place }), 0, place)
	text := sharedLine + "\n"
	for _, p := range places {
		text += string(p) + "\n"
	}
	if err := writeWhole(s.backend, sharedFile, []byte(text)); err != nil {
		return s.explain(err)
	}
	s.Join(places)
	kinds, err := s.backend.list(entriesFolder)
	if err != nil {
		return err
	}
	// Objects go first, since entries refer to them.
	err = s.publishShelves(ctx, objectsFolder)
	for _, kind := range kinds {
		if err == nil && isShared(kind) {
			err = s.publishShelves(ctx, entriesFolder+"/"+kind)
		}
	}
	return err
}

// Join makes the store fetch from places until Close, and publish in the first what it adds.
func (s *Store) Join(places []Place) {
	s.shared.places.Store(&places)
	s.shared.down.Clear()
	s.shared.publishing.Store(true)
}

// isShared leaves out the entries that tell of one machine's copies of objects.
func isShared(kind string) bool { return kind != kindSound && kind != kindKept && kind != kindFreed }

func (s *Store) publishShelves(ctx context.Context, folder string) error {
	for _, shelf := range "0123456789abcdef" {
		folder := path.Join(folder, string(shelf))
		own, err := s.backend.list(folder)
		if err != nil {
			return err
		} else if len(own) == 0 {
			continue
		}
		theirs, err := s.Places()[0].list(ctx, folder)
		if err != nil {
			return err
		}
		slices.Sort(theirs)
		own = slices.DeleteFunc(own, func(name string) bool {
			_, present := slices.BinarySearch(theirs, name)
			if present && strings.HasPrefix(folder, objectsFolder) {
				s.shared.published.Store(folder+"/"+name, true)
			}
			return present
		})
		if err := eachAtOnce(ctx, own, func(ctx context.Context, name string) error { return gone(s.publish(ctx, folder+"/"+name)) }); err != nil {
			return err
		}
	}
	return nil
}

func eachAtOnce(ctx context.Context, names []string, do func(context.Context, string) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	for _, name := range names {
		group.Go(func() error { return do(ctx, name) })
	}
	return group.Wait()
}

// publish copies a file of the store to its place, if it is shared.
func (s *Store) publish(ctx context.Context, name string) error {
	if _, done := s.shared.published.Load(name); done || !s.shared.publishing.Load() {
		return nil
	}
	file, err := s.backend.open(name)
	if err != nil {
		return err
	}
	defer closeRead(file)
	stamp, err := file.Stamp()
	if err != nil {
		return err
	}
	place := s.Places()[0]
	if err := place.write(ctx, name, io.NewSectionReader(file, 0, stamp.Size), stamp.Size); err != nil {
		return fmt.Errorf("cannot write to the shared store %s: %w", place, err)
	}
	if strings.HasPrefix(name, objectsFolder) {
		s.shared.published.Store(name, true)
	}
	return nil
}

// fetch copies a file from the first place that has it. If none has, the error is fs.ErrNotExist.
// Like all that the store has, the copy is checked when it is read.
func (s *Store) fetch(ctx context.Context, name string) (err error) {
	err = fs.ErrNotExist
	for _, place := range s.Places() {
		failure, down := s.shared.down.Load(place)
		if !down {
			failure = s.fetchFrom(ctx, place, name)
		}
		switch failure, _ := failure.(error); {
		case failure == nil || ctx.Err() != nil:
			return failure
		case !errors.Is(failure, fs.ErrNotExist):
			// One wait for a server that is out of reach is enough, where work can go on without it.
			if !s.shared.publishing.Load() {
				s.shared.down.Store(place, failure)
			}
			err = fmt.Errorf("cannot read from the shared store %s: %s", place, failure)
		}
	}
	return err
}

func (s *Store) fetchFrom(ctx context.Context, place Place, name string) error {
	from, err := place.open(ctx, name)
	if err != nil {
		return err
	}
	defer closeRead(from)
	file, err := s.backend.create()
	if err != nil {
		return s.explain(err)
	}
	if _, err := io.Copy(io.NewOffsetWriter(file, 0), from); err != nil {
		file.abort()
		return s.explain(err)
	}
	return s.explain(file.commit(name))
}

// openShared opens content that is neither stored nor pinned here. If no place has it either, the
// error is fs.ErrNotExist.
func (s *Store) openShared(ctx context.Context, d Digest) (Blob, error) {
	if len(s.Places()) == 0 {
		return nil, fs.ErrNotExist
	}
	done, err := s.hashing.Take(ctx, "fetch "+d.String())
	if err != nil {
		return nil, err
	}
	defer done()
	if _, err = s.backend.stat(objectName(d)); err != nil {
		err = s.fetch(ctx, objectName(d))
	}
	if err != nil {
		return nil, err
	}
	return s.openObject(ctx, d)
}

// OpenAsHelper is Open for a process that works for the one whose store has that ID, and whose
// leases therefore do not keep that one from freeing content.
func OpenAsHelper(dir, id string) (*Store, error) { return openAs(vfs.OS{}, dir, id+helperMark) }

// helperMark follows the id of a store in those of its helpers.
const helperMark = "."

// ID returns what OpenAsHelper needs.
func (s *Store) ID() string { return s.backend.identity() }

// HandOver returns the files that Sync would make durable, and leaves that to whoever is given them.
func (s *Store) HandOver() []string { return s.backend.takeUnsynced() }

// TakeOver has Sync make durable what a helper has handed over.
func (s *Store) TakeOver(names []string) { s.backend.syncLater(names...) }
