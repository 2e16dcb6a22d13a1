// Package host stands in for the functions of the standard library that cells cannot call as they
// are: those that print to the process's streams, end the process, block beyond the reach of an
// interrupt, start goroutines that nothing guards, compare the types of values, use files, or are generic.
package host

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

// Override returns what cells get in place of the function or method with the given full name.
func Override(name string) (reflect.Value, bool) {
	fn, ok := overrides()[name]
	if !ok {
		fn, ok = fileOverrides()[name]
	}
	return reflect.ValueOf(fn), ok
}

// Refusal returns why cells cannot use the function with the given full name, or "".
func Refusal(name string) string {
	switch name {
	case "runtime.Caller", "runtime.Callers", "runtime.Stack", "runtime.FuncForPC":
		return "it would describe the interpreter, not the cell"
	case "runtime.SetFinalizer", "runtime.AddCleanup":
		return "the interpreter keeps values alive for longer than compiled code does"
	case "runtime.Breakpoint":
		return "it would end the session"
	}
	return ""
}

var overrides = sync.OnceValue(func() map[string]any {
	return map[string]any{
		"fmt.Print":    func(a ...any) (int, error) { return write(os.Stdout, fmt.Sprint(finite(a)...)) },
		"fmt.Println":  func(a ...any) (int, error) { return write(os.Stdout, fmt.Sprintln(finite(a)...)) },
		"fmt.Printf":   func(format string, a ...any) (int, error) { return write(os.Stdout, fmt.Sprintf(format, finite(a)...)) },
		"fmt.Fprint":   func(w io.Writer, a ...any) (int, error) { return fmt.Fprint(w, finite(a)...) },
		"fmt.Fprintln": func(w io.Writer, a ...any) (int, error) { return fmt.Fprintln(w, finite(a)...) },
		"fmt.Fprintf":  func(w io.Writer, format string, a ...any) (int, error) { return fmt.Fprintf(w, format, finite(a)...) },
		"fmt.Sprint":   func(a ...any) string { return fmt.Sprint(finite(a)...) },
		"fmt.Sprintln": func(a ...any) string { return fmt.Sprintln(finite(a)...) },
		"fmt.Sprintf":  func(format string, a ...any) string { return fmt.Sprintf(format, finite(a)...) },
		"fmt.Errorf":   func(format string, a ...any) error { return fmt.Errorf(format, finite(a)...) },

		"errors.Is":               errorIs,
		"errors.As":               errorAs,
		"(*reflect.rtype).Method": func(t unsafe.Pointer, i int) reflect.Method { return callable(typeAt(t).Method(i)) },
		"(*reflect.rtype).MethodByName": func(t unsafe.Pointer, name string) (reflect.Method, bool) {
			method, ok := typeAt(t).MethodByName(name)
			return callable(method), ok
		},
		"(*reflect.rtype).Methods": func(t unsafe.Pointer) iter.Seq[reflect.Method] {
			return func(yield func(reflect.Method) bool) {
				typeAt(t).Methods()(func(method reflect.Method) bool { return yield(callable(method)) })
			}
		},
		"reflect.DeepEqual": func(a, b any) bool { return reflect.DeepEqual(a, rtype.Like(b, a)) },

		"(*os.File).Write":       func(file *os.File, b []byte) (int, error) { return stream(file).Write(b) },
		"(*os.File).WriteString": write,
		"(*os.File).Close":       closeFile,

		"os.Exit":               exit,
		"runtime.Goexit":        func() { machine.Current().Goexit() },
		"log.Print":             func(a ...any) { logTo(log.Default(), fmt.Sprint(finite(a)...)) },
		"log.Println":           func(a ...any) { logTo(log.Default(), fmt.Sprintln(finite(a)...)) },
		"log.Printf":            func(format string, a ...any) { logTo(log.Default(), fmt.Sprintf(format, finite(a)...)) },
		"log.Fatal":             func(a ...any) { fatal(log.Default(), fmt.Sprint(a...)) },
		"log.Fatalln":           func(a ...any) { fatal(log.Default(), fmt.Sprintln(a...)) },
		"log.Fatalf":            func(format string, a ...any) { fatal(log.Default(), fmt.Sprintf(format, a...)) },
		"(*log.Logger).Fatal":   func(l *log.Logger, a ...any) { fatal(l, fmt.Sprint(a...)) },
		"(*log.Logger).Fatalln": func(l *log.Logger, a ...any) { fatal(l, fmt.Sprintln(a...)) },
		"(*log.Logger).Fatalf":  func(l *log.Logger, format string, a ...any) { fatal(l, fmt.Sprintf(format, a...)) },

		"(*os/exec.Cmd).Start": func(cmd *exec.Cmd) error {
			machine.Current().ExpectCallbacks() // from its streams
			return cmd.Start()
		},
		"os/exec.Command":   command,
		"time.Sleep":        sleep,
		"time.AfterFunc":    afterFunc,
		"context.AfterFunc": afterContext,

		"(*sync.Mutex).Lock":      func(m *sync.Mutex) { lock(m.TryLock, m.Lock, m.Unlock) },
		"(*sync.RWMutex).Lock":    func(m *sync.RWMutex) { lock(m.TryLock, m.Lock, m.Unlock) },
		"(*sync.RWMutex).RLock":   func(m *sync.RWMutex) { lock(m.TryRLock, m.RLock, m.RUnlock) },
		"(*sync.Mutex).Unlock":    func(m *sync.Mutex) { unlock(m.TryLock, m.Unlock, m.Unlock) },
		"(*sync.RWMutex).Unlock":  func(m *sync.RWMutex) { unlock(m.TryRLock, m.RUnlock, m.Unlock) },
		"(*sync.RWMutex).RUnlock": func(m *sync.RWMutex) { unlock(m.TryLock, m.Unlock, m.RUnlock) },
		"(*sync.WaitGroup).Wait":  func(group *sync.WaitGroup) { lock(func() bool { return false }, nonNil(group).Wait, func() {}) },
		"(*sync.WaitGroup).Go":    groupGo,
		"(*sync.Cond).Wait":       condWait,

		"strings.Repeat": func(s string, n int) string {
			machine.CheckSize(n, uintptr(len(s)))
			return strings.Repeat(s, n)
		},
	}
})

