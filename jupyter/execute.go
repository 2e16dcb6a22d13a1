package jupyter

import (
	"context"
	"errors"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/interp/assist"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

const (
	// typed is the file name of a request's code, until its cells have numbers.
	typed = "(cell)"
	// stragglerTime is how long a failure waits for the rest of a "Run All" to arrive.
	stragglerTime = 50 * time.Millisecond
)

func (k *kernel) execute(r request) object {
	// The context outlives the request, as a cell's goroutines do.
	ctx, cancel := context.WithCancel(k.life)
	k.setStop(cancel)
	defer k.setStop(nil)

	// Jupyter's count is the session's, so that [3] is the cell3 of errors and of the log.
	s, err := k.open()
	count := 1
	if err == nil {
		count = s.Next()
	}
	publish := func(kind string, content object) {
		if !r.content.Silent {
			k.publish(r, kind, content)
		}
	}
	publish("execute_input", object{"code": r.content.Code, "execution_count": count})

	reply := object{"payload": []object{}, "user_expressions": object{}}
	if topic, asks := question(r.content.Code); err == nil && asks {
		var text string
		s.Assist(func(a *assist.Assistant) { text, err = a.Doc(topic, pageWidth) })
		reply["payload"] = []object{{"source": "page", "data": object{"text/plain": text}, "start": 0}}
	} else if err == nil {
		out := newOutput(count, publish)
		err = k.run(ctx, r.content.Code, out.add)
		result := out.close()
		if r.content.StoreHistory && !r.content.Silent && s.Next() > count {
			k.history = append(k.history, entry{count, r.content.Code, result})
		}
	}
	if err != nil {
		reply = k.fail(r, err, publish)
	}
	reply["execution_count"] = count
	return reply
}

// run runs code, which may be several cells, until one fails.
func (k *kernel) run(ctx context.Context, code string, sink func(rich.Item)) error {
	if k.isCommand(code) {
		return errors.New("a cell is Go: the kernel has no :commands, !commands or %magics. ?Name explains a name, and Run starts programs")
	}
	cells, err := script.Read(typed, ".", strings.NewReader(code))
	if err != nil {
		return err
	}
	// So that `scishell why` knows of the cell at once. The next cell reports a failure to record.
	defer func() { _ = k.session.Engine.Recorder().Flush() }()
	for _, cell := range cells {
		var echo session.Echo
		if cell.File == typed {
			cell.File, echo = "", k.echo
		}
		if err := k.session.Stream(ctx, cell, echo, sink); err != nil {
			return err
		}
	}
	return nil
}

// isCommand recognises what the terminal or IPython would take for a command, unless it is Go, as !ok is.
func (k *kernel) isCommand(code string) (is bool) {
	code = strings.TrimSpace(code)
	if strings.IndexAny(code, ":!%") == 0 {
		k.session.Assist(func(a *assist.Assistant) {
			_, err := a.TypeOf(code)
			is = err != nil
		})
	}
	return is
}

// echo shows the value of a final expression as one item, apart from what the cell prints.
func (k *kernel) echo(w io.Writer, values []reflect.Value) {
	var text strings.Builder
	if k.config.Echo(&text, values); text.Len() > 0 {
		_ = rich.Show(w, rich.Item{Kind: kindResult, Text: text.String()}) // a stream takes all that it is given
	}
}

// fail shows an error, and dooms the cells that were sent in the belief that this one would succeed.
func (k *kernel) fail(r request, err error, publish func(string, object)) object {
	item, name := session.ErrorItem(err), "Error"
	if item.Error.Interrupted {
		name = "Interrupted"
	}
	reply := failure(name, display.EscapeLines(item.Text))
	publish("error", object{"ename": name, "evalue": reply["evalue"], "traceback": reply["traceback"]})
	if r.content.StopOnError && !r.content.Silent {
		time.Sleep(stragglerTime)
		k.doomed = len(k.queue)
	}
	return reply
}

func (k *kernel) setStop(stop context.CancelFunc) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.stopCell = stop
}

func (k *kernel) interrupt() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.stopCell != nil {
		k.stopCell()
	}
}
