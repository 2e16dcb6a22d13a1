package jobs

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/server/jobs/host"
)

// The limits of a zip.
const (
	maxEntries   = 1000
	maxFolders   = 16 // within each other
	maxExpansion = 4  // times the largest upload
)

func isZip(body []byte) bool {
	return bytes.HasPrefix(body, []byte("PK\x03\x04")) || bytes.HasPrefix(body, []byte("PK\x05\x06"))
}

func refusef(format string, args ...any) error { return host.Refusal(fmt.Sprintf(format, args...)) }

// unpack writes an upload into the empty folder dir. If the upload is to blame, the error is a host.Refusal.
func unpack(body []byte, name, dir string, limit int64) error {
	switch {
	case len(body) == 0:
		return refusef("the body is empty; send a script or a zip, as curl --data-binary @FILE does")
	case bytes.HasPrefix(body, []byte("\x1f\x8b")):
		return refusef("this is a gzip file; send a script or a zip")
	case !isZip(body):
		return os.WriteFile(filepath.Join(dir, strings.TrimSuffix(name, "_test")+".sci"), body, 0o600)
	}
	archive, err := zip.NewReader(bytes.NewReader(body), int64(len(body)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return refusef("the zip is damaged (%v); send it with curl --data-binary, since --data changes it", err)
	}
	files, err := usefulFiles(archive, limit)
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := extract(file, filepath.Join(dir, file.Name)); err != nil {
			return err
		}
	}
	return nil
}

// usefulFiles checks all entries, and gives them the names that they will have.
func usefulFiles(archive *zip.Reader, limit int64) (files []*zip.File, err error) {
	if len(archive.File) > maxEntries {
		return nil, refusef("a zip may hold %d files and folders, and this has %d", maxEntries, len(archive.File))
	}
	room, names := uint64(limit), map[string]bool{}
	for _, file := range archive.File {
		name := strings.ReplaceAll(file.Name, `\`, "/") // as some of Windows' tools write it
		isFolder := file.Mode().IsDir() || strings.HasSuffix(name, "/")
		switch name = path.Clean(name); {
		case !filepath.IsLocal(name) || strings.ContainsRune(name, 0):
			return nil, refusef("%q would lie outside the application; zip it from within its folder", file.Name)
		case isFolder || strings.HasPrefix(name, "__MACOSX/") || strings.HasPrefix(path.Base(name), "._") || path.Base(name) == ".DS_Store":
			continue
		case !file.Mode().IsRegular():
			return nil, refusef("%q is a link or a device; put the file itself in the zip", file.Name)
		case file.Flags&1 != 0:
			return nil, refusef("%q is encrypted; make the zip without a password", file.Name)
		case strings.Count(name, "/") > maxFolders || len(name) > 255:
			return nil, refusef("%.80q is too deep or too long; a path may have %d folders and 255 bytes", file.Name, maxFolders)
		case file.UncompressedSize64 > room: // the reader fails if a file is longer than it says
			return nil, refusef("the zip unpacks to more than %s; post data to /data, or raise --max-upload", size.Format(limit))
		}
		room -= file.UncompressedSize64
		if names[name] || name == "." {
			return nil, refusef("%q is in the zip twice", file.Name)
		}
		file.Name, files, names[name] = name, append(files, file), true
	}
	for _, file := range files {
		for dir := path.Dir(file.Name); dir != "."; dir = path.Dir(dir) {
			if names[dir] {
				return nil, refusef("%q is in the zip as a file and as a folder", dir)
			}
		}
	}
	if len(files) > 0 { // a zip of a folder stands for what is in the folder
		top, _, nested := strings.Cut(files[0].Name, "/")
		if nested && !slices.ContainsFunc(files, func(file *zip.File) bool { return !strings.HasPrefix(file.Name, top+"/") }) {
			for _, file := range files {
				file.Name = file.Name[len(top)+1:]
			}
		}
	}
	return files, nil
}

func extract(file *zip.File, to string) error {
	in, err := file.Open()
	if err != nil {
		return refusef("%q cannot be unpacked: %v", file.Name, err)
	}
	defer func() { _ = in.Close() }()
	if err := os.MkdirAll(filepath.Dir(to), 0o700); err != nil {
		return err
	}
	mode := 0o600 | file.Mode()&0o100
	if strings.HasPrefix(file.Name, "scripts/") { // many tools drop the mode
		mode = 0o700
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if _, err = io.Copy(out, in); err != nil && !errors.As(err, new(*fs.PathError)) {
		err = refusef("%q is damaged in the zip: %v", file.Name, err)
	}
	return errors.Join(err, out.Close())
}