func stream(file *os.File) io.Writer {
	t := machine.Current()
	if t == nil { // handed to compiled code as a func value
		return file
	}
	t.Poll()
	return t.World().Stream(file)
}

func write(file *os.File, text string) (int, error) { return io.WriteString(stream(file), text) }

// closeFile leaves the streams open that the session still needs.
func closeFile(file *os.File) error {
	if file == os.Stdin || file == machine.Stdout || file == machine.Stderr {
		return nil
	}
	return file.Close()
}

func exit(code int) { machine.Current().Abort(&machine.Exit{Code: code}) }

func logTo(logger *log.Logger, text string) {
	if file, ok := logger.Writer().(*os.File); ok {
		logger = log.New(stream(file), logger.Prefix(), logger.Flags())
	}
	logger.Print(text)
}

func fatal(logger *log.Logger, text string) {
	logTo(logger, text)
	exit(1)
}

// command ties a job's programs to its life, since no terminal's Ctrl-C reaches them.
func command(name string, args ...string) *exec.Cmd {
	t := machine.Current()
	if t == nil || t.World().Job == nil && !t.World().Unattended {
		return exec.Command(name, args...)
	}
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

func sleep(d time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), d)
	defer cancel()
	machine.Current().Wait(ctx.Done(), false)
}

func afterFunc(d time.Duration, f func()) *time.Timer {
	t := machine.Current()
	t.ExpectCallbacks()
	return time.AfterFunc(d, func() {
		start, _ := t.Spawn(func(*machine.Thread) { f() })
		start()
	})
}

func afterContext(ctx context.Context, f func()) (stop func() bool) {
	start, cancel := machine.Current().Spawn(func(*machine.Thread) { f() })
	unregister := context.AfterFunc(ctx, start)
	return func() bool {
		stopped := unregister()
		if stopped {
			cancel()
		}
		return stopped
	}
}
