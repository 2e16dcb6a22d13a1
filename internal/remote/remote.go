// Package remote lists, reads and writes files that are named by URL: hdfs://, s3:// (or s3a://),
// and https:// or http://, which can only be read.
//
// Addresses and credentials come from the variables and files that Hadoop's and Amazon's own tools
// use; docs/remote-files.md lists them. A connection is made at first use and kept. A file that is
// not there gives an error that is fs.ErrNotExist, and no error holds a password or a signature.
package remote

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
	"time"

	"github.com/scishell/scishell/internal/secret"
)

// Info describes a file or a folder.
type Info struct {
	Name     string // the last part of its path
	Folder   bool
	Size     int64 // -1 if a web server does not say
	Modified time.Time
	// Version differs whenever the content does. It is empty if the server makes no such promise.
	Version string
}

// service is one server. Paths have no leading slash, except that a web server's are whole URLs.
type service interface {
	stat(ctx context.Context, path string) (Info, error)
	list(ctx context.Context, folder string) ([]Info, error)
	// read gives the content from an offset on.
	// Unless version is empty, it fails with errChanged if the file has another.
	read(ctx context.Context, path string, offset int64, version string) (io.ReadCloser, Info, error)
	write(ctx context.Context, path string, content io.Reader, size int64) error
	remove(ctx context.Context, path string) error
}

var (
	errChanged = errors.New("it was replaced while being read; try again when it is complete")
	errFolder  = errors.New("it is a folder, not a file")
)

// Is reports whether a path is a URL, even one of a kind that cannot be read.
func Is(path string) bool {
	scheme, _, found := strings.Cut(path, "://")
	return found && len(scheme) > 1 && strings.Trim(strings.ToLower(scheme), "abcdefghijklmnopqrstuvwxyz0123456789+") == ""
}

// IsWeb reports whether a path is on a web server, which has no folders to list.
func IsWeb(path string) bool {
	scheme, _, _ := strings.Cut(strings.ToLower(path), "://")
	return Is(path) && (scheme == "http" || scheme == "https")
}

// Public returns a URL as it may be shown and recorded: without a password, token or signature.
// Within this process the result serves as well as the URL itself.
func Public(url string) string {
	public := secret.ScrubName(url)
	if public != url {
		originals.Store(public, url)
	}
	return public
}

var originals sync.Map

// Split cuts a URL into its server, such as "s3://bucket", and the path there, without a leading
// slash. A web address loses its query.
func Split(url string) (server, path string) {
	scheme, rest, _ := strings.Cut(url, "://")
	if end := strings.IndexAny(rest, "?#"); end >= 0 && IsWeb(url) {
		rest = rest[:end]
	}
	host, path, _ := strings.Cut(rest, "/")
	return scheme + "://" + host, path
}

// Join returns the URL of a name within a folder.
func Join(folder, name string) string { return strings.TrimSuffix(folder, "/") + "/" + name }

// Base returns the name of the file or folder at a URL.
func Base(url string) string {
	server, within := Split(url)
	if within = strings.Trim(within, "/"); within == "" {
		return server[strings.LastIndexAny(server, "/@")+1:]
	}
	if IsWeb(url) {
		within = unescaped(within)
	}
	return path.Base(within)
}

// on calls f with the service and path of a URL, and words its failure.
func on(ctx context.Context, verb, url string, f func(s service, path string) error) error {
	s, path, err := locate(ctx, url)
	if err == nil {
		err = f(s, path)
	}
	return explain(ctx, verb, url, err)
}

func locate(ctx context.Context, url string) (s service, path string, err error) {
	if original, known := originals.Load(url); known {
		url = original.(string)
	} else if strings.Contains(url, secret.Hidden) {
		return nil, "", errors.New("its password or signature was not recorded; give the whole address again")
	}
	server, path := Split(url)
	switch scheme, host, _ := strings.Cut(server, "://"); strings.ToLower(scheme) {
	case "http", "https":
		return web{}, url, nil
	case "s3", "s3a":
		s, err = openBucket(host)
	case "hdfs":
		s, err = openCluster(ctx, host)
	case "file":
		err = errors.New("write the path of a local file without file://")
	default:
		err = errors.New("only hdfs://, s3://, https:// and http:// are known; download the file first")
	}
	return s, path, err
}

// Stat describes the file or folder at a URL.
func Stat(ctx context.Context, url string) (info Info, err error) {
	err = on(ctx, "read", url, func(s service, path string) (err error) {
		info, err = s.stat(ctx, path)
		return err
	})
	info.Name = Base(url)
	return info, err
}

// List describes what is directly within a folder, in order of name. One that is not there is empty.
func List(ctx context.Context, folder string) (infos []Info, err error) {
	err = on(ctx, "list", folder, func(s service, path string) (err error) {
		infos, err = s.list(ctx, path)
		return err
	})
	slices.SortFunc(infos, func(a, b Info) int { return strings.Compare(a.Name, b.Name) })
	return infos, err
}

// Write makes or replaces a file, and the folders above it, from the size bytes of content.
// Readers see the old file or the whole new one, whatever happens.
func Write(ctx context.Context, url string, content io.Reader, size int64) error {
	return on(ctx, "write", url, func(s service, path string) error {
		if path == "" || strings.HasSuffix(path, "/") {
			return errFolder
		}
		return s.write(ctx, path, content, size)
	})
}

// Remove removes a file. One that is not there is no error.
func Remove(ctx context.Context, url string) error {
	err := on(ctx, "remove", url, func(s service, path string) error { return s.remove(ctx, path) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// failure is an error whose text is safe to show.
type failure struct {
	text string
	kind error
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.kind }

func because(kind error, format string, args ...any) error {
	return &failure{fmt.Sprintf(format, args...), kind}
}

func explain(ctx context.Context, verb, url string, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return &failure{fmt.Sprintf("cannot %s %q: %s", verb, Public(url), secret.Scrub(describe(err))), err}
}
