package filegroup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/zeebo/blake3"

	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/store"
)

// split is filepath.Dir and Base for a path that may be a URL, whose server counts as no folder.
func split(given string) (dir, name string) {
	if !remote.Is(given) {
		return filepath.Dir(given), filepath.Base(given)
	}
	_, within := remote.Split(given)
	return path.Dir(strings.TrimSuffix(within, "/")), remote.Base(given)
}

func baseName(given string) string {
	_, name := split(given)
	return name
}

// listRemote is listOwn's work for a URL. A file is not looked for until it is loaded.
func (t Template) listRemote(ctx context.Context) (dir string, members []member, err error) {
	_, dir = remote.Split(t.path)
	switch t.shape {
	case oneFile:
		dir, name := split(t.path)
		return dir, []member{{source: t.path, as: name}}, nil
	case namedFiles:
		for _, name := range t.names {
			found, err := findRemote(ctx, remote.Join(t.path, name), name)
			if err != nil {
				return "", nil, err
			}
			members = append(members, found...)
		}
		return dir, members, nil
	}
	w := walker{recursive: t.recursive, wanted: t.wants}
	err = w.walkRemote(ctx, t.path, "")
	return dir, w.found, err
}

// findRemote is find for a URL, which means a folder if it ends in a slash.
func findRemote(ctx context.Context, url, as string) ([]member, error) {
	if !strings.HasSuffix(url, "/") {
		return []member{{source: url, as: as}}, nil
	}
	w := walker{recursive: true, wanted: func(string) bool { return true }}
	err := w.walkRemote(ctx, url, as)
	return w.found, err
}

func (w *walker) walkRemote(ctx context.Context, folder, as string) error {
	entries, err := remote.List(ctx, folder)
	if err == nil && len(entries) == 0 {
		var info remote.Info
		if info, err = remote.Stat(ctx, folder); err == nil && !info.Folder {
			err = fmt.Errorf("%q is a file; load it with OfFile", remote.Public(folder))
		}
	}
	for _, entry := range entries {
		switch m := (member{source: remote.Join(folder, entry.Name), as: path.Join(as, entry.Name)}); {
		case err != nil:
			return err
		case entry.Folder && w.recursive:
			err = w.walkRemote(ctx, m.source, m.as)
		case !entry.Folder && w.wanted(m.as):
			w.found = append(w.found, m)
		}
	}
	return err
}

// uploadStream is SaveStream for a URL. The content is made in full first, since its size must be known.
func (g *guard) uploadStream(ctx context.Context, url string, write func(io.Writer) error) (SavedFile, error) {
	dir, err := os.MkdirTemp("", "scishell-upload-")
	if err != nil {
		return SavedFile{}, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	part := filepath.Join(dir, "part")
	saved, err := writeStream(ctx, part, part, os.O_CREATE, write)
	if err != nil {
		return SavedFile{}, err
	}
	content, err := os.Open(part)
	if err != nil {
		return SavedFile{}, err
	}
	defer func() { _ = content.Close() }() // only read
	saved.Path, saved.File.Path = url, remote.Base(url)
	if same, err := g.mayUpload(ctx, url, saved.File); same || err != nil {
		return saved, err
	}
	return saved, g.upload(ctx, url, saved.File, content)
}

// uploadGroup is Saver.Save for a URL.
func (g *guard) uploadGroup(ctx context.Context, group *Group, folder string) (saved []SavedFile, err error) {
	var needed []SavedFile
	for _, f := range group.files {
		at := SavedFile{f, remote.Join(folder, f.Path)}
		if f.Mode.IsDir() {
			continue
		} else if f.Mode == Symlink {
			return nil, fmt.Errorf("cannot save %q: it is a symbolic link, which a server cannot hold; leave it out with Only", remote.Public(at.Path))
		}
		same, err := g.mayUpload(ctx, at.Path, f)
		if err != nil {
			return nil, err
		}
		if saved = append(saved, at); !same {
			needed = append(needed, at)
		}
	}
	for _, at := range needed {
		content, err := g.store.OpenContext(ctx, at.File.Digest)
		if err != nil {
			return nil, err
		}
		if err := errors.Join(g.upload(ctx, at.Path, at.File, content), content.Close()); err != nil {
			return nil, err
		}
	}
	return saved, nil
}

// mayUpload reports whether f is at a URL already, or fails if what is there is not the guard's to replace.
func (g *guard) mayUpload(ctx context.Context, url string, f File) (same bool, err error) {
	if g.options.Overwrite || remote.IsWeb(url) { // the write itself refuses the latter
		return false, nil
	}
	info, err := remote.Stat(ctx, url)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	t := target{path: remote.Public(url), name: remote.Public(url)}
	if info.Folder {
		return false, g.mayReplace(t, occupant{present: true, mode: fs.ModeDir})
	}
	there := occupant{present: true}
	// The entry has the digest of what was saved and then the version that the server gave it.
	noted, _ := g.store.Entry(savedKind, store.Sum([]byte(t.name))) // without one, the content decides
	if n := len(there.digest); len(noted) > n && string(noted[n:]) == info.Version {
		there.digest = store.Digest(noted)
	} else if len(noted) > 0 || info.Size == f.Size {
		if there.digest, err = digestAt(ctx, url); err != nil {
			return false, err
		}
	}
	if there.digest == f.Digest {
		return true, nil
	}
	return false, g.mayReplace(t, there)
}

func digestAt(ctx context.Context, url string) (store.Digest, error) {
	body, _, err := remote.Open(ctx, url)
	if err != nil {
		return store.Digest{}, err
	}
	hash := blake3.New()
	_, err = io.Copy(hash, body)
	return store.Digest(hash.Sum(nil)), cmp.Or(err, body.Close())
}

func (g *guard) upload(ctx context.Context, url string, f File, content io.ReaderAt) error {
	if err := remote.Write(ctx, url, io.NewSectionReader(content, 0, f.Size), f.Size); err != nil {
		return err
	}
	info, _ := remote.Stat(ctx, url) // without a version, the next save hashes what is there
	return g.store.SetEntry(savedKind, store.Sum([]byte(remote.Public(url))), append(f.Digest[:], info.Version...), nil)
}
