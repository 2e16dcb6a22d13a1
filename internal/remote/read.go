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
		r.body, r.info, err = s.read(ctx, path, 0, "")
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
		rest, _, again := r.service.read(r.ctx, r.path, r.offset, r.info.Version)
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
