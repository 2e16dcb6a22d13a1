// Package bundle puts a session into one file, from which it can be replayed anywhere.
//
// A bundle is a tar archive compressed with zstd: a manifest, the records of the session and of those
// whose datasets it reuses, and objects named by their digests. No name in it is ever used as a path.
// docs/formats/bundle.md describes it.
package bundle

import (
	"archive/tar"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/store"
)

const (
	formatName = "scishell bundle"
	version    = 1

	manifestName  = "bundle.json"
	sessionFolder = "sessions/"
	objectFolder  = "objects/"
)

type manifest struct {
	Format   string   `json:"format"`
	Version  int      `json:"version"`
	Scishell string   `json:"scishell"`
	Session  string   `json:"session"`
	Sessions []string `json:"sessions"`
	Objects  int      `json:"objects"`
}

// Write writes the bundle of a session, whose inputs must all be at hand.
func Write(ctx context.Context, r *checkpoint.Record, to io.Writer, line *progress.Line) error {
	sessions, objects, err := contents(ctx, r)
	if err != nil {
		return err
	}
	compressed, err := zstd.NewWriter(to, zstd.WithEncoderCRC(true))
	if err != nil {
		return err
	}
	defer func() { _ = compressed.Close() }() // again, unless something failed
	archive := tar.NewWriter(compressed)
	add := func(name string, size int64, content io.Reader) error {
		if err := archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o644, ModTime: r.Session.Start}); err != nil {
			return err
		}
		_, err := io.Copy(archive, content)
		return err
	}
	head, _ := json.MarshalIndent(manifest{formatName, version, engine.Version(), r.Session.ID, sessions, len(objects)}, "", "  ") // plain data
	if err := add(manifestName, int64(len(head)), bytes.NewReader(head)); err != nil {
		return err
	}
	for _, id := range sessions {
		var dump bytes.Buffer
		if _, err := r.DB.Dump(ctx, id, &dump); err != nil {
			return err
		}
		if err := add(sessionFolder+id, int64(dump.Len()), &dump); err != nil {
			return err
		}
	}
	for i, digest := range objects {
		line.Update(progress.State{Step: "bundling", Unit: "files", Done: i, Total: len(objects)})
		blob, err := r.Store.OpenContext(ctx, digest)
		if err != nil {
			return err
		}
		err = add(objectFolder+digest.String(), blob.Size(), io.NewSectionReader(blob, 0, blob.Size()))
		if _ = blob.Close(); err != nil { // only read
			return fmt.Errorf("cannot bundle object %s: %w", digest.Short(), err)
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return compressed.Close()
}

// contents returns what a replay needs. What tasks wrote is left out, since its digests are enough
// to verify it, and so are variables' values unless they must stand in for a cell that did not finish.
func contents(ctx context.Context, r *checkpoint.Record) (sessions []string, objects []store.Digest, err error) {
	refs, err := r.DB.References(ctx, []string{r.Session.ID})
	if err != nil {
		return nil, nil, err
	}
	wanted, needed := refs.Objects, map[store.Digest]bool{}
	for _, id := range refs.Sessions {
		evidence, err := r.DB.Evidence(ctx, id)
		if err != nil {
			return nil, nil, err
		}
		unfinished := slices.ContainsFunc(r.Cells, func(c provenance.Cell) bool { return c.State != provenance.Done })
		for _, e := range evidence {
			isBlob := e.Kind == provenance.Checkpoint && e.Name == e.Digest.String()
			if delete(wanted, e.Digest); id == r.Session.ID && e.Kind.Stored() && (unfinished || !isBlob) {
				needed[e.Digest] = true
			}
		}
		if err := siftDatasets(ctx, r, id, wanted, needed); err != nil {
			return nil, nil, err
		}
	}
	for _, cell := range r.Cells {
		needed[cell.Output] = true
	}
	maps.Copy(wanted, needed)
	for digest := range wanted {
		if !digest.IsZero() && r.Store.Check(ctx, digest) == nil {
			objects = append(objects, digest)
		}
	}
	slices.SortFunc(objects, func(a, b store.Digest) int { return bytes.Compare(a[:], b[:]) })
	return refs.Sessions, objects, ctx.Err()
}

// siftDatasets takes what a session's tasks wrote out of wanted, and notes the files that hold records as needed.
func siftDatasets(ctx context.Context, r *checkpoint.Record, session string, wanted, needed map[store.Digest]bool) error {
	datasets, err := r.DB.Datasets(ctx, session)
	if err != nil {
		return err
	}
	for _, d := range datasets {
		tasks, err := r.DB.Tasks(ctx, d.ID, nil)
		if err != nil {
			return err
		}
		for _, t := range tasks {
			for _, f := range append(t.Outputs, provenance.TaskFile{Digest: t.Stdout}, provenance.TaskFile{Digest: t.Stderr}) {
				delete(wanted, f.Digest)
			}
		}
		parts, err := r.DB.PartitionsAt(ctx, d.ID, nil)
		if err != nil {
			return err
		}
		for _, p := range parts {
			for _, span := range p.Spans {
				needed[span.Digest] = needed[span.Digest] || d.Values == provenance.InFiles
			}
		}
	}
	maps.DeleteFunc(needed, func(_ store.Digest, is bool) bool { return !is })
	return nil
}
