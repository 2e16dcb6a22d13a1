package cassandra

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/scishell/scishell/store"
)

const chunkSize = 512 << 10

var errAbsent = errors.New("it is not in the keyspace")

// putObject sends content, unless it is there. The first chunk goes last, and so vouches for the others.
func (c *Client) putObject(ctx context.Context, digest store.Digest, data io.ReaderAt, size int64) error {
	found, err := c.get(c.query(ctx, "SELECT size FROM KEYSPACE.objects WHERE digest = ? AND chunk = 0", digest.String()), new(int64))
	if found || err != nil {
		return err
	}
	for chunk := max(size-1, 0) / chunkSize; chunk >= 0; chunk-- {
		piece := make([]byte, min(chunkSize, size-chunk*chunkSize))
		if n, err := data.ReadAt(piece, chunk*chunkSize); n < len(piece) {
			return err
		}
		err := c.exec(ctx, "INSERT INTO KEYSPACE.objects (digest, chunk, size, data) VALUES (?, ?, ?, ?)", digest.String(), chunk, size, piece)
		if err != nil {
			return err
		}
	}
	return nil
}

// getObject writes content, which the caller must check against its digest.
func (c *Client) getObject(ctx context.Context, digest store.Digest, w io.Writer) error {
	for chunk, size := int64(0), int64(1); chunk*chunkSize < size; chunk++ {
		var piece []byte
		found, err := c.get(c.query(ctx, "SELECT size, data FROM KEYSPACE.objects WHERE digest = ? AND chunk = ?", digest.String(), chunk), &size, &piece)
		if err != nil {
			return err
		}
		if !found {
			return fmt.Errorf("the object %s: %w", digest.Short(), errAbsent)
		}
		if _, err := w.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) deleteObject(ctx context.Context, digest store.Digest) error {
	var size int64
	found, err := c.get(c.query(ctx, "SELECT size FROM KEYSPACE.objects WHERE digest = ? AND chunk = 0", digest.String()), &size)
	for chunk := int64(0); found && err == nil && chunk*chunkSize < size; chunk++ {
		err = c.exec(ctx, "DELETE FROM KEYSPACE.objects WHERE digest = ? AND chunk = ?", digest.String(), chunk)
	}
	return err
}

func errAltered(digest store.Digest) error {
	return fmt.Errorf("the object %s is damaged: it does not have that digest; delete its rows from the table objects, and push its session by name", digest.Short())
}
