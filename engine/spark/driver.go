package spark

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/scishell/scishell/internal/parcel"
)

// driver is the shell's side of one Java process.
type driver struct {
	config   Config
	patience time.Duration
	out      *pipe
	process  *process
	launched time.Time
	ready    chan struct{}
	gone     chan struct{}

	mu       sync.Mutex
	jobs     map[int64]*job // that run, or whose buckets are kept
	lastJob  int64
	running  int       // tasks
	lastBusy time.Time // when a task last started or ended
	warned   bool
	fatal    error
	keepLog  bool
}

// job is what is known of one. The driver's lock guards it.
type job struct {
	id        int64
	reads     *job
	news      chan struct{}
	events    []event
	replied   []bool
	checksums []uint64
	running   int
	ended     bool
	changed   bool
}

type event struct {
	frame
	reply Reply
}

func (d *driver) newJob(tasks int, reads *job) *job {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.lastJob++
	j := &job{id: d.lastJob, reads: reads, news: make(chan struct{}, 1), replied: make([]bool, tasks), checksums: make([]uint64, tasks)}
	d.jobs[j.id] = j
	return j
}

func (d *driver) forget(j *job) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.jobs, j.id)
}

// listen takes the driver's frames until it has gone.
func (d *driver) listen(from io.Reader) {
	defer close(d.gone)
	for in := bufio.NewReader(from); ; {
		f, err := readFrame(in)
		if err != nil {
			d.die(d.process.lastWords())
			return
		}
		switch {
		case f.kind == kindReady:
			close(d.ready)
		case f.kind == kindFailed && f.id == 0:
			d.die(string(f.data))
			return
		default:
			d.note(f)
		}
	}
}

func (d *driver) die(cause string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	select {
	case <-d.ready:
		d.fatal = fmt.Errorf("the Spark driver has ended: %s; the next action starts another (its log is %s)", cause, d.config.Log)
	default:
		d.fatal = fmt.Errorf("Spark did not start: %s; check --master, --conf and that Java is installed (its log is %s)", cause, d.config.Log)
	}
}

func (d *driver) note(f frame) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change := map[kind]int{kindStarted: 1, kindEnded: -1}[f.kind]
	d.running, d.lastBusy = d.running+change, time.Now()
	j, e := d.jobs[f.id], event{frame: f}
	if j == nil {
		return
	}
	if f.kind == kindReply {
		var err error
		if e.reply, err = parcel.Unpack[Reply](f.data, parcel.Rules{}); err != nil {
			e.frame = frame{kind: kindFailed, data: []byte("a worker's reply cannot be read: " + err.Error())}
		} else if j.replied[f.number] { // it ran again, since its messages were lost
			j.changed = j.changed || j.checksums[f.number] != e.reply.checksum
			return
		} else {
			j.replied[f.number], j.checksums[f.number], e.data = true, e.reply.checksum, nil
		}
	}
	if j.running += change; !j.ended {
		j.events = append(j.events, e)
	}
	j.ended = j.ended || f.kind == kindDone || f.kind == kindFailed
	select {
	case j.news <- struct{}{}:
	default:
	}
}

func (d *driver) eventsOf(j *job) []event {
	d.mu.Lock()
	defer d.mu.Unlock()
	events := j.events
	j.events = nil
	return events
}

// intact checks that all that went into a job was the same each time it was computed.
func (d *driver) intact(j *job) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for ; j != nil; j = j.reads {
		if j.changed {
			return ErrChanged
		}
	}
	return nil
}

// cancelTime bounds the wait for tasks to stop.
const cancelTime = 15 * time.Second

// cancel stops a job and waits for its tasks. It asks again and again, since Spark ignores the
// cancelling of a job that it has yet to hear of.
func (d *driver) cancel(j *job) {
	for limit := time.After(cancelTime); ; {
		d.mu.Lock()
		ended, running := j.ended, j.running
		d.mu.Unlock()
		if ended && running <= 0 || !ended && d.out.send(frame{kind: kindCancel, id: j.id}) != nil {
			return
		}
		select {
		case <-time.After(50 * time.Millisecond):
		case <-d.gone:
			return
		case <-limit:
			return
		}
	}
}

// failure returns why the driver has gone, or nil if it has not.
func (d *driver) failure() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.keepLog = d.keepLog || d.fatal != nil
	return d.fatal
}

// explain returns why a frame could not be sent.
func (d *driver) explain(err error) error {
	select {
	case <-d.gone:
	case <-time.After(time.Second):
	}
	return cmp.Or(d.failure(), err)
}

// troubled points a failure at the log, which is then kept.
func (d *driver) troubled(err error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.keepLog = true
	return fmt.Errorf("%w (Spark's log is %s)", err, d.config.Log)
}

func (d *driver) awaitReady(ctx context.Context) error {
	select {
	case <-d.ready:
		return nil
	default:
	}
	select {
	case <-d.ready:
		return nil
	case <-d.gone:
		return d.failure()
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Until(d.launched.Add(max(d.patience, leastStart)))):
		d.process.kill()
		<-d.gone
		return d.troubled(fmt.Errorf("Spark did not start on %s in time; check that address, or allow longer with --conf %s=10m", d.config.Master, waitKey))
	}
}

const (
	// leastStart is the time that a driver gets to start, however impatient the user.
	leastStart = time.Minute
	// quietTime is how long a job waits for an executor before the user is told.
	quietTime = 30 * time.Second
)

// checkIdle fails a job that has waited too long on a cluster that runs nothing.
func (d *driver) checkIdle(submitted time.Time) error {
	d.mu.Lock()
	idle := min(time.Since(submitted), time.Since(d.lastBusy))
	if d.running > 0 {
		idle = 0
	}
	warn := idle > quietTime && !d.warned
	d.warned = d.warned || warn
	d.mu.Unlock()
	if idle > d.patience {
		return d.troubled(fmt.Errorf("%s has given no executor for %v; check that it has workers with free cores and memory, "+
			"ask for less with --conf spark.executor.memory=SIZE, or wait longer with --conf %s=10m", d.config.Master, d.patience, waitKey))
	} else if warn {
		d.config.Notice("waiting for " + d.config.Master + " to give an executor")
	}
	return nil
}

func (d *driver) stop() {
	select {
	case <-d.ready:
	default:
		d.process.kill() // it reads nothing until it is ready
	}
	d.mu.Lock()
	keepLog := d.keepLog
	d.mu.Unlock()
	d.process.end(keepLog)
}
