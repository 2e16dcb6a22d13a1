package bundle

import (
	"archive/tar"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/workspace"
)

// Bounds past which a bundle is taken for damaged.
const (
	longestManifest = 1 << 20
	largestWindow   = 128 << 20
	longestPadding  = 1 << 20
)

var errNoBundle = errors.New("it is not a bundle, or its start is damaged; `scishell export --format bundle` makes one")

// Bundle is a bundle that has been checked, and unpacked into a temporary workspace.
type Bundle struct {
	Workspace *workspace.Workspace
	Session   provenance.Session
}

// Close removes the workspace.
func (b *Bundle) Close() error {
	return errors.Join(b.Workspace.Close(), os.RemoveAll(b.Workspace.Root))
}

// Open reads all of the bundle at path. It runs nothing.
func Open(ctx context.Context, path string, line *progress.Line) (*Bundle, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	dir, err := os.MkdirTemp("", "scishell-bundle-")
	if err != nil {
		return nil, err
	}
	b := new(Bundle)
	if b.Workspace, err = workspace.Create(filepath.Join(dir, ".scishell")); err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	err = b.unpack(ctx, file, line)
	if line.Clear(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot use the bundle %s: %w", path, err), b.Close())
	}
	return b, nil
}

func (b *Bundle) unpack(ctx context.Context, file io.Reader, line *progress.Line) error {
	stream, err := zstd.NewReader(file, zstd.WithDecoderMaxWindow(largestWindow))
	if err != nil {
		return err
	}
	defer stream.Close()
	archive := tar.NewReader(stream)
	m, err := readManifest(archive)
	if err != nil {
		return err
	}
	copies, err := b.readEntries(ctx, archive, m, line)
	for _, c := range copies {
		defer func() { _ = c.Close() }() // only read
	}
	if err == nil { // the checksum comes last
		_, err = io.Copy(io.Discard, io.LimitReader(stream, longestPadding))
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, store.ErrFull), err != nil && strings.Contains(err.Error(), "upgrade scishell"):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("it is cut short; copy or export it again")
	case err != nil:
		return fmt.Errorf("it is damaged (%w); copy or export it again", err)
	}
	for _, c := range copies {
		if _, err := b.Workspace.DB.Adopt(ctx, c); err != nil {
			return err
		}
	}
	b.Session, err = b.Workspace.DB.Session(ctx, m.Session)
	return err
}

func readManifest(archive *tar.Reader) (m manifest, err error) {
	header, err := archive.Next()
	if err == nil && header.Name == manifestName {
		err = json.NewDecoder(io.LimitReader(archive, longestManifest)).Decode(&m)
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return m, errors.New("it is cut short, or is not a bundle; copy or export it again")
	case m.Format == formatName && m.Version > version:
		return m, fmt.Errorf("it has format %d, newer than this program's %d; upgrade scishell", m.Version, version)
	case err != nil || m.Format != formatName || !slices.Contains(m.Sessions, m.Session):
		return m, errNoBundle
	}
	return m, nil
}

func (b *Bundle) readEntries(ctx context.Context, archive *tar.Reader, m manifest, line *progress.Line) (copies []*sqlite.Copy, err error) {
	for _, id := range m.Sessions {
		if header, err := archive.Next(); err != nil {
			return copies, early(err)
		} else if header.Name != sessionFolder+id {
			return copies, fmt.Errorf("it has the entry %q out of place", header.Name)
		}
		c, err := sqlite.ReadDump(ctx, archive)
		if err != nil {
			return copies, err
		}
		if copies = append(copies, c); c.Session.ID != id {
			return copies, fmt.Errorf("the record of session %.8s is another's", id)
		}
	}
	for i := range m.Objects {
		line.Update(progress.State{Step: "unpacking", Unit: "files", Done: i, Total: m.Objects})
		header, err := archive.Next()
		if err != nil {
			return copies, early(err)
		}
		name, found := strings.CutPrefix(header.Name, objectFolder)
		digest, err := store.ParseDigest(name)
		if !found || err != nil || header.Typeflag != tar.TypeReg {
			return copies, fmt.Errorf("it has the entry %q out of place", header.Name)
		}
		if err := b.Workspace.Store.PutAs(ctx, digest, archive); err != nil {
			return copies, err
		}
	}
	if header, err := archive.Next(); err == nil {
		return copies, fmt.Errorf("it has the entry %q out of place", header.Name)
	} else if !errors.Is(err, io.EOF) {
		return copies, err
	}
	return copies, nil
}

// early takes the end of the archive for a fault.
func early(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
