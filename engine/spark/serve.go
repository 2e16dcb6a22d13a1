package spark

import (
	"bufio"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"sync"
	"time"
)

// Node says where a worker runs.
type Node struct {
	Host, Executor string
	Scratch        string // a folder of its own
}

// Call is one task, as a worker gets it.
type Call struct {
	Job  int64
	Data []byte

	id       int64
	out      *pipe
	ctx      context.Context
	cancel   context.CancelFunc
	plan     chan []byte
	checksum uint64

	spool    *os.File
	spooled  int64
	received []*io.SectionReader
	broken   error
}

// Plan fetches the job's plan.
func (c *Call) Plan() ([]byte, error) {
	if err := c.out.send(frame{kind: kindPlan, id: c.id}); err != nil {
		return nil, err
	}
	select {
	case plan := <-c.plan:
		return plan, nil
	case <-c.ctx.Done():
		return nil, c.ctx.Err()
	}
}

// Send adds a message to a bucket. Calls must not overlap.
func (c *Call) Send(bucket int, message []byte) error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	c.checksum += uint64(crc32.Checksum(message, crc32.MakeTable(crc32.Castagnoli))) * uint64(2*bucket+1)
	return c.out.send(frame{kindMessage, c.id, int64(bucket), message})
}

// Received returns the task's messages, in any order.
func (c *Call) Received() []*io.SectionReader { return c.received }

// Err returns why messages are missing from Received, if any are.
func (c *Call) Err() error { return c.broken }

// receive keeps a message in a file without a name, since a bucket may not fit in memory.
func (c *Call) receive(dir string, message []byte) {
	if c.spool == nil && c.broken == nil {
		if c.spool, c.broken = os.CreateTemp(dir, "bucket-"); c.broken == nil {
			c.broken = os.Remove(c.spool.Name())
		}
	}
	if c.broken == nil {
		_, c.broken = c.spool.Write(message)
		c.received = append(c.received, io.NewSectionReader(c.spool, c.spooled, int64(len(message))))
		c.spooled += int64(len(message))
	}
}

func (c *Call) close() {
	if c.cancel(); c.spool != nil {
		_ = c.spool.Close() // nothing in it is wanted any more
	}
}

// stopTime is how long tasks get to stop once the executor has gone.
const stopTime = 5 * time.Second

// Serve does the tasks that an executor sends, several at once, until its input or ctx ends.
func Serve(ctx context.Context, in io.Reader, out io.Writer, node Node, do func(context.Context, *Call) (reply []byte)) error {
	ctx, cancel := context.WithCancel(ctx)
	s := &server{Node: node, ctx: ctx, out: newPipe(out), do: do, calls: map[int64]*Call{}}
	ended := make(chan error, 1)
	go func() { ended <- s.read(bufio.NewReaderSize(in, 1<<16)) }()
	var err error
	select {
	case err = <-ended:
	case <-ctx.Done():
	}
	s.mu.Lock()
	cancel()
	s.mu.Unlock()
	stopped := make(chan struct{})
	go func() {
		s.tasks.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(stopTime):
		return errors.New("a task does not stop")
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

type server struct {
	Node
	ctx   context.Context
	out   *pipe
	do    func(context.Context, *Call) []byte
	tasks sync.WaitGroup

	mu    sync.Mutex
	calls map[int64]*Call
}

func (s *server) read(in io.Reader) error {
	for {
		f, err := readFrame(in)
		if err != nil {
			return err
		}
		s.take(f)
	}
}

func (s *server) take(f frame) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.calls[f.id]
	if s.ctx.Err() != nil || c == nil && f.kind != kindMessage && f.kind != kindTask {
		return
	}
	if c == nil {
		c = &Call{id: f.id, out: s.out, plan: make(chan []byte, 1)}
		c.ctx, c.cancel = context.WithCancel(s.ctx)
		s.calls[f.id] = c
	}
	switch f.kind {
	case kindMessage:
		c.receive(s.Scratch, f.data)
	case kindPlan:
		c.plan <- f.data
	case kindTask:
		c.Job, c.Data = f.number, f.data
		s.tasks.Go(func() { s.answer(c) })
	case kindCancel:
		if c.cancel(); c.Data == nil { // it was never begun
			c.close()
			delete(s.calls, c.id)
		}
	}
}

func (s *server) answer(c *Call) {
	data := s.do(c.ctx, c)
	// What an interrupted task says is no answer: Spark must take it for lost, and try it elsewhere.
	if c.ctx.Err() == nil {
		_ = s.out.send(frame{kind: kindReply, id: c.id, data: Reply{data, s.Host, s.Executor, c.checksum}.pack()}) // or the executor has gone
	}
	c.close()
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.calls, c.id)
}
