package history

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/go-git/go-git/v5/plumbing/format/config"
	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/store/vfs"
)

const (
	layoutVersion = 1
	branchPrefix  = "refs/heads/"
	packFolder    = "objects/pack"
	draftPrefix   = "tmp_scishell_" // git passes over tmp_ files in packFolder
	lockFile      = "scishell-lock"

	shared    = unix.LOCK_SH
	exclusive = unix.LOCK_EX
)

// repository is the folder of a git repository.
type repository struct {
	dir  string
	bare bool
	own  bool // scishell made it, and so may rewrite its packs
}

func (r *repository) path(name string) string { return filepath.Join(r.dir, name) }

func headText(session string) string { return "ref: " + branchPrefix + session + "\n" }

// open reads the repository's settings. If there is no repository, the error is fs.ErrNotExist.
func (r *repository) open() error {
	if _, err := os.Stat(r.path("HEAD")); err != nil {
		return err
	}
	text, err := os.ReadFile(r.path("config"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	settings := config.New()
	if err := config.NewDecoder(bytes.NewReader(text)).Decode(settings); err != nil {
		return fmt.Errorf("%s is not understood: %w", r.path("config"), err)
	}
	for option, supported := range map[string]string{"objectformat": "sha1", "refstorage": "files"} {
		if value := settings.Section("extensions").Option(option); value != "" && value != supported {
			return fmt.Errorf("the repository %s has %s = %q, and scishell writes only %s; set SCI_SPARK_REPOSITORY to a new folder",
				r.dir, option, value, supported)
		}
	}
	version, _ := strconv.Atoi(settings.Section("scishell").Option("format"))
	if version > layoutVersion {
		return fmt.Errorf("the history in %s has format %d, and this scishell writes format %d; upgrade scishell", r.dir, version, layoutVersion)
	}
	r.bare, r.own = settings.Section("core").Option("bare") != "false", version > 0
	return nil
}

// create is open, making the repository if there is none. Several processes may do so at once.
func (r *repository) create(session string) error {
	if err := r.open(); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	dir := filepath.Clean(r.dir)
	if _, err := os.Lstat(dir); err == nil {
		return r.initialise(session)
	}
	// It gets its name only when it is whole, so that git never sees half of one.
	draft := &repository{dir: filepath.Join(filepath.Dir(dir), "."+filepath.Base(dir)+".new")}
	err := draft.initialise(session)
	if err == nil {
		err = os.Rename(draft.dir, dir)
	}
	if r.open() != nil {
		return cmp.Or(err, r.open())
	}
	_ = os.RemoveAll(draft.dir) // it is there if another process was quicker
	return nil
}

// initialise makes a repository of an empty folder, or of one in which that was begun.
func (r *repository) initialise(session string) error {
	present, _ := os.ReadDir(r.dir)
	for _, file := range present {
		if !slices.Contains([]string{"objects", "refs", "config", "HEAD", lockFile, "lost+found"}, file.Name()) {
			return fmt.Errorf("%s is not a bare git repository, and is not empty; set SCI_SPARK_REPOSITORY to a new folder, or turn --history off", r.dir)
		}
	}
	for _, folder := range []string{packFolder, branchPrefix} {
		if err := os.MkdirAll(r.path(folder), 0o777); err != nil {
			return err
		}
	}
	unlock, err := r.lock(context.Background(), shared)
	if err != nil {
		return err
	}
	defer unlock()
	var files staging
	defer files.discard()
	settings := fmt.Sprintf("[core]\n\trepositoryformatversion = 0\n\tfilemode = true\n\tbare = true\n[scishell]\n\tformat = %d\n", layoutVersion)
	if err := errors.Join(files.add(r, "config", settings), files.add(r, "HEAD", headText(session))); err != nil {
		return err
	}
	// Another process may have been quicker, and have moved HEAD to a branch that exists.
	files.keepExisting = true
	if err := files.commit(r); err != nil {
		return err
	}
	return r.open()
}

// lock waits for the repository's lock until ctx ends. It always tries once.
func (r *repository) lock(ctx context.Context, how int) (unlock func(), err error) {
	file, err := vfs.OS{}.OpenFile(r.path(lockFile), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	unlock = func() {
		_ = file.Lock(unix.LOCK_UN) // a child between fork and exec would keep it
		_ = file.Close()
	}
	for {
		err := file.Lock(how | unix.LOCK_NB)
		// Where the file system has no locks nobody can prune, so writers need none.
		if err == nil || how == shared && !errors.Is(err, unix.EWOULDBLOCK) {
			return unlock, nil
		}
		if errors.Is(err, unix.EWOULDBLOCK) {
			select {
			case <-time.After(10 * time.Millisecond):
				continue
			case <-ctx.Done():
				err = ctx.Err()
			}
		}
		unlock()
		return nil, err
	}
}

func (r *repository) draft() (*os.File, error) {
	return os.OpenFile(r.path(packFolder+"/"+draftPrefix+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
}

// staging is drafts that are synced together and then named in order.
type staging struct {
	drafts, names []string
	keepExisting  bool
	done          bool
}

func (s *staging) move(draft, name string) {
	s.drafts, s.names = append(s.drafts, draft), append(s.names, name)
}

func (s *staging) add(r *repository, name, content string) error {
	file, err := r.draft()
	if err != nil {
		return err
	}
	s.move(file.Name(), name)
	_, err = file.WriteString(content)
	return errors.Join(err, file.Close())
}

func (s *staging) commit(r *repository) error {
	if len(s.drafts) == 0 {
		return nil
	}
	if err := (vfs.OS{}).Flush(s.drafts, r.path(packFolder+"/"+draftPrefix+rand.Text())); err != nil {
		return err
	}
	for i, draft := range s.drafts {
		to := r.path(s.names[i])
		if s.keepExisting {
			if err := os.Link(draft, to); err == nil || errors.Is(err, fs.ErrExist) {
				continue
			}
		}
		if err := os.Rename(draft, to); err != nil {
			return err
		}
	}
	s.done = true
	return nil
}

// discard removes the drafts that are left.
func (s *staging) discard() {
	if s.done && !s.keepExisting {
		return
	}
	for _, draft := range s.drafts {
		_ = os.Remove(draft)
	}
}
