package remote

import (
	"context"
	"errors"
	"io"
)

// Open starts to read a whole file. If the connection breaks, reading goes on where it stopped,
// provided that the file is still the same. A file that comes short is an error.
func Open(ctx context.Context, url string) (io.ReadCloser, Info, error) {
	r := &stream{ctx: ctx, url: url}
	err := on(ctx, "read", url, func(s service, path string) (err error) {
		r.service, r.path = s, path
		r.body, r.info, err = s.read(ctx, path, 0, -1, "")
		return err
	})
	if err != nil {
		return nil, Info{}, err
	}
	r.info.Name = Base(url)
	return r, r.info, nil
}

type stream struct {
	ctx       context.Context
	url, path string
	service   service
	info      Info
	body      io.ReadCloser
	offset    int64
	resumedAt int64
}

func (r *stream) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	r.offset += int64(n)
	if err == io.EOF && r.offset < r.info.Size {
		err = io.ErrUnexpectedEOF
	}
	if err == nil || err == io.EOF {
		return n, err
	}
	if r.info.Version != "" && r.offset > r.resumedAt && r.ctx.Err() == nil {
		r.resumedAt = r.offset
		rest, _, again := r.service.read(r.ctx, r.path, r.offset, -1, r.info.Version)
		if again == nil {
			_ = r.body.Close()
			r.body = rest
			return n, nil
		} else if errors.Is(again, errChanged) {
			err = again
		}
	}
	return n, explain(r.ctx, "read", r.url, err)
}

func (r *stream) Close() error { return r.body.Close() }

// File is one version of a file, to be read in parts. It holds no connection, and is safe for
// concurrent use. Each ReadAt is one request, so ask for much at a time.
type File struct {
	Info
	ctx context.Context
	url string
}

// OpenAt opens a file to be read in parts, for as long as ctx lasts.
func OpenAt(ctx context.Context, url string) (*File, error) {
	info, err := Stat(ctx, url)
	if err == nil && info.Folder {
		err = explain(ctx, "read", url, errFolder)
	}
	if err != nil {
		return nil, err
	}
	return &File{info, ctx, url}, nil
}

// ReadAt fails if the file has been replaced since it was opened.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	wanted := p[:max(0, min(int64(len(p)), f.Size-offset))]
	if len(wanted) > 0 {
		err := on(f.ctx, "read", f.url, func(s service, path string) error {
			body, _, err := s.read(f.ctx, path, offset, int64(len(wanted)), f.Version)
			if err != nil {
				return err
			}
			defer func() { _ = body.Close() }()
			_, err = io.ReadFull(body, wanted)
			return err
		})
		if err != nil {
			return 0, err
		}
	}
	if len(wanted) < len(p) {
		return len(wanted), io.EOF
	}
	return len(p), nil
}
