package repl

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/scishell/scishell/server/jobs"
)

// service is the job server that :serve has started.
type service struct {
	server *jobs.Server
	stop   context.CancelFunc
}

// serve offers the session as a context of a job server, until the shell ends or is told to stop.
func (sh *shell) serve(_ context.Context, address string) error {
	if address == "off" && sh.service.server == nil {
		return errors.New("no job server runs in this shell")
	}
	if address != "" {
		if err := sh.service.close(); err != nil || address == "off" {
			return err
		}
	}
	if sh.service.server == nil {
		ctx, stop := context.WithCancel(sh.life)
		server, err := jobs.Start(ctx, jobs.Config{
			Settings: sh.session.Engine.Settings(), Address: cmp.Or(address, jobs.DefaultAddress), Token: os.Getenv("SCISHELL_TOKEN"),
			Shell: sh.session, Log: sh.session.Progress.Writer(os.Stderr),
		})
		if err != nil {
			stop()
			return err
		}
		sh.service = service{server, stop}
	}
	sh.println("this session is the context \"" + jobs.ShellContext + "\" of a job server, until :serve off:\n" + sh.service.server.Link())
	return nil
}

func (s *service) close() error {
	if s.server == nil {
		return nil
	}
	defer func() { *s = service{} }()
	s.stop()
	return s.server.Wait()
}
