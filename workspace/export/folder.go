package export

import (
	"archive/zip"
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/store"
)

// addFile puts a file in an export that has several. Its name is a local path with slashes.
type addFile func(name string, write func(io.Writer) error) error

// writeFolder writes the export as the folder r.Output, or as a ZIP archive if that ends in .zip.
func (r Request) writeFolder(ctx context.Context, fill func(addFile) error) error {
	if strings.EqualFold(filepath.Ext(r.Output), ".zip") {
		return r.WriteFile(ctx, func(w io.Writer) error { return writeZip(w, fill) })
	}
	target, err := filepath.Abs(r.Output)
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(target)
	exists := err == nil
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("this export is a folder, and %q cannot be one (%w); name another with -o", r.Output, errors.Unwrap(err))
	case len(entries) > 0 && !r.Overwrite:
		return fmt.Errorf("will not write into %q, which is not empty; name another folder, or use --overwrite", r.Output)
	}
	stage := filepath.Join(filepath.Dir(target), ".scishell-export-"+rand.Text())
	if exists { // it may be a mount, or all that the user may write to
		stage = filepath.Join(target, filepath.Base(stage))
	}
	defer func() { _ = os.RemoveAll(stage) }() // nothing of value is left in it
	var names []string
	err = fill(func(name string, write func(io.Writer) error) error {
		names = append(names, name)
		return errors.Join(ctx.Err(), store.Explain(writeNew(filepath.Join(stage, name), write), target))
	})
	if err != nil {
		return err
	}
	if !exists {
		return os.Rename(stage, target)
	}
	for _, name := range names {
		to := filepath.Join(target, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(to), 0o777), os.Rename(filepath.Join(stage, name), to)); err != nil {
			return err
		}
	}
	return nil
}

func writeNew(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err = write(buffered); err == nil {
		err = buffered.Flush()
	}
	return errors.Join(err, file.Close())
}

func writeZip(w io.Writer, fill func(addFile) error) error {
	archive := zip.NewWriter(w)
	err := fill(func(name string, write func(io.Writer) error) error {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()}
		header.SetMode(0o644)
		member, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		return write(member)
	})
	if err != nil {
		return err
	}
	return archive.Close()
}

// layout gives out paths that are safe on any system, and that do not clash where case is ignored.
type layout struct {
	given map[string]string // by the path that was asked for
	taken map[string]bool   // in lower case
}

// place returns a new file's path, near to the given one. It keeps the files of a folder together.
func (l *layout) place(wanted ...string) string {
	if l.given == nil {
		l.given, l.taken = map[string]string{}, map[string]bool{}
	}
	folder := ""
	for i, name := range wanted[:len(wanted)-1] {
		key := strings.Join(wanted[:i+1], "\x00")
		if l.given[key] == "" {
			l.given[key] = l.take(folder, name) + "/"
		}
		folder = l.given[key]
	}
	return l.take(folder, wanted[len(wanted)-1])
}

func (l *layout) take(folder, name string) string {
	name = filegroup.FolderName(strings.NewReplacer(`\`, "_", ":", "_").Replace(strings.ToValidUTF8(name, "_")))
	extension := filepath.Ext(name)
	free := folder + name
	for n := 2; l.taken[strings.ToLower(free)]; n++ {
		free = fmt.Sprintf("%s%s~%d%s", folder, strings.TrimSuffix(name, extension), n, extension)
	}
	l.taken[strings.ToLower(free)] = true
	return free
}
