package jobs

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/server/jobs/host"
)

// zipOf gives every file 1000 bytes. A name that ends in @ is a link.
func zipOf(names ...string) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range names {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate}
		if strings.HasSuffix(name, "@") {
			header.SetMode(fs.ModeSymlink)
		}
		file, _ := w.CreateHeader(header)
		_, _ = file.Write(make([]byte, 1000))
	}
	_ = w.Close()
	return archive.Bytes()
}

// unpacked returns the files that an upload makes, anywhere near its folder.
func unpacked(t *testing.T, body []byte) (files []string, err error) {
	around := t.TempDir()
	dir := filepath.Join(around, "app")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	err = unpack(body, "a", dir, 5000)
	_ = fs.WalkDir(os.DirFS(around), ".", func(path string, entry fs.DirEntry, _ error) error {
		if !entry.IsDir() {
			files = append(files, path)
		}
		return nil
	})
	return files, err
}

func TestZipsAsPeopleMakeThem(t *testing.T) {
	for _, names := range [][]string{
		{"a.sci", "lib/b.sci"},
		{"./a.sci", "lib/", `lib\b.sci`},
		{"top/", "top/a.sci", "top/.DS_Store", "top/lib/b.sci", "__MACOSX/top/._a.sci"},
	} {
		if files, err := unpacked(t, zipOf(names...)); fmt.Sprint(files, err) != "[app/a.sci app/lib/b.sci] <nil>" {
			t.Errorf("%q gives %q, %v", names, files, err)
		}
	}
}

func TestBadUploadsAreRefused(t *testing.T) {
	many := make([]string, maxEntries+1)
	for i := range many {
		many[i] = fmt.Sprint(i, "/")
	}
	for want, body := range map[string][]byte{
		"is empty":             nil,
		"gzip":                 {0x1f, 0x8b, 8},
		"damaged":              zipOf("a.sci")[:40],
		`"../a.sci" would lie`: zipOf("../a.sci"),
		`"/a.sci" would lie`:   zipOf("/a.sci"),
		"a link":               zipOf("a@"),
		"twice":                zipOf("a", "./a"),
		"as a folder":          zipOf("a/b", "a"),
		"too deep":             zipOf(strings.Repeat("a/", 20) + "b"),
		"unpacks to more than": zipOf("1", "2", "3", "4", "5", "6"),
		"may hold 1000":        zipOf(many...),
	} {
		if files, err := unpacked(t, body); !errors.As(err, new(host.Refusal)) || !strings.Contains(err.Error(), want) || files != nil {
			t.Errorf("got %q and %v, want %q", files, err, want)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(zipOf("top/a.sci", "top/lib/b.sci"))
	f.Add(zipOf("a", "../b"))
	f.Fuzz(func(t *testing.T, body []byte) {
		files, _ := unpacked(t, body)
		for _, file := range files {
			if !strings.HasPrefix(file, "app/") {
				t.Errorf("%s lies outside the folder", file)
			}
		}
	})
}
