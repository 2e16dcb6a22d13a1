package shuffle

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/scishell/scishell/store/block"
	"github.com/scishell/scishell/store/record"
)

// Node is what a task has of its cluster.
type Node interface {
	Stash
	// Send adds a message to a bucket.
	Send(bucket int, message []byte) error
	// Received returns the messages for this task, in any order.
	Received() []*io.SectionReader
}

// label starts a message. Labels put messages in an order that does not depend on timing.
type label struct {
	Kind, From, Serial uint32
}

// The kinds of message.
const (
	ofRows = iota
	ofLinks
)

// message is a frame that has been received, and not yet read.
type message struct {
	label
	body *io.SectionReader
}

func encodeFrame(data []byte, f frame) ([]byte, error) {
	for _, b := range f {
		encoded, err := block.Encode(b, block.Fast)
		if err != nil {
			return nil, fmt.Errorf("the records cannot be sent between executors: %w", err)
		}
		data = append(binary.AppendUvarint(data, uint64(len(encoded))), encoded...)
	}
	return data, nil
}

// decodeFrame returns a frame whose first columns are of the given types, and the rest integers.
func (j *job) decodeFrame(data []byte, types ...*record.Type) (f frame, err error) {
	for len(data) > 0 {
		t, _ := record.TypeOf(reflect.TypeFor[int]())
		if len(f) < len(types) {
			t = types[len(f)]
		}
		size, n := binary.Uvarint(data)
		if n <= 0 || size > uint64(len(data)-n) {
			return nil, block.ErrDamaged
		}
		b, err := block.Decode(data[n:n+int(size)], t, j.Revive)
		if err != nil {
			return nil, err
		}
		f, data = append(f, b), data[n+int(size):]
	}
	return f, nil
}

// send adds a frame to a bucket, unless it is empty.
func (w *work) send(bucket, kind int, f frame) error {
	if f.len() == 0 {
		return nil
	}
	w.serial++
	head, _ := binary.Append(nil, binary.LittleEndian, label{uint32(kind), uint32(w.task.number), w.serial}) // its size is fixed
	data, err := encodeFrame(head, f)
	if err != nil {
		return err
	}
	return w.Send(bucket, data)
}

// deal sends each row of a frame to the bucket that bucketOf gives for its index.
func (w *work) deal(kind int, f frame, bucketOf func(i int) int) error {
	if w.fanOut == 1 {
		return w.send(0, kind, f)
	}
	members := make([][]uint32, w.fanOut)
	for i := range f.len() {
		b := bucketOf(i)
		members[b] = append(members[b], uint32(i))
	}
	for b, indexes := range members {
		if indexes != nil {
			if err := w.send(b, kind, f.pick(indexes)); err != nil {
				return err
			}
		}
	}
	return nil
}

// received returns the messages of a kind, in order.
func (w *work) received(kind int) (all []message, err error) {
	for _, r := range w.Received() {
		var m message
		size := int64(binary.Size(m.label))
		if err := binary.Read(io.NewSectionReader(r, 0, size), binary.LittleEndian, &m.label); err != nil {
			return nil, err
		}
		if m.body = io.NewSectionReader(r, size, r.Size()-size); int(m.Kind) == kind {
			all = append(all, m)
		}
	}
	slices.SortFunc(all, func(a, b message) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.Serial, b.Serial)) })
	return all, nil
}

func (w *work) open(m message, types ...*record.Type) (frame, error) {
	data := make([]byte, m.body.Size())
	if _, err := m.body.ReadAt(data, 0); err != nil {
		return nil, err
	}
	return w.decodeFrame(data, types...)
}

// eachReceived visits the frames of a kind in order. Their columns are as for decodeFrame.
func (w *work) eachReceived(kind int, types []*record.Type, visit func(from int, f frame) error) error {
	all, err := w.received(kind)
	for i := 0; i < len(all) && err == nil; i++ {
		var f frame
		if f, err = w.open(all[i], types...); err == nil {
			err = cmp.Or(w.ctx.Err(), visit(int(all[i].From), f))
		}
	}
	return err
}
