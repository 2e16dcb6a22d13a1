package host

import (
	"context"
	"encoding/gob"
	"io"
	"sync"
	"time"

	"github.com/scishell/scishell/session"
)

// Link is the server's hold on a context. It is safe for concurrent use.
type Link struct {
	// Session is the id of the context's session, and PID that of its process if it has one.
	Session string
	PID     int

	hangUp, kill func()
	done         chan struct{}
	ending       string // how the context ended, once done

	mu      sync.Mutex
	outbox  []request // so that a context which does not read holds nobody up
	posted  chan struct{}
	sent    map[string]string // by application, the folder of the upload that the context has
	waiting map[string]chan event
}

// connect starts the link's work. wait returns once the context has ended, and says how.
func (l *Link) connect(requests *gob.Encoder, events *gob.Decoder, wait func() string) {
	l.done, l.posted, l.sent, l.waiting = make(chan struct{}), make(chan struct{}, 1), map[string]string{}, map[string]chan event{}
	go l.write(requests)
	go func() {
		for e := (event{}); events.Decode(&e) == nil; e = (event{}) {
			l.mu.Lock()
			waiter := l.waiting[e.Job]
			l.mu.Unlock()
			select {
			case waiter <- e:
			default:
			}
		}
		l.Stop()
		l.ending = wait()
		close(l.done)
	}()
}

func (l *Link) write(requests *gob.Encoder) {
	for {
		select {
		case <-l.posted:
		case <-l.done:
			return
		}
		l.mu.Lock()
		all := l.outbox
		l.outbox = nil
		l.mu.Unlock()
		for _, r := range all {
			_ = requests.Encode(r) // if the context is gone, its events end too
		}
	}
}

// post needs the lock.
func (l *Link) post(r request) {
	l.outbox = append(l.outbox, r)
	select {
	case l.posted <- struct{}{}:
	default:
	}
}

// Offer makes a context of a session in this process. Stopping it leaves the session open.
func Offer(s *session.Session) *Link {
	requestsIn, requestsOut := io.Pipe()
	eventsIn, eventsOut := io.Pipe()
	l := &Link{Session: s.Engine.ID(), hangUp: func() { _ = requestsOut.Close() }}
	l.kill = func() { l.hangUp(); _ = eventsIn.Close() }
	go func() {
		serve(context.Background(), s, gob.NewDecoder(requestsIn), gob.NewEncoder(eventsOut), func() {})
		_ = eventsOut.Close()
	}()
	l.connect(gob.NewEncoder(requestsOut), gob.NewDecoder(eventsIn), func() string { return "the shell no longer offers it" })
	return l
}

// Run returns when the job has ended. If ctx ends first it has the job stopped, and still waits.
func (l *Link) Run(ctx context.Context, app *App, job Job, progress func(Progress)) Outcome {
	events := make(chan event, 3) // waiting, running, ended
	r := request{Job: &job}
	l.mu.Lock()
	if l.sent[app.Name] != app.Dir {
		r.App, l.sent[app.Name] = app, app.Dir
	}
	l.waiting[job.ID] = events
	l.post(r)
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.waiting, job.ID)
	}()
	for cancelled := ctx.Done(); ; {
		select {
		case e := <-events:
			if e.Ended {
				return e.Outcome
			}
			progress(e.Progress)
		case <-cancelled:
			cancelled = nil
			l.mu.Lock()
			l.post(request{Cancel: job.ID})
			l.mu.Unlock()
		case <-l.done:
			if len(events) == 0 {
				return Outcome{Failure: &Failure{Class: Crashed, Message: "the job's context ended: " + l.ending}}
			}
		}
	}
}

// Unload lets go of an application, once its jobs have ended.
func (l *Link) Unload(app string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.sent, app)
	l.post(request{Unload: app})
}

// grace is how long a context may take to stop.
const grace = 20 * time.Second

// Stop asks the context to end, and kills it if it does not. It does not wait.
func (l *Link) Stop() {
	l.hangUp()
	go func() {
		select {
		case <-l.done:
		case <-time.After(grace):
			l.kill()
		}
	}()
}

// Kill ends the context at once.
func (l *Link) Kill() { l.kill() }

// Done is closed when the context has ended.
func (l *Link) Done() <-chan struct{} { return l.done }

// Ending says how the context ended. It may be called once Done is closed.
func (l *Link) Ending() string { return l.ending }
