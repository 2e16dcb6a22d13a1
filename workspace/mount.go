package workspace

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/provenance"
)

// Mounted is a workspace shown as read-only files.
type Mounted struct {
	Dir string // absolute

	workspace *Workspace
	mount     *mount.Mount
	madeDir   bool
	latest    atomic.Pointer[listedSession]
}

// listedSession is the steps of a session that has ended, which need not be read again.
type listedSession struct {
	id    string
	steps []mount.Item
}

// Mount shows the file groups of every session at dir/SESSION/STEP/GROUP/FILE, until Close. The folder
// must be empty or not exist. Sessions go by their short ids, with links for `last` and for their names.
// What sessions record from now on appears too. The workspace must stay open meanwhile.
func (w *Workspace) Mount(dir string) (*Mounted, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	_, err = os.Lstat(dir)
	m := &Mounted{Dir: dir, workspace: w, madeDir: errors.Is(err, os.ErrNotExist)}
	if m.mount, err = mount.ReadOnly(w.Store, dir, m.sessions); err != nil {
		m.removeDir()
		if errors.As(err, new(*mount.UnavailableError)) {
			err = fmt.Errorf("%w, or copy the files out with `scishell checkout`", err)
		}
		return nil, err
	}
	return m, nil
}

// Done is closed once the folder is unmounted, by Close or by anybody else.
func (m *Mounted) Done() <-chan struct{} { return m.mount.Done() }

// Close unmounts, and removes the folder if Mount made it.
func (m *Mounted) Close() error {
	defer m.removeDir()
	return m.mount.Close()
}

func (m *Mounted) removeDir() {
	if m.madeDir {
		_ = os.Remove(m.Dir) // if something has been put there, it should stay
	}
}

func (m *Mounted) sessions() ([]mount.Item, error) {
	sessions, err := m.workspace.DB.Sessions(context.Background())
	if err != nil {
		return nil, err
	}
	// Of equal names the first counts, so ids win over names, and a name leads to its newest session.
	var folders, links []mount.Item
	taken := map[string]bool{}
	for i, s := range sessions {
		folder := provenance.ShortID(s.ID)
		if taken[folder] {
			folder = s.ID
		}
		taken[folder] = true
		list := func() ([]mount.Item, error) { return m.steps(s) }
		folders = append(folders, mount.Item{File: mount.File{Path: folder}, Modified: s.Start, List: list})
		if i == 0 {
			links = append(links, mount.Item{File: mount.File{Path: "last"}, Modified: s.Start, Target: folder})
		}
		if s.Name != "" {
			links = append(links, mount.Item{File: mount.File{Path: filegroup.FolderName(s.Name)}, Modified: s.Start, Target: folder})
		}
	}
	return append(folders, links...), nil
}

func (m *Mounted) steps(s provenance.Session) ([]mount.Item, error) {
	if latest := m.latest.Load(); latest != nil && latest.id == s.ID {
		return latest.steps, nil
	}
	steps, err := m.workspace.groupSteps(context.Background(), s)
	if err != nil && !errors.Is(err, errNoGroups) {
		return nil, err
	}
	items := make([]mount.Item, len(steps))
	for i, step := range steps {
		list := func() ([]mount.Item, error) { return groupItems(s, step.groups), nil }
		items[i] = mount.Item{File: mount.File{Path: step.folder}, Modified: s.Start, List: list}
	}
	if s.State != provenance.Running {
		m.latest.Store(&listedSession{s.ID, items})
	}
	return items, nil
}

func groupItems(s provenance.Session, groups []provenance.Group) []mount.Item {
	var folders filegroup.Folders
	items := make([]mount.Item, len(groups))
	for i, g := range groups {
		list := func() ([]mount.Item, error) {
			files := make([]mount.File, len(g.Files))
			for i, f := range g.Files {
				files[i] = mount.File{Path: f.Path, Digest: f.Digest, Size: f.Size, Mode: f.Mode}
			}
			return mount.Tree(files, s.Start)()
		}
		items[i] = mount.Item{File: mount.File{Path: folders.For(g.Name)}, Modified: s.Start, List: list}
	}
	return items
}
