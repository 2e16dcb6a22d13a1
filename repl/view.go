package repl

import (
	"cmp"
	"context"
	"io"
	"reflect"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/repl/pretty"
	"github.com/scishell/scishell/server/view"
	"github.com/scishell/scishell/session"
)

// viewer is the server that :view has started.
type viewer struct {
	link string
	stop func() error
}

// view serves the viewer until the shell ends. Its notebook runs cells in the shell's session.
func (sh *shell) view(context.Context, string) error {
	if sh.viewer.stop == nil {
		s := sh.session
		if err := s.Engine.Recorder().Flush(); err != nil {
			return err
		}
		server, err := view.Listen(view.Config{Session: session.Config{Settings: s.Engine.Settings()}, Shared: s, Echo: Echo}, "", "")
		if err != nil {
			return err
		}
		server.Link += "#/sessions/" + s.Engine.ID()
		ctx, cancel := context.WithCancel(sh.life)
		ended := make(chan error, 1)
		go func() { ended <- server.Serve(ctx) }()
		sh.viewer = viewer{server.Link, func() error {
			cancel()
			return <-ended
		}}
		if err := server.OpenBrowser(ctx); err != nil {
			s.Progress.Notice("no browser could be opened: " + err.Error())
		}
	}
	sh.println("the viewer, whose notebook shares this session, runs until the shell ends:\n" + sh.viewer.link)
	return nil
}

func (v viewer) close() error {
	if v.stop == nil {
		return nil
	}
	return v.stop()
}

// Echo prints the values of a final expression for a notebook or a replay, as the shell would.
func Echo(w io.Writer, values []reflect.Value) {
	width := cmp.Or(display.Columns(w), 110)
	for _, value := range worthShowing(values) {
		_ = pretty.Write(w, value, width) // a notebook takes all that it is given
	}
}

// worthShowing leaves out a final error that is nil.
func worthShowing(values []reflect.Value) []reflect.Value {
	if last := values[len(values)-1]; last.IsValid() && last.Type() == reflect.TypeFor[error]() && last.IsNil() {
		return values[:len(values)-1]
	}
	return values
}
