package toolchain

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/zeebo/blake3"
)

const (
	// cacheLimit bounds the bytes of all plugins together.
	cacheLimit = 512 << 20
	// inUse is how long a plugin is spared after its last use: another session may be about to open it.
	inUse = time.Minute
	// abandoned is the age at which a build's folder is taken to belong to a session that was killed.
	abandoned = time.Hour

	workPrefix = "build-"
	digestSize = 32
)

// cache is a folder of plugins that sessions share. A plugin arrives by rename and ends in the
// digest of what comes before, which the dynamic loader ignores.
type cache struct {
	base string // the user's cache folder
	dir  string
}

func openCache() (cache, error) {
	base, err := os.UserCacheDir()
	if err != nil {
		return cache{}, errors.New("there is no cache folder; set XDG_CACHE_HOME to a folder of yours for native speed")
	}
	c := cache{base: base, dir: filepath.Join(base, "scishell", "native-1")}
	if err = os.MkdirAll(c.dir, 0o700); err == nil {
		err = writable(c.dir)
	}
	if err != nil {
		return cache{}, c.unwritable(err)
	}
	return c, nil
}

func (c cache) unwritable(err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause // without the name of a temporary file, which would make each message a new one
	}
	return fmt.Errorf("cannot write in the cache folder %s (%w); set XDG_CACHE_HOME to another for native speed", c.base, err)
}

func (c cache) path(name string) string { return filepath.Join(c.dir, name+".so") }

// sound reports whether the cache holds a whole plugin of that name, and marks it as used.
// Opening a damaged one would kill the process.
func (c cache) sound(name string) bool {
	touch(c.path(name))
	data, err := os.ReadFile(c.path(name))
	if err != nil || len(data) <= digestSize {
		return false
	}
	sum := blake3.Sum256(data[:len(data)-digestSize])
	return bytes.HasSuffix(data, sum[:])
}

func touch(path string) {
	now := time.Now()
	_ = os.Chtimes(path, now, now) // at worst the file is trimmed early
}

// add moves a plugin that has just been built into the cache.
func (c cache) add(name, built string) error {
	data, err := os.ReadFile(built)
	if err != nil {
		return err
	}
	sum := blake3.Sum256(data)
	if err := os.WriteFile(built, append(data, sum[:]...), 0o600); err != nil {
		return err
	}
	return os.Rename(built, c.path(name))
}

// trim removes what killed sessions left, and the plugins longest unused until the rest fit in limit.
// What it cannot remove is left for the next time.
func (c cache) trim(limit int64) {
	entries, _ := os.ReadDir(c.dir)
	var plugins []fs.FileInfo
	for _, entry := range entries {
		switch info, err := entry.Info(); {
		case err != nil:
		case strings.HasSuffix(info.Name(), ".so"):
			plugins = append(plugins, info)
		case strings.HasPrefix(info.Name(), workPrefix) && time.Since(info.ModTime()) > abandoned:
			_ = os.RemoveAll(filepath.Join(c.dir, info.Name()))
		}
	}
	slices.SortFunc(plugins, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, info := range plugins {
		if limit -= info.Size(); limit < 0 && time.Since(info.ModTime()) > inUse {
			_ = os.Remove(filepath.Join(c.dir, info.Name()))
		}
	}
}
