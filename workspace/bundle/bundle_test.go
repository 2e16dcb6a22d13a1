package bundle

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/workspace"
)

// FuzzOpen changes the archive within the compression, whose checksum would catch nearly all.
func FuzzOpen(f *testing.F) {
	must := func(err error) {
		if err != nil {
			f.Fatal(err)
		}
	}
	w, err := workspace.Create(filepath.Join(f.TempDir(), ".scishell"))
	must(err)
	defer func() { must(w.Close()) }()
	input := []byte("the input")
	digest, err := w.Store.Put(input)
	must(err)
	s := provenance.Session{ID: "0123456789abcdef", State: provenance.Done, Start: time.Unix(1, 0)}
	must(w.DB.Write(&provenance.Batch{
		Sessions: []provenance.Session{s},
		Evidence: []provenance.Evidence{{Session: s.ID, Cell: 1, Kind: provenance.Input, Name: "in.txt", Digest: digest}},
	}))
	record, err := checkpoint.Load(f.Context(), w.DB, w.Store, s)
	must(err)
	line, written := progress.New(os.Stderr), new(bytes.Buffer)
	must(Write(f.Context(), record, written, line))
	good, err := zstd.DecodeTo(nil, written.Bytes())
	must(err)
	f.Add(good)
	f.Add(good[:len(good)/2])
	f.Add(bytes.Replace(good, input, []byte("new input"), 1))

	f.Fuzz(func(t *testing.T, archive []byte) {
		path := filepath.Join(t.TempDir(), "fuzzed.bundle")
		if err := os.WriteFile(path, zstd.EncodeTo(nil, archive), 0o600); err != nil {
			t.Fatal(err)
		}
		b, err := Open(t.Context(), path, line)
		if err != nil {
			if bytes.Equal(archive, good) || !strings.Contains(err.Error(), "fuzzed.bundle") {
				t.Fatal(err)
			}
			return
		}
		defer func() { _ = b.Close() }()
		if got, err := b.Workspace.Store.Get(digest); err == nil && store.Sum(got) != digest || err != nil && bytes.Equal(archive, good) {
			t.Fatalf("the input is %q, %v", got, err)
		}
	})
}
