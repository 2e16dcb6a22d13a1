package helper

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/scishell/scishell/engine/native/layout"
	"github.com/scishell/scishell/engine/native/opencl"
)

// A helper is told by its name, and finds its files at these numbers.
const (
	processName = "sci-kernel"
	requestsFD  = 3
	repliesFD   = 4
	lifelineFD  = 5
	memoryFD    = 6
)

// Taking over here, before main, works in any program that links this package. It also puts kernels
// on the main thread, with the stack that a C program would have.
func init() {
	if len(os.Args) == 1 && os.Args[0] == processName {
		new(server).serve()
		syscall.Exit(0)
	}
}

// loaded is a program within the helper.
type loaded interface {
	// About says how it was built, or where it runs.
	About() string
	// Bind returns what runs one of its functions over the batch in shared memory.
	Bind(name string, signature layout.Signature) (func(*layout.Call) error, error)
}

// server is the helper's own side.
type server struct {
	call    *layout.Call
	program loaded
	entries []func(*layout.Call) error
}

func (s *server) serve() {
	runtime.GOMAXPROCS(1) // with one to spare, Go would keep waking to look at each call into C
	for fd := requestsFD; fd <= memoryFD; fd++ {
		syscall.CloseOnExec(fd)
	}
	go func() { // the session is gone, perhaps while a kernel is in an endless loop
		_, _ = os.NewFile(lifelineFD, "lifeline").Read(make([]byte, 1))
		_ = syscall.Kill(-os.Getpid(), syscall.SIGKILL)
	}()
	// Go would answer a fault in C with pages about its own goroutines.
	signal, flush := libc("signal"), libc("fflush")
	for _, fatal := range []syscall.Signal{syscall.SIGSEGV, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGILL, syscall.SIGABRT, syscall.SIGTRAP} {
		purego.SyscallN(signal, uintptr(fatal), 0)
	}
	requests, replies := os.NewFile(requestsFD, "requests"), os.NewFile(repliesFD, "replies")
	for {
		asked, err := receive[request](requests)
		if err != nil {
			return
		}
		answer, err := s.answer(asked)
		if err != nil {
			answer = &reply{Error: err.Error()}
		}
		purego.SyscallN(flush, 0)
		if send(replies, answer) != nil {
			return
		}
	}
}

func libc(name string) uintptr {
	address, err := purego.Dlsym(purego.RTLD_DEFAULT, name)
	if err != nil {
		panic(err) // the same library has dlsym itself
	}
	return address
}

func (s *server) answer(asked *request) (answer *reply, err error) {
	if asked == nil {
		return nil, s.entries[s.call.Entry](s.call)
	}
	answer = &reply{}
	switch {
	case asked.Load != nil:
		if err = s.load(*asked.Load); err == nil {
			answer.Address, answer.About = uintptr(unsafe.Pointer(s.call)), s.program.About()
		}
	case asked.Bind != nil:
		var entry func(*layout.Call) error
		if entry, err = s.program.Bind(asked.Bind.Name, asked.Bind.Signature); err == nil {
			answer.Entry, s.entries = int64(len(s.entries)), append(s.entries, entry)
		}
	case asked.Devices:
		answer.Devices, err = opencl.Devices()
	case asked.Binary:
		program, ok := s.program.(*opencl.Program)
		if !ok {
			return nil, errors.New("only an OpenCL program has a binary for its device")
		}
		answer.Binary, err = program.Binary()
	}
	return answer, err
}

func (s *server) load(p Program) error {
	var stat syscall.Stat_t
	if err := syscall.Fstat(memoryFD, &stat); err != nil {
		return err
	}
	mapped, err := mapShared(memoryFD, stat.Size)
	if err != nil {
		return err
	}
	s.call = (*layout.Call)(unsafe.Pointer(&mapped[0]))
	if p.OpenCL != nil {
		s.program, err = opencl.Build(*p.OpenCL)
	} else {
		s.program, err = openLibrary(p.Library, s.call)
	}
	return err
}
