package view

import (
	"context"
	"os"
	"slices"
	"sync"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/store"
)

// keptCuts is how many input files stay cut into chunks.
const keptCuts = 32

// cuts remembers how input files fall into chunks. A source's records are parsed from its file again
// when they are shown, and finding the chunks takes a pass over all of it, which paging must not repeat.
type cuts struct {
	mu   sync.Mutex
	kept []*cut // the oldest first
}

type cut struct {
	op      string
	digest  store.Digest
	chunks  []records.Chunk
	scratch string // has the content of a compressed file
}

// parse is a [records.Parser].
func (c *cuts) parse(ctx context.Context, op, name string, digest store.Digest, file store.Blob, _ string) ([]records.Chunk, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.IndexFunc(c.kept, func(k *cut) bool { return k.op == op && k.digest == digest }); i >= 0 {
		found := c.kept[i]
		c.kept = append(slices.Delete(c.kept, i, i+1), found)
		return found.chunks, nil
	}
	scratch, err := os.MkdirTemp("", "scishell-view-")
	if err != nil {
		return nil, err
	}
	// The chunks keep their context, and outlive this request.
	lasting, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, cancel)
	chunks, err := engine.Reread(lasting, op, name, digest, file, scratch)
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		_ = os.RemoveAll(scratch) // the first failure is the one to tell
		return nil, err
	}
	c.kept = append(c.kept, &cut{op, digest, chunks, scratch})
	c.drop(len(c.kept) - keptCuts)
	return chunks, nil
}

func (c *cuts) drop(oldest int) {
	for ; oldest > 0; oldest-- {
		_ = os.RemoveAll(c.kept[0].scratch) // it is only a temporary folder
		c.kept = c.kept[1:]
	}
}

func (c *cuts) close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop(len(c.kept))
}
