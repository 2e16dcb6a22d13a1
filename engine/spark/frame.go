package spark

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"sync"
)

// frame is one message on a pipe: between the shell and the driver, where its id is a job's, or
// between an executor and its worker, where that is a task's. Frame.java is its other half.
type frame struct {
	kind       kind
	id, number int64
	data       []byte
}

type kind uint8

const (
	kindPlan    kind = iota + 1 // begins a job, whose number is the job that it reads; from a worker, it asks for that
	kindNear                    // an executor that the next task prefers
	kindTask                    // to a worker, its number is the job
	kindRun                     // ends a job, with its name and its number of buckets
	kindCancel                  // a job, or a task
	kindRelease                 // the buckets of a job
	kindReady                   // the driver has its context
	kindStarted                 // some task of the job; its number is as for kindDone
	kindEnded                   // some task of the job
	kindReply                   // of the task with that number
	kindDone                    // its number is how many tasks the cluster can run at once
	kindFailed                  // with id 0, the driver itself has
	kindMessage                 // in a bucket; from a worker, its number says which
)

const headerSize = 1 + 8 + 8 + 4

func readFrame(r io.Reader) (f frame, err error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return f, err
	}
	f = frame{kind: kind(header[0]), id: int64(binary.BigEndian.Uint64(header[1:])), number: int64(binary.BigEndian.Uint64(header[9:]))}
	f.data = make([]byte, binary.BigEndian.Uint32(header[17:]))
	_, err = io.ReadFull(r, f.data)
	return f, err
}

// pipe writes frames. It is safe for concurrent use.
type pipe struct {
	mu sync.Mutex
	w  *bufio.Writer
}

func newPipe(w io.Writer) *pipe { return &pipe{w: bufio.NewWriterSize(w, 1<<16)} }

// mostData is what a Java array holds.
const mostData = math.MaxInt32 - 8

// send writes frames one after the other.
func (p *pipe) send(frames ...frame) error {
	for _, f := range frames {
		if len(f.data) > mostData {
			return fmt.Errorf("%d bytes cannot be sent in one piece, since Spark takes at most 2 GB; capture less, or use smaller records", len(f.data))
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, f := range frames {
		header := binary.BigEndian.AppendUint64(append(p.w.AvailableBuffer(), byte(f.kind)), uint64(f.id))
		header = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(header, uint64(f.number)), uint32(len(f.data)))
		_, _ = p.w.Write(header) // Flush tells
		_, _ = p.w.Write(f.data)
	}
	return p.w.Flush()
}
