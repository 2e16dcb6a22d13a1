package machine

import (
	"reflect"
	"time"
	"unsafe"
)

// MakeChan is dst = make(T, size).
func MakeChan(dst, size Reg) Step {
	read, t := integer(size), reflect.ChanOf(reflect.BothDir, dst.Type.Elem())
	return func(f *Frame) {
		n := read(f)
		if n < 0 || unaddressable(n, t.Elem().Size()) {
			panic(runtimeError("makechan: size out of range"))
		}
		CheckSize(n, t.Elem().Size())
		*reg[unsafe.Pointer](f, dst.Index) = reflect.MakeChan(t, n).UnsafePointer()
	}
}

// Close is close(channel).
func Close(channel Reg) Step {
	return func(f *Frame) { f.value(channel).Close() }
}

// Case is a send of Value on Channel, or a receive into Value.
type Case struct {
	Send           bool
	Channel, Value Reg
}

// Select is a select statement, or a lone send or receive. It sets chosen to the index of a case,
// or to -1 for the default, and ok as a receive does. Either may be nil.
func Select(cases []Case, blocking bool, chosen, ok *Reg) Step {
	onPeers := true
	for i, c := range cases {
		t := c.Channel.Type
		cases[i].Value = c.Value.as(t.Elem())
		if t.Elem() == reflect.TypeFor[time.Time]() || t.Elem().Size() == 0 && t.ChanDir() == reflect.RecvDir {
			onPeers = false // it may be a timer's, or a context's
		}
	}
	return func(f *Frame) {
		options := make([]reflect.SelectCase, len(cases)+1)
		for i, c := range cases {
			options[i] = reflect.SelectCase{Dir: reflect.SelectRecv, Chan: f.value(c.Channel)}
			if c.Send {
				options[i].Dir, options[i].Send = reflect.SelectSend, f.value(c.Value)
			}
		}
		options[len(cases)].Dir = reflect.SelectDefault
		i, received, open := reflect.Select(options)
		if i == len(cases) && blocking {
			i, received, open = f.thread.choose(options, onPeers)
		}
		if i == len(cases) {
			i = -1
		} else if !cases[i].Send {
			f.value(cases[i].Value).Set(received)
		}
		if chosen != nil {
			*reg[int](f, chosen.Index) = i
		}
		if ok != nil {
			*reg[bool](f, ok.Index) = open
		}
	}
}

// choose waits for one of options. It uses the last for the stopping of the thread's cell.
func (t *Thread) choose(options []reflect.SelectCase, onPeers bool) (int, reflect.Value, bool) {
	defer t.sleep(onPeers)()
	last := len(options) - 1
	options[last] = reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(t.run.done)}
	i, received, open := reflect.Select(options)
	if i == last {
		t.stopWaiting()
	}
	return i, received, open
}
