package store

import (
	"context"
	"io"
	"path"

	"github.com/scishell/scishell/store/vfs"
)

// A backend keeps named files for a Store and knows nothing of what is in them. Names are
// slash-separated. An error for a name that is not there is fs.ErrNotExist.
type backend interface {
	open(name string) (stored, error)
	stat(name string) (vfs.Stamp, error)
	create() (draft, error)
	// touch makes an empty file, unless there is one of that name.
	touch(name string) error
	// adopt moves a file of this machine in. If it fails, the file is still where it was.
	adopt(path, name string) error
	// seal returns a stamp that any later write to the file will change.
	seal(name string) (vfs.Stamp, error)
	rename(from, to string) error
	remove(name string) error
	// list returns the names directly within a folder, and none if there is no such folder.
	list(folder string) ([]string, error)
	// sync makes durable all that this backend has written, and flush the named files, whoever wrote them.
	sync() error
	flush(names []string) error
	// takeUnsynced leaves it to another backend of the same folder to syncLater what this one has written.
	takeUnsynced() []string
	syncLater(names ...string)
	// identity names its lease.
	identity() string
	close() error

	// lease keeps other processes from removing what the ids name, from its return until close.
	lease(ids ...Digest) error
	// unleased runs f, while no process can take a lease. Leased tells those that others have.
	unleased(f func(leased func(Digest) bool) error) error
	// collecting waits until no other process collects, and until done counts even ended leases.
	collecting(wait func() error) (done func(), err error)
	// scraps returns what dead processes left half written, as full names.
	scraps() ([]string, error)
}

// stored is an open file of a backend.
type stored interface {
	io.ReaderAt
	io.Closer
	Stamp() (vfs.Stamp, error)
}

// A draft is a file that has no name yet. Bytes that are never written read as zeros.
type draft interface {
	io.WriterAt
	Truncate(size int64) error
	// commit names the draft, atomically replacing any file of that name. It ends the draft even if it fails.
	commit(name string) error
	abort()
}

const (
	objectsFolder = "objects"
	entriesFolder = "entries"
	damagedFolder = "damaged"
)

// shelved spreads the files of a folder over sixteen subfolders.
func shelved(folder string, d Digest) string {
	text := d.String()
	return folder + "/" + text[:1] + "/" + text
}

func objectName(d Digest) string { return shelved(objectsFolder, d) }

func entryName(kind string, key Digest) string { return shelved(entriesFolder+"/"+kind, key) }

// eachShelved visits what shelved put in a folder, and passes over files of any other name.
func (s *Store) eachShelved(ctx context.Context, folder string, visit func(Digest) error) error {
	for _, shelf := range "0123456789abcdef" {
		names, err := s.backend.list(path.Join(folder, string(shelf)))
		if err != nil {
			return err
		}
		for _, name := range names {
			if err := ctx.Err(); err != nil {
				return err
			}
			if d, err := ParseDigest(name); err == nil {
				if err := visit(d); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
