package host

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/scishell/scishell/internal/hocon"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/session"
)

// host is the context's end of a link.
type host struct {
	session *session.Session
	limits  settings.Server
	slots   chan struct{}

	sending sync.Mutex
	events  *gob.Encoder

	mu      sync.Mutex
	apps    map[string]*loadable
	cancels map[string]context.CancelCauseFunc
}

// loadable is an application, which is loaded when a job first needs it.
type loadable struct {
	*App
	turn   chan struct{} // is held to load it
	loaded *session.App
	users  int // its jobs, and one more until it is superseded
}

// serve runs jobs until the requests or ctx end. It then calls stopping, and stops those that remain.
func serve(ctx context.Context, s *session.Session, requests *gob.Decoder, events *gob.Encoder, stopping func()) {
	limits := s.Engine.Settings().Server
	h := &host{
		session: s, limits: limits, slots: make(chan struct{}, limits.Slots), events: events,
		apps: map[string]*loadable{}, cancels: map[string]context.CancelCauseFunc{},
	}
	ctx, stop := context.WithCancel(ctx)
	var work sync.WaitGroup
	work.Go(func() { h.expire(ctx) })
	incoming := make(chan request)
	go func() {
		defer stop()
		for r := (request{}); ctx.Err() == nil && requests.Decode(&r) == nil; r = (request{}) {
			select {
			case incoming <- r:
			case <-ctx.Done():
			}
		}
	}()
	for ctx.Err() == nil {
		select {
		case r := <-incoming:
			h.handle(ctx, r, &work)
		case <-ctx.Done():
		}
	}
	stopping()
	work.Wait()
	for name := range h.apps {
		h.drop(name)
	}
}

func (h *host) handle(ctx context.Context, r request, work *sync.WaitGroup) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if r.App != nil {
		h.drop(r.App.Name)
		h.apps[r.App.Name] = &loadable{App: r.App, turn: make(chan struct{}, 1), users: 1}
	}
	switch {
	case r.Job != nil:
		app := h.apps[r.Job.App]
		app.users++
		ctx, cancel := context.WithCancelCause(ctx)
		h.cancels[r.Job.ID] = cancel
		work.Go(func() {
			outcome := h.run(ctx, cancel, app, *r.Job)
			cancel(nil)
			h.mu.Lock()
			delete(h.cancels, r.Job.ID)
			app.release()
			h.mu.Unlock()
			h.send(event{Job: r.Job.ID, Ended: true, Outcome: outcome})
		})
	case h.cancels[r.Cancel] != nil:
		h.cancels[r.Cancel](nil)
	case r.Unload != "":
		h.drop(r.Unload)
	}
}

func (h *host) drop(name string) {
	if app := h.apps[name]; app != nil {
		delete(h.apps, name)
		app.release()
	}
}

func (app *loadable) release() {
	if app.users--; app.users == 0 && app.loaded != nil {
		app.loaded.Unload()
	}
}

func (h *host) send(e event) {
	h.sending.Lock()
	defer h.sending.Unlock()
	_ = h.events.Encode(e) // if the server is gone, its requests end too
}

// load tries again after a failure, whose cause may have been mended.
func (h *host) load(ctx context.Context, app *loadable) (_ *session.App, err error) {
	select {
	case app.turn <- struct{}{}:
		defer func() { <-app.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if app.loaded == nil {
		app.loaded, err = h.session.Load(ctx, app.Name, filepath.Join(app.Dir, mainScript), app.Program)
	}
	return app.loaded, err
}

var errTimeout = errors.New("it ran for longer than --job-timeout allows")

func (h *host) run(ctx context.Context, cancel context.CancelCauseFunc, app *loadable, job Job) Outcome {
	startClock := func() (stop func() bool) {
		if h.limits.Timeout == 0 {
			return func() bool { return false }
		}
		return time.AfterFunc(h.limits.Timeout, func() { cancel(errTimeout) }).Stop
	}
	stopClock := startClock()
	defer func() { stopClock() }()
	config, err := hocon.Parse(job.Config)
	if err != nil {
		return failed(ctx, Validation, err)
	}
	loaded, err := h.load(ctx, app)
	if err != nil {
		return failed(ctx, Loading, err)
	}
	class, slotted := Validation, false
	result, err := loaded.Run(ctx, session.Job{ID: job.ID, Function: job.Function, Config: config, Admit: func(cell int) error {
		stopClock()
		select {
		case h.slots <- struct{}{}:
		default:
			h.send(event{Job: job.ID, Progress: Progress{Cell: cell}})
			select {
			case h.slots <- struct{}{}:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		class, slotted, stopClock = Failed, true, startClock()
		h.send(event{Job: job.ID, Progress: Progress{Cell: cell, Running: true}})
		return nil
	}})
	if slotted {
		<-h.slots
	}
	if err != nil {
		return failed(ctx, class, err)
	}
	return Outcome{Result: result}
}

func failed(ctx context.Context, class Class, err error) Outcome {
	failure := &Failure{Class: class, Message: secret.Scrub(err.Error())}
	var located *interp.Error
	switch {
	case errors.Is(context.Cause(ctx), errTimeout):
		failure.Class, failure.Message = Killed, "the job was killed: "+errTimeout.Error()
	case ctx.Err() != nil:
		failure.Class, failure.Message = Crashed, "the job's context was told to stop"
	case errors.As(err, &located):
		for _, frame := range located.Frames {
			failure.Stack = append(failure.Stack, fmt.Sprintf("%s (%v)", frame.Function, frame.At))
		}
		if failure.Stack == nil && located.At.Known() {
			failure.Stack = []string{located.At.String()}
		}
	}
	return Outcome{Failure: failure}
}

// Sweeps calls sweep from time to time until ctx ends, with the time before which jobs have expired.
func Sweeps(ctx context.Context, limits settings.Server, sweep func(before time.Time)) {
	period := 10 * time.Second
	if limits.Expiry > 0 {
		period = min(period, max(limits.Expiry/2, time.Second))
	}
	for {
		select {
		case <-time.After(period):
		case <-ctx.Done():
			return
		}
		if limits.Expiry == 0 {
			sweep(time.Unix(0, 0))
		} else {
			sweep(time.Now().Add(-limits.Expiry))
		}
	}
}

func (h *host) expire(ctx context.Context) {
	Sweeps(ctx, h.limits, func(before time.Time) {
		if err := h.session.Engine.ExpireJobs(ctx, before, h.limits.Records); err != nil && ctx.Err() == nil {
			h.session.Progress.Notice(err.Error())
		}
	})
}
