package store

import (
	"context"
	"fmt"
	"io"

	"github.com/scishell/scishell/internal/remote"
)

// kindDownload is the kind of entry that holds, by URL, the digest and the version that was last seen there.
const kindDownload = "download"

// download stores a remote file, unless the server vouches that it is the one stored before.
// It is never pinned, since nothing would tell when it changes in the middle of a run.
func (s *Store) download(ctx context.Context, url string) (Imported, error) {
	public := remote.Public(url)
	done, err := s.hashing.Take(ctx, public)
	if err != nil {
		return Imported{}, err
	}
	defer done()
	body, info, err := remote.Open(ctx, url)
	if err != nil {
		return Imported{}, err
	}
	defer func() { _ = body.Close() }() // only read
	in, key := Imported{Size: info.Size, Mode: 0o644}, Sum([]byte(public))
	version := fmt.Sprint(info.Size, " ", info.Version)
	if note, err := s.Entry(kindDownload, key); err == nil && len(note) > idSize && string(note[idSize:]) == version {
		if in.Digest = Digest(note); s.Check(ctx, in.Digest) == nil {
			return in, s.Keep(in.Digest)
		}
	}
	w, err := s.Create()
	if err != nil {
		return Imported{}, err
	}
	defer w.Abort()
	if _, err := io.CopyBuffer(w, body, make([]byte, 256<<10)); err != nil {
		return Imported{}, err
	}
	if in.Digest, in.Size, err = w.Commit(); err != nil {
		return Imported{}, err
	}
	if info.Version != "" {
		_ = s.SetEntry(kindDownload, key, append(in.Digest[:], version...), nil) // it only saves time
	}
	return in, s.Keep(in.Digest)
}
