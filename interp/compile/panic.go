package compile

import (
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/compile/source"
	"github.com/scishell/scishell/interp/compile/toolchain"
	"github.com/scishell/scishell/interp/machine"
)

// panicked describes a panic that is being recovered. Its value is put into words here and now,
// since the methods of a plugin's types can run only during a call.
func (c *call) panicked(value any) error {
	if _, failedOperation := value.(*place.Error); failedOperation {
		return c.trace(value, 0)
	}
	said := &message{text: "a value that cannot be printed"}
	failure := c.trace(said, 0)
	c.failure = failure // in case printing it is halted
	if err, ok := value.(error); ok && !c.kernel.OwnErrors {
		said.cause = err
	}
	own := toolchain.Module + "/" + c.kernel.name
	names := slices.Concat([]string{own + "/library.", "sci.", own + ".", "main."}, c.kernel.Renamed)
	said.text = strings.NewReplacer(names...).Replace(fmt.Sprint(c.printable([]any{value})...))
	return failure
}

// message stands for the value of a panic.
type message struct {
	text  string
	cause error
}

func (m *message) Error() string { return m.text }
func (m *message) Unwrap() error { return m.cause }

// tracedFrames bounds the search for the user's code, which a package's frames may lie on top of.
const tracedFrames = 1024

// trace returns a panic at the place in the user's code that the calling goroutine has reached,
// after skipping some of the user's functions.
func (c *call) trace(value any, skip int) *machine.Panic {
	failure := &machine.Panic{Value: value}
	counters := make([]uintptr, tracedFrames)
	frames := runtime.CallersFrames(counters[:runtime.Callers(2, counters)])
	for more := true; more && len(failure.Calls) == 0; {
		var frame runtime.Frame
		if frame, more = frames.Next(); path.Base(frame.File) == source.SiteFile && frame.Line <= len(c.kernel.Sites) {
			if skip--; skip < 0 {
				failure.Calls = append(failure.Calls, machine.Call{Site: c.kernel.Sites[frame.Line-1]})
			}
		}
	}
	return failure
}
