package store

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"
)

// removeBatch is how many files are removed each time that other processes are held up.
const removeBatch = 256

// Roots says what a collection must keep, beside all that running processes have used.
type Roots struct {
	Objects map[Digest]bool
	// Entries with one of these Keys, or set at or after Since, are kept together with their objects.
	// The zero Since therefore keeps all. Any other entry stays only if all its objects do.
	Keys  map[Digest]bool
	Since time.Time
}

// Amount is a quantity of the store's files.
type Amount struct {
	Objects, Entries int
	Bytes            int64
}

// A Collection is a survey of the store, during which no other can be made.
type Collection struct {
	store   *Store
	done    func()
	objects map[Digest]int64
	entries []surveyedEntry
	scraps  []item
	absent  map[Digest]bool // content that is pinned or freed
}

type surveyedEntry struct {
	item
	kind     string
	key      Digest
	refs     []Digest
	modified time.Time
	useless  bool // damaged or outdated
}

// item is a file that could be removed.
type item struct {
	name  string
	lease Digest
	size  int64
}

// StartCollection waits for any other collection to end, and surveys the store. Roots must be found
// after it returns: what other processes add from then on is safe until the collection is closed.
// What this Store itself has used is not protected.
func (s *Store) StartCollection(ctx context.Context) (*Collection, error) {
	done, err := s.excludeCollections(ctx)
	if err != nil {
		return nil, err
	}
	c := &Collection{store: s, done: done, objects: map[Digest]int64{}, absent: map[Digest]bool{}}
	if err := c.survey(ctx); err != nil {
		done()
		return nil, err
	}
	return c, nil
}

func (s *Store) excludeCollections(ctx context.Context) (done func(), err error) {
	done, err = s.backend.collecting(func() error { return sleep(ctx, 20*time.Millisecond) })
	return done, s.explain(err)
}

// Close ends the collection.
func (c *Collection) Close() { c.done() }

// gone turns the error for a file that another process has just removed into nil.
func gone(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (c *Collection) survey(ctx context.Context) error {
	s := c.store
	// Entries first: all that they refer to is older, and so is found afterwards.
	err := s.eachEntry(ctx, func(kind string, key Digest) error {
		stamp, err := s.backend.stat(entryName(kind, key))
		if err != nil {
			return gone(err)
		}
		e := surveyedEntry{item: item{entryName(kind, key), key, stamp.Size}, kind: kind, key: key, modified: time.Unix(0, stamp.Modified)}
		switch kind {
		case kindFreed, kindPin:
			c.absent[key] = true
		case kindKept, kindSound:
		default:
			value, refs, err := s.readEntry(kind, key)
			if err != nil && !errors.Is(err, ErrMissing) {
				return err
			}
			e.lease, e.refs, e.useless = entryID(kind, key), refs, err != nil || kind == kindFile && s.outdated(value)
		}
		c.entries = append(c.entries, e)
		return nil
	})
	if err != nil {
		return err
	}
	err = s.eachShelved(ctx, objectsFolder, func(d Digest) error {
		stamp, err := s.backend.stat(objectName(d))
		if err == nil {
			c.objects[d] = stamp.Size
		}
		return gone(err)
	})
	if err != nil {
		return err
	}
	return c.surveyScraps()
}

func (c *Collection) surveyScraps() error {
	b := c.store.backend
	names, err := b.scraps()
	if err != nil {
		return err
	}
	damaged, err := b.list(damagedFolder)
	for _, name := range damaged {
		names = append(names, path.Join(damagedFolder, name))
	}
	for _, name := range names {
		if stamp, err := b.stat(name); err == nil {
			c.scraps = append(c.scraps, item{name: name, size: stamp.Size})
		}
	}
	return err
}

func (s *Store) eachEntry(ctx context.Context, visit func(kind string, key Digest) error) error {
	kinds, err := s.backend.list(entriesFolder)
	if err != nil {
		return err
	}
	for _, kind := range kinds {
		if checkKind(strings.TrimPrefix(kind, "_")) != nil {
			continue // such as a file manager's
		}
		if err := s.eachShelved(ctx, path.Join(entriesFolder, kind), func(key Digest) error { return visit(kind, key) }); err != nil {
			return err
		}
	}
	return nil
}

// describesObject reports whether an entry is a note on the object that its key names.
func (e surveyedEntry) describesObject() bool {
	return e.kind == kindPin || e.kind == kindSound || e.kind == kindKept || e.kind == kindFreed
}

// garbage returns what roots do not keep, each entry before the objects that it refers to.
func (c *Collection) garbage(roots Roots) []item {
	viaEntries := map[Digest]bool{}
	unwanted := func(d Digest) bool { return !roots.Objects[d] && !viaEntries[d] }
	lost := func(d Digest) bool {
		_, stored := c.objects[d]
		return !stored && !c.absent[d]
	}
	broken := func(e surveyedEntry) bool { return e.useless || slices.ContainsFunc(e.refs, lost) }
	for _, e := range c.entries {
		if !broken(e) && (roots.Keys[e.key] || !e.modified.Before(roots.Since)) {
			for _, ref := range e.refs {
				viaEntries[ref] = true
			}
		}
	}
	var entries, notes []item
	for _, e := range c.entries {
		if e.describesObject() && unwanted(e.key) {
			notes = append(notes, e.item)
		} else if broken(e) || slices.ContainsFunc(e.refs, unwanted) {
			entries = append(entries, e.item)
		}
	}
	garbage := slices.Concat(c.scraps, entries)
	for d, size := range c.objects {
		if unwanted(d) {
			garbage = append(garbage, item{objectName(d), d, size})
		}
	}
	return append(garbage, notes...)
}

// Remaining returns the bytes that the store would have after Sweep, if no other process were running.
func (c *Collection) Remaining(roots Roots) (bytes int64) {
	for _, size := range c.objects {
		bytes += size
	}
	for _, e := range c.entries {
		bytes += e.size
	}
	for _, scrap := range c.scraps {
		bytes += scrap.size
	}
	for _, it := range c.garbage(roots) {
		bytes -= it.size
	}
	return bytes
}

// Sweep removes what is neither kept by roots nor leased, and says how much that was. In a dry run it
// only counts. It can be interrupted at any point, and then leaves a sound store.
func (c *Collection) Sweep(ctx context.Context, roots Roots, dryRun bool) (Amount, error) {
	var freed Amount
	b := c.store.backend
	for batch := range slices.Chunk(c.garbage(roots), removeBatch) {
		err := b.unleased(func(leased func(Digest) bool) error {
			for _, it := range batch {
				if err := ctx.Err(); err != nil {
					return err
				}
				if !it.lease.IsZero() && leased(it.lease) {
					continue
				}
				if !dryRun {
					if err := b.remove(it.name); errors.Is(err, fs.ErrNotExist) {
						continue
					} else if err != nil {
						return err
					}
				}
				freed.Bytes += it.size
				if strings.HasPrefix(it.name, objectsFolder) {
					freed.Objects++
				} else if strings.HasPrefix(it.name, entriesFolder) {
					freed.Entries++
				}
			}
			return nil
		})
		if err != nil {
			return freed, err
		}
	}
	return freed, nil
}
