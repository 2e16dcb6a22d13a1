package main

import (
	"archive/tar"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func decompressed(t *testing.T, data []byte) []byte {
	reader, err := zstd.NewReader(nil)
	check(t, err)
	defer reader.Close()
	plain, err := reader.DecodeAll(data, nil)
	check(t, err)
	return plain
}

// rewritten returns a sound archive whose entries have been through edit.
func rewritten(t *testing.T, bundle []byte, edit func(header *tar.Header, content string) string) []byte {
	var out bytes.Buffer
	compressed, err := zstd.NewWriter(&out)
	check(t, err)
	from, to := tar.NewReader(bytes.NewReader(decompressed(t, bundle))), tar.NewWriter(compressed)
	for header, err := from.Next(); err == nil; header, err = from.Next() {
		content, err := io.ReadAll(from)
		check(t, err)
		edited := edit(header, string(content))
		header.Size, header.Format = int64(len(edited)), tar.FormatPAX
		check(t, to.WriteHeader(header))
		_, err = io.WriteString(to, edited)
		check(t, err)
	}
	check(t, to.Close())
	check(t, compressed.Close())
	return out.Bytes()
}

func TestBadBundlesAreRefusedAndChangeNothing(t *testing.T) {
	t.Parallel()
	ran := filepath.Join(t.TempDir(), "ran")
	p := newProject(t)
	p.write("in.txt", "the input\n", "notes.txt", "a note\n")
	p.output(`os.ReadFile("notes.txt"); sc.TextFile("in.txt").Count(); exec.Command("touch", "` + ran + `").Run()`)
	path, empty := p.bundled()
	p.must(os.Remove(ran))
	good, err := os.ReadFile(path)
	p.must(err)
	temporary := t.TempDir()
	empty.env = append(empty.env, "TMPDIR="+temporary)
	wantClean := func() {
		t.Helper()
		left, _ := os.ReadDir(temporary)
		wantSame(t, "files left", append(empty.usersFiles(), strings.Repeat("temporary", len(left))), "")
	}
	flipped := func(at int) []byte {
		data := bytes.Clone(good)
		data[at] ^= 0x10
		return data
	}
	replacing := func(old, replacement string) []byte {
		return rewritten(t, good, func(_ *tar.Header, content string) string { return strings.ReplaceAll(content, old, replacement) })
	}
	for _, bad := range []struct {
		data []byte
		want string
	}{
		{nil, "not a bundle"}, {good[:len(good)/2], "cut short"}, {good[:len(good)-1], "cut short"},
		{flipped(0), "not a bundle"}, {flipped(len(good) / 2), "damaged"}, {flipped(len(good) - 1), "damaged"},
		{replacing(`"version": 1`, `"version": 2`), "format 2, newer"}, {replacing("the input", "not input"), "not what its name says"},
		{rewritten(t, good, func(header *tar.Header, content string) string {
			header.Name = strings.Replace(header.Name, "objects/", "../", 1)
			return content
		}), "out of place"},
	} {
		p.must(os.WriteFile(path, bad.data, 0o644))
		got := empty.try("replay", path)
		wantSame(t, "status and output", []any{got.status, got.stdout}, 1, "")
		wantParts(t, got.stderr, "study.bundle", bad.want)
		wantClean()
	}

	p.must(os.WriteFile(path, good, 0o644))
	wantParts(t, empty.scishell("replay", path, "--show"), `exec.Command("touch"`)
	u := launch{argv: []string{"scishell", "replay", path}}.start(t)
	u.expect(`Run it\?`)
	u.send("\r")
	u.expect("nothing was run")
	if _, err := os.Stat(ran); err == nil {
		t.Error("the bundle's code ran")
	}

	// A recorded path that climbs is set out on the stage, not where it points.
	p.must(os.WriteFile(path, replacing(`"notes.txt",`, `"`+strings.Repeat("../", 30)+empty.path("notes.txt")+`",`), 0o644))
	wantParts(t, empty.try("replay", path).stdout, "The replay of session")
	wantClean()
}
