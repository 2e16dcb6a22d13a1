package cassandra

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
)

const (
	shortestPause = time.Second
	longestPause  = time.Minute
	// pauseFactor keeps publishing to a small share of the time, however large the session grows.
	pauseFactor = 5
)

// Publisher is a provenance.Writer that writes to the workspace, and publishes the session behind the run.
type Publisher struct {
	address Address
	session string
	db      *sqlite.DB
	pusher  *Pusher
	line    *progress.Line
	silence silence

	news    chan struct{}
	closing chan struct{}
	waiting atomic.Bool // whether the user waits for it
	stop    context.CancelCauseFunc
	outcome chan error
}

// Publish starts to publish a session. It never waits for the server.
func Publish(a Address, local Local, session string, line *progress.Line) *Publisher {
	ctx, stop := context.WithCancelCause(context.Background())
	p := &Publisher{address: a, session: session, db: local.DB, line: line, stop: stop,
		news: make(chan struct{}, 1), closing: make(chan struct{}), outcome: make(chan error, 1)}
	local.Progress = func(state progress.State) {
		if p.waiting.Load() {
			line.Update(state)
		}
	}
	p.pusher = NewPusher(local)
	go func() { p.outcome <- p.run(ctx) }()
	return p
}

// Write stores a batch in the workspace.
func (p *Publisher) Write(batch *provenance.Batch) error {
	err := p.db.Write(batch)
	if err == nil {
		p.announce()
	}
	return err
}

func (p *Publisher) announce() {
	select {
	case p.news <- struct{}{}:
	default:
	}
}

func (p *Publisher) run(ctx context.Context) error {
	var client *Client
	defer func() {
		if client != nil {
			client.Close()
		}
	}()
	var start time.Time
	round := func() (err error) {
		start = time.Now()
		if client == nil {
			if client, err = connect(ctx, p.address, true, &p.silence); err != nil {
				return err
			}
			start = time.Now()
		}
		if _, err = p.pusher.Push(ctx, client, p.session, false); err != nil {
			client.Close()
			client = nil
		}
		return err
	}
	for failures := 0; ; {
		select {
		case <-p.news:
		case <-p.closing:
		}
		last := p.waiting.Load()
		err := round()
		if last || ctx.Err() != nil {
			return cmp.Or(err, context.Cause(ctx))
		}
		took := time.Since(start)
		pause := max(shortestPause, pauseFactor*took)
		if err == nil {
			failures = 0
		} else {
			if failures++; failures == 1 && !p.waiting.Load() {
				p.line.Notice(fmt.Sprintf("%v. The session goes on, and is published when that is mended.", err))
			}
			pause = shortestPause << min(failures, 10)
			p.announce()
		}
		select {
		case <-time.After(min(pause, longestPause)):
		case <-p.closing:
			if err != nil && took > p.address.wait {
				return err // it is slow to fail, so nobody should wait for it to do so again
			}
		}
	}
}

// Close publishes the rest, once all is written. It waits only while the server answers and ctx lasts.
// A failure is told, but is not the session's: the workspace has everything.
func (p *Publisher) Close(ctx context.Context) {
	p.waiting.Store(true)
	close(p.closing)
	defer p.stop(nil)
	watch := time.NewTicker(20 * time.Millisecond)
	defer watch.Stop()
	for {
		select {
		case err := <-p.outcome:
			if p.line.Clear(); err != nil {
				p.line.Notice(fmt.Sprintf("session %s is not wholly published: %v. `scishell push` sends the rest.", provenance.ShortID(p.session), err))
			}
			return
		case <-watch.C:
			if ctx.Err() != nil {
				p.stop(errors.New("it was interrupted"))
			} else if p.silence.length() > p.address.wait {
				p.stop(fmt.Errorf("Cassandra at %s has not answered for %v", p.address, p.address.wait))
			}
		}
	}
}
