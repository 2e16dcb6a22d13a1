package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/scishell/scishell/internal/remote"
)

// Place is a folder that several machines reach: an absolute path, or an hdfs:// or s3:// URL.
// A file appears in it whole or not at all.
type Place string

// Within returns a folder of the place.
func (p Place) Within(name string) Place {
	if remote.Is(string(p)) {
		return Place(remote.Join(string(p), name))
	}
	return Place(filepath.Join(string(p), name))
}

// Read returns the content of a file. If there is none, the error is fs.ErrNotExist.
func (p Place) Read(ctx context.Context, name string) ([]byte, error) {
	if !remote.Is(string(p)) {
		return os.ReadFile(string(p.Within(name)))
	}
	file, err := p.open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer closeRead(file)
	return io.ReadAll(file)
}

// Write makes or replaces a file.
func (p Place) Write(ctx context.Context, name string, data []byte) error {
	return p.write(ctx, name, bytes.NewReader(data), int64(len(data)))
}

// Clear removes all files in the place.
func (p Place) Clear(ctx context.Context) error {
	if !remote.Is(string(p)) {
		return os.RemoveAll(string(p))
	}
	infos, err := remote.List(ctx, string(p))
	var files []string
	for _, info := range infos {
		if info.Folder {
			err = errors.Join(err, p.Within(info.Name).Clear(ctx))
		} else {
			files = append(files, string(p.Within(info.Name)))
		}
	}
	return errors.Join(err, eachAtOnce(ctx, files, remote.Remove))
}

func (p Place) open(ctx context.Context, name string) (io.ReadCloser, error) {
	if !remote.Is(string(p)) {
		return os.Open(string(p.Within(name)))
	}
	file, _, err := remote.Open(ctx, string(p.Within(name)))
	return file, err
}

func (p Place) write(ctx context.Context, name string, content io.Reader, size int64) error {
	path := string(p.Within(name))
	if remote.Is(path) {
		return remote.Write(ctx, path, content, size)
	}
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Explain(err, dir)
	}
	file, err := os.OpenFile(filepath.Join(dir, ".part-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o444)
	if err != nil {
		return Explain(err, dir)
	}
	_, err = io.Copy(file, content)
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return Explain(err, dir)
}

func (p Place) list(ctx context.Context, folder string) (names []string, err error) {
	path := string(p.Within(folder))
	if remote.Is(path) {
		infos, err := remote.List(ctx, path)
		for _, info := range infos {
			names = append(names, info.Name)
		}
		return names, err
	}
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return names, err
}
