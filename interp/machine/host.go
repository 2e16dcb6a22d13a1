package machine

import (
	"io"
	"os"
	"reflect"
	"sync"
	"unsafe"

	"github.com/scishell/scishell/interp/rtype"
)

// hostFunc is a compiled function. Its arguments and results need only be laid out like the
// registers that it is called with.
type hostFunc struct {
	value   reflect.Value
	word    unsafe.Pointer
	params  []rtype.Viewer
	writers []int // the parameters that are an io.Writer
	heeds   bool
	direct  func(f *Frame, args, results []Reg)
}

// NewHost returns a compiled function. heeds says that it returns by itself after an interrupt,
// so that it is waited for.
func NewHost(fn reflect.Value, heeds bool) *Function {
	host := newHostFunc(fn)
	host.heeds = heeds
	return &Function{host: host}
}

func newHostFunc(fn reflect.Value) *hostFunc {
	h := &hostFunc{value: fn, word: FuncWord(fn), direct: directCall(fn.Interface())}
	for in := range fn.Type().Ins() {
		if in == reflect.TypeFor[io.Writer]() {
			h.writers = append(h.writers, len(h.params))
		}
		h.params = append(h.params, rtype.ViewerOf(in))
	}
	return h
}

func (h *hostFunc) call(f *Frame, receiver unsafe.Pointer, args, results []Reg) {
	t := f.thread
	t.deferrer = nil
	if h.direct != nil && receiver == nil {
		h.direct(f, args, results)
		return
	}
	in := make([]reflect.Value, 0, 4)
	if receiver != nil {
		in = append(in, h.params[0].At(receiver))
	}
	for _, arg := range args {
		in = append(in, h.params[len(in)].At(f.reg[arg.Index]))
	}
	for _, i := range h.writers {
		if file, ok := in[i].Interface().(*os.File); ok {
			in[i] = reflect.ValueOf(t.World().Stream(file))
		}
	}
	var out []reflect.Value
	t.stranded.Store(!h.heeds)
	if h.value.Type().IsVariadic() {
		out = h.value.CallSlice(in)
	} else {
		out = h.value.Call(in)
	}
	t.stranded.Store(false)
	t.raised = nil
	t.Poll() // compiled code may have swallowed an abort, as fmt does
	for i, r := range results {
		rtype.Store(f.reg[r.Index], out[i])
	}
}

// Stdout and Stderr are the process's own streams. A cell may set os.Stdout to another file.
var (
	Stdout = os.Stdout
	Stderr = os.Stderr
)

// Stream returns where writes to file go: the world has its own standard output and error.
func (w *World) Stream(file *os.File) io.Writer {
	switch file {
	case Stdout:
		return w.Stdout
	case Stderr:
		return w.Stderr
	}
	return file
}

// directCall returns a way to call fn without reflection, for the signatures of inner loops.
func directCall(fn any) func(f *Frame, args, results []Reg) {
	switch fn := fn.(type) {
	case func(float64) float64:
		return direct1(fn)
	case func(float64) bool:
		return direct1(fn)
	case func(int) int:
		return direct1(fn)
	case func(int) string:
		return direct1(fn)
	case func(rune) bool:
		return direct1(fn)
	case func(rune) rune:
		return direct1(fn)
	case func(string) string:
		return direct1(fn)
	case func(string) []string:
		return direct1(fn)
	case func(float64, float64) float64:
		return direct2(fn)
	case func(string, string) bool:
		return direct2(fn)
	case func(string, string) int:
		return direct2(fn)
	case func(string, string) string:
		return direct2(fn)
	case func(string, string) []string:
		return direct2(fn)
	case func(string) (int, error):
		return func(f *Frame, args, results []Reg) {
			*reg[int](f, results[0].Index), *reg[error](f, results[1].Index) = fn(*reg[string](f, args[0].Index))
		}
	}
	return nil
}

func direct1[A, R any](fn func(A) R) func(*Frame, []Reg, []Reg) {
	return func(f *Frame, args, results []Reg) { *reg[R](f, results[0].Index) = fn(*reg[A](f, args[0].Index)) }
}

func direct2[A, B, R any](fn func(A, B) R) func(*Frame, []Reg, []Reg) {
	return func(f *Frame, args, results []Reg) {
		*reg[R](f, results[0].Index) = fn(*reg[A](f, args[0].Index), *reg[B](f, args[1].Index))
	}
}

// Serial returns a writer to w that goroutines can share, by taking turns at lock.
// A nil w discards.
func Serial(w io.Writer, lock *sync.Mutex) io.Writer {
	if w == nil {
		return io.Discard
	}
	return &serial{w, lock}
}

type serial struct {
	w    io.Writer
	lock *sync.Mutex
}

func (s *serial) Write(b []byte) (int, error) {
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.w.Write(b)
}
