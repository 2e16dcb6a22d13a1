package interp

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/machine"
)

// ExitError says that a cell called os.Exit or log.Fatal.
type ExitError = machine.Exit

// Error is a cell's failure, in the user's terms.
type Error struct {
	At      place.Position
	Message string
	// Line is the text of the line that At is in, if that is known.
	Line string
	// Frames are the user's functions that were running, innermost first. Omitted counts the rest.
	Frames  []Frame
	Omitted int

	cause error
}

// Frame is a function and the place that it had reached.
type Frame struct {
	Function string
	At       place.Position
}

func (e *Error) Error() string { return place.Errorf(e.At, "%s", e.Message).Error() }

// Unwrap returns the error that a failed action or a panic carried.
func (e *Error) Unwrap() error { return e.cause }

// As lets compiled code that called a user's function see its failure as a *place.Error.
func (e *Error) As(target any) bool {
	placed, ok := target.(**place.Error)
	if ok {
		*placed = &place.Error{At: e.At, Err: unplaced{e}}
	}
	return ok
}

type unplaced struct{ failure *Error }

func (u unplaced) Error() string { return u.failure.Message }
func (u unplaced) Unwrap() error { return u.failure.cause }

// Render returns the message, the line with a caret, and the calls that led there, without a
// final line break.
func (e *Error) Render() string {
	var out strings.Builder
	first, details, long := strings.Cut(e.Error(), "\n")
	out.WriteString(first)
	if e.Line != "" {
		before, after := excerpt(e.Line, e.At.Column-1)
		fmt.Fprintf(&out, "\n    %s%s", before, after)
		if e.At.Column > 0 {
			fmt.Fprintf(&out, "\n    %s^", strings.Repeat(" ", display.Width(before)))
		}
	}
	if long {
		out.WriteString("\n" + details)
	}
	if len(e.Frames) > 1 {
		for i, frame := range e.Frames {
			if i == 0 || frame != e.Frames[i-1] {
				fmt.Fprintf(&out, "\n  in %s, %v", frame.Function, frame.At)
			} else if i == 1 || frame != e.Frames[i-2] {
				out.WriteString(" (again and again)")
			}
		}
	}
	if e.Omitted > 0 {
		fmt.Fprintf(&out, "\n  and %d more calls", e.Omitted)
	}
	return out.String()
}

// excerpt cuts line at offset, and makes both sides short and safe to print.
func excerpt(line string, offset int) (before, after string) {
	const width = 70
	printable := func(text string) []rune {
		return []rune(strings.Map(func(r rune) rune {
			if unicode.IsControl(r) {
				return ' '
			}
			return r
		}, text))
	}
	offset = min(max(offset, 0), len(line))
	left, right := printable(strings.TrimLeft(line[:offset], " \t")), printable(line[offset:])
	if len(left) > width {
		left = append([]rune("…"), left[len(left)-width:]...)
	}
	if len(right) > width {
		right = append(right[:width], '…')
	}
	return string(left), string(right)
}

// explain puts whatever stopped a cell into the user's terms.
func (in *Interpreter) explain(err error) error {
	failure := &Error{cause: err}
	if p, ok := err.(*machine.Panic); ok { // only the outermost counts
		for _, call := range p.Calls {
			failure.Frames = append(failure.Frames, Frame{call.Function, in.program.Checker.Position(call.Site)})
		}
		if len(failure.Frames) > 0 {
			failure.At = failure.Frames[0].At
		}
		failure.Omitted, failure.cause = p.Omitted, p.Unwrap()
	}
	switch cause := failure.cause.(type) { // a user's error may wrap these, and is still a panic
	case *Error:
		return cause
	case *ExitError:
		return cause
	case *place.Error:
		if cause.At.Known() {
			failure.At = cause.At
		}
		failure.Message, failure.Frames, failure.Omitted = cause.Err.Error(), nil, 0
	default:
		if err == context.Canceled || err == context.DeadlineExceeded { // as above
			return err
		}
		failure.Message = in.describe(err)
	}
	in.program.Lock()
	defer in.program.Unlock()
	failure.Line, _ = in.program.Checker.Line(failure.At)
	return failure
}

// describe returns err's message, making which may run a user's Error or String method.
func (in *Interpreter) describe(err error) (message string) {
	ctx, cancel := context.WithTimeout(context.Background(), describeTimeout)
	defer cancel()
	if in.world.Do(ctx, func(*machine.Thread) { message = err.Error() }) != nil {
		var p *machine.Panic
		errors.As(err, &p)
		return fmt.Sprintf("panic with a %T that cannot be printed", p.Value)
	}
	return message
}

const describeTimeout = 5 * time.Second
