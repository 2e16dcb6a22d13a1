package session

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/interp/rtype"
	"github.com/scishell/scishell/session/script"
)

// progressInterval is the least time between two items of progress.
const progressInterval = 100 * time.Millisecond

// Stream is like Run, but what the cell shows goes to sink and not to the session's streams: text,
// tables, images, progress, and at last the error if the cell fails. Calls of sink do not overlap,
// hold the cell up while they last, and end before Stream does.
func (s *Session) Stream(ctx context.Context, cell script.Cell, echo Echo, sink func(rich.Item)) error {
	return s.Watch(ctx, cell, echo, func(int, string) {}, sink)
}

// Watch is like Stream, but calls started with the cell's number and file name when its turn has come.
func (s *Session) Watch(ctx context.Context, cell script.Cell, echo Echo, started func(number int, file string), sink func(rich.Item)) error {
	out := &stream{sink: sink, unfinished: map[string]string{}}
	err := s.inTurn(ctx, func() error {
		s.stream.Store(out)
		s.Progress.Divert(out)
		defer s.stream.Store(nil)
		defer s.Progress.Divert(nil)
		cell = named(cell, s.Next())
		started(s.Next(), cell.File)
		return s.run(ctx, cell, echo)
	})
	out.end(err)
	return err
}

// stream makes items of one cell's output.
type stream struct {
	mu         sync.Mutex
	sink       func(rich.Item)   // nil once the cell is over
	unfinished map[string]string // by stream, the start of a character that a write cut in two
	latest     *progress.State
	timer      *time.Timer // set while latest waits to be sent
	showing    bool        // whether the sink has progress on show
}

func (o *stream) send(item rich.Item) {
	if o.sink != nil {
		o.sink(item)
	}
}

func (o *stream) show(item rich.Item) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.send(item)
}

func (o *stream) write(name string, p []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	text := o.unfinished[name] + string(p)
	whole := len(text)
	for i := len(text) - 1; i >= max(0, len(text)-utf8.UTFMax); i-- {
		if utf8.RuneStart(text[i]) {
			if !utf8.FullRuneInString(text[i:]) {
				whole = i
			}
			break
		}
	}
	if o.unfinished[name] = text[whole:]; whole > 0 {
		o.send(rich.Item{Kind: rich.KindText, Stream: name, Text: text[:whole]})
	}
}

// Notice is for [progress.Watcher].
func (o *stream) Notice(text string) {
	o.show(rich.Item{Kind: rich.KindText, Stream: rich.Notice, Text: strings.Trim(text, "\n") + "\n"})
}

// Progress is for [progress.Watcher]. Work that is over within the interval gives no item.
func (o *stream) Progress(state *progress.State) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.latest = state; o.timer == nil && (state != nil || o.showing) {
		o.timer = time.AfterFunc(progressInterval, func() {
			o.mu.Lock()
			defer o.mu.Unlock()
			o.sendProgress()
		})
	}
}

func (o *stream) sendProgress() {
	if o.latest != nil || o.showing {
		o.send(rich.Item{Kind: rich.KindProgress, Progress: o.latest})
	}
	o.timer, o.showing = nil, o.latest != nil
}

func (o *stream) end(err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.latest = nil
	o.sendProgress()
	for _, name := range []string{rich.Stdout, rich.Stderr} {
		if rest := o.unfinished[name]; rest != "" {
			o.send(rich.Item{Kind: rich.KindText, Stream: name, Text: rest})
		}
	}
	if err != nil {
		o.send(ErrorItem(err))
	}
	o.sink = nil
}

// ErrorItem returns the item that tells of a cell's failure.
func ErrorItem(err error) rich.Item {
	failure, text := rich.Error{Message: err.Error()}, err.Error()
	var located *interp.Error
	if errors.Is(err, context.Canceled) {
		failure, text = rich.Error{Message: "interrupted", Interrupted: true}, "interrupted"
	} else if errors.As(err, &located) {
		failure, text = rich.Error{Message: located.Message, At: located.At}, located.Render()
	}
	return rich.Item{Kind: rich.KindError, Error: &failure, Text: text + "\n"}
}

// showsItself reports whether a cell's value is a plot or a summary, which is drawn and not printed.
func showsItself(values []reflect.Value) (shown interface{ Show() }, ok bool) {
	if len(values) == 1 && values[0].Type().PkgPath() == module+"sci" {
		// A library's type starts with only the methods for printing, and its latest version has all.
		value := reflect.New(values[0].Type())
		value.Elem().Set(values[0])
		shown, ok = reflect.NewAt(rtype.Latest(values[0].Type()), value.UnsafePointer()).Elem().Interface().(interface{ Show() })
	}
	return shown, ok
}
