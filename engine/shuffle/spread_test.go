package shuffle

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/scishell/scishell/store"
)

// spreadOut is the place of clusterEnv among the environments of a trial.
const spreadOut = 3

// clusterEnv cuts little data into many buckets and segments, or leaves it in one.
func (c trial) clusterEnv() Env {
	env := c.envs()[2*c.r.IntN(2)]
	tune, segment, sourcesPerBucket := env.tune, []int{100, 2000, 1 << 20}[c.r.IntN(3)], 1+c.r.IntN(4)
	env.tune = func(l *limits) {
		tune(l)
		l.segment, l.sourcesPerBucket = segment, sourcesPerBucket
	}
	return env
}

type runner = func(context.Context, Env, Output) error

// onCluster returns the operation as a cluster does it.
func onCluster(operation runner) runner {
	return func(ctx context.Context, env Env, out Output) error {
		cluster := &memoryCluster{operation: operation, env: env, out: out}
		env.Site = Coordinate(cluster)
		return operation(ctx, env, out)
	}
}

// memoryCluster runs the tasks of a round in any order, and delivers messages in any order.
type memoryCluster struct {
	operation runner
	env       Env
	out       Output
	stash     sync.Map
	sent      [][][][]byte // by round and bucket
}

func (c *memoryCluster) Put(data []byte) (store.Digest, error) {
	c.stash.Store(store.Sum(data), data)
	return store.Sum(data), nil
}

func (c *memoryCluster) Get(d store.Digest) ([]byte, error) {
	data, _ := c.stash.Load(d)
	return slices.Clone(data.([]byte)), nil
}

func (c *memoryCluster) Run(ctx context.Context, r Round) ([]Result, Sent, error) {
	results, buckets := make([]Result, len(r.Tasks)), make([][][]byte, r.Buckets)
	for _, i := range rand.Perm(len(r.Tasks)) {
		node := &memoryNode{Stash: c, buckets: buckets}
		if r.Reads != 0 && len(r.Tasks) == 1 {
			node.received = slices.Concat(c.sent[r.Reads-1]...)
		} else if r.Reads != 0 {
			node.received = c.sent[r.Reads-1][i]
		}
		env := c.env
		env.Site = Work(node, r.Common, r.Tasks[i], &results[i])
		if err := c.operation(ctx, env, c.out); err != nil {
			return nil, 0, err
		}
	}
	c.sent = append(c.sent, buckets)
	return results, Sent(len(c.sent)), nil
}

type memoryNode struct {
	Stash
	buckets  [][][]byte
	received [][]byte
}

func (n *memoryNode) Send(bucket int, message []byte) error {
	n.buckets[bucket] = append(n.buckets[bucket], message)
	return nil
}

func (n *memoryNode) Received() (all []*io.SectionReader) {
	for _, message := range n.received {
		all = append(all, io.NewSectionReader(bytes.NewReader(message), 0, int64(len(message))))
	}
	return all
}
