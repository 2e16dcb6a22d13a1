package store

import (
	"context"
	"fmt"
	"io"
)

// PutAs stores content that comes from elsewhere, if it has the digest that it is said to.
func (s *Store) PutAs(ctx context.Context, want Digest, content io.Reader) error {
	w, err := s.Create()
	if err != nil {
		return err
	}
	for err == nil {
		if err = ctx.Err(); err == nil {
			_, err = io.CopyN(w, content, 4<<20)
		}
	}
	if err != io.EOF { //nolint:errorlint // CopyN gives it bare at the end
		w.Abort()
		return err
	}
	got, _, err := w.Commit()
	if err == nil && got != want {
		return fmt.Errorf("the content of object %s is not what its name says", want.Short())
	}
	return err
}
