package database

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/store/text"
)

// endings are those of a collection's file, in the order in which they are tried.
var endings = []string{".jsonl", ".json", ".ndjson", ".jsonl.gz", ".json.gz"}

// folder has a file of documents for each collection.
type folder struct{ dir, root string }

func folderOf(s settings.Settings) folder {
	usual := "db"
	if s.Database.Type == "dummy" {
		usual = "src/main/resources" // where sparkSHARK has it
	}
	return folder{cmp.Or(s.Database.Dir, filepath.Join(s.Root(), usual)), s.Root()}
}

func (f folder) file(collection string) string {
	base := filepath.Join(f.dir, collection)
	for _, ending := range endings {
		if _, err := os.Lstat(base + ending); err == nil {
			return base + ending
		}
	}
	return base + endings[0]
}

func (f folder) location(collection string) string {
	return filegroup.Recorded(f.root, f.file(collection))
}

func (folder) close() {}

func (f folder) collections(context.Context) (names []string, err error) {
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return nil, fmt.Errorf("cannot read the folder of collections: %w; name it with db-dir", err)
	}
	for _, entry := range entries {
		for _, ending := range endings {
			if name, found := strings.CutSuffix(entry.Name(), ending); found {
				names = append(names, name)
			}
		}
	}
	return names, nil
}

func (f folder) find(ctx context.Context, collection string, _ query, visit func(document.Object) error) error {
	file, err := os.Open(f.file(collection))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	content, err := text.Decode(file)
	if err != nil {
		return fmt.Errorf("%s: %w", f.location(collection), err)
	}
	defer content.Close()
	for records := document.NewRecords(f.location(collection), content); ; {
		d, err := records.Next(ctx)
		if err == io.EOF {
			return records.RequireUTF8()
		} else if err != nil {
			return err
		}
		if err := visit(d); err != nil {
			return err
		}
	}
}

// insert replaces the file by a longer copy, so that it gets all the documents or none.
func (f folder) insert(ctx context.Context, collection string, next func() (document.Object, error)) error {
	if err := os.MkdirAll(f.dir, 0o777); err != nil {
		return err
	}
	dir, err := os.Open(f.dir)
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }()                // which ends the lock
	_ = syscall.Flock(int(dir.Fd()), syscall.LOCK_EX) // some network file systems have no locks
	ids := map[string]bool{}
	if err := f.find(ctx, collection, query{}, func(d document.Object) error {
		ids[idText(plain(d.Get("_id")))] = true
		return nil
	}); err != nil {
		return err
	}
	path := f.file(collection)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	part, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".scishell-"+rand.Text()+".part"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() { _, _ = part.Close(), os.Remove(part.Name()) }() // both fail once it is in place
	if err := copyLines(part, path); err != nil {
		return err
	}
	out := bufio.NewWriter(part)
	for d, err := next(); err != io.EOF; d, err = next() {
		if err != nil {
			return err
		}
		if d.Get("_id") == nil {
			d = append(tagged("_id", tagged("$oid", bson.NewObjectID().Hex())), d...)
		}
		_, _ = out.Write(append(document.AppendJSON(nil, d), '\n')) // Flush has the error
		id := idText(plain(d.Get("_id")))
		if ids[id] {
			return fmt.Errorf(`%s would have the _id %q twice, so nothing is saved; to save rows as new documents, Drop("_id")`, f.location(collection), id)
		}
		ids[id] = true
	}
	if err := cmp.Or(out.Flush(), part.Sync(), part.Close()); err != nil {
		return err
	}
	return os.Rename(part.Name(), path)
}

// copyLines copies a file, if there is one, with its permissions, and ends its last line.
func copyLines(to *os.File, path string) error {
	from, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer func() { _ = from.Close() }() // only read
	content, err := text.Decode(from)
	if err != nil {
		return err
	}
	defer content.Close()
	if !content.Plain {
		return fmt.Errorf("cannot add to %s, which is compressed or not UTF-8; convert it to plain text first", path)
	}
	size, err := io.Copy(to, content)
	last := []byte{'\n'}
	if _, _ = from.ReadAt(last, max(0, size-1)); err == nil && last[0] != '\n' {
		_, err = to.WriteString("\n")
	}
	if info, statErr := from.Stat(); statErr == nil {
		_ = to.Chmod(info.Mode().Perm()) // some file systems have none
	}
	return err
}
