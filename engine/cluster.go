package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/scishell/scishell/engine/spark"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

// cluster computes partitions on Spark's executors, and in the shell those that cannot go there.
// What crosses between the two, and what the user asks to see, goes by way of the store.
type cluster struct {
	engine  *Engine
	spark   *spark.Cluster
	types   typeNames
	codes   sync.Map      // the digest in the stash of each compiled function, by its name
	loading chan struct{} // holds a token for each group that the shell is loading
	started environment   // as it was before any cell

	joining gate
	joined  bool
}

func newCluster(e *Engine) *cluster {
	s := e.settings
	e.stashPlace = store.Place(filepath.Join(s.Workspace, "tmp", e.session.ID, "stash"))
	if s.Store != "" {
		e.stashPlace = store.Place(s.Store).Within("tmp").Within(e.session.ID)
	}
	return &cluster{engine: e, started: currentEnvironment(), joining: newGate(), loading: make(chan struct{}, s.Workers), spark: spark.New(spark.Config{
		Master: s.Master, Conf: s.SparkConf(), Name: "scishell " + cmp.Or(e.session.Name, e.session.ID),
		Log: filepath.Join(s.Workspace, "spark", e.session.ID+".log"), Notice: e.notice,
	})}
}

// probeName is a file of the stash by which a worker knows that it sees what the shell does.
const probeName = "session"

// start readies the store and then Spark, unless they are ready.
func (c *cluster) start(ctx context.Context) error {
	if err := c.joining.enter(ctx); err != nil {
		return err
	}
	defer c.joining.leave()
	if e := c.engine; !c.joined {
		_, err := e.runner.Scratch() // which claims the folder that the stash may lie in
		if shared := e.Settings().Store; err == nil && shared != "" {
			if err = e.store.Share(ctx, store.Place(shared)); err != nil {
				err = fmt.Errorf("cannot use the shared store %s (--store names another): %w", shared, err)
			}
		}
		if err == nil {
			err = e.stashPlace.Write(ctx, probeName, []byte(e.session.ID))
		}
		if err != nil {
			return err
		}
		c.joined = true
	}
	return c.spark.Start(ctx)
}

func (c *cluster) close() {
	c.spark.Close()
	if !c.joined {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if err := c.engine.stashPlace.Clear(ctx); err != nil {
		c.engine.notice(fmt.Sprintf("the temporary files in %s could not be removed: %v", c.engine.stashPlace, err))
	}
}

func (c *cluster) site(a *action) site {
	e, s := c.engine, a.settings
	at := site{session: e.session.ID, stash: e.stashPlace, zone: localLocation(), settings: settings.Settings{
		Workspace: s.Workspace, Provenance: s.Provenance, Mount: s.Mount, PinAbove: s.PinAbove, ValueBudget: s.ValueBudget,
	}}
	at.dir, _ = os.Getwd() // a folder that is gone is one that workers need not see
	env := currentEnvironment()
	at.edits = env.since(c.started)
	if s.Store == "" {
		at.storeID = e.store.ID()
	} else if at.places = e.store.Places(); remote.Is(s.Store) {
		at.variables = map[string]string{}
		for name, value := range env {
			if strings.HasPrefix(name, "AWS_") || name == "HADOOP_USER_NAME" {
				at.variables[name] = value
			}
		}
	}
	return at
}

// localLocation returns a copy of the local time zone, which is loaded on first use.
func localLocation() time.Location {
	_ = time.Local.String()
	return *time.Local
}

// errMoved says that a step turned out to belong in the shell, so that the work must be laid out anew.
var errMoved = errors.New("a step was moved to the shell")

func untilPlaced(attempt func() error) error {
	for {
		if err := attempt(); !errors.Is(err, errMoved) {
			return err
		}
	}
}

func (c *cluster) pull(a *action, wanted []slot, visit visitor) error {
	if slices.ContainsFunc(wanted, func(s slot) bool { return s.tasksAhead() > 0 }) {
		// Each group goes through its steps by itself, as a job for each, so that none waits for another.
		if err := c.prepare(a); err != nil {
			return wanted[0].dataset.blame(err)
		}
		return a.pullHere(wanted, visit, mostGroups, &throttle{cluster: c.spark, turn: newGate(), arrived: make(chan struct{}, 1)})
	}
	var here []slot
	err := untilPlaced(func() error {
		var counted, read []slot
		here = nil
		for _, s := range wanted {
			if visit == nil && c.onWorkers(s.dataset) {
				counted = append(counted, s)
				continue
			}
			if here = append(here, s); c.nearestRemote(&s) {
				read = append(read, s)
			}
		}
		if err := c.compute(a, counted, false, true); err != nil {
			return err
		}
		return c.compute(a, read, true, true)
	})
	if err != nil {
		return err
	}
	return local{}.pull(a, here, visit)
}

// nearestRemote moves s to the partition of the workers' that the shell needs to have it, if any.
func (c *cluster) nearestRemote(s *slot) bool {
	for more := true; more; *s, more = s.upstream() {
		if c.onWorkers(s.dataset) {
			return true
		} else if s.dataset.repeatable(s.index) {
			break
		}
	}
	return false
}

// compute has workers compute partitions, and with keep put them at hand.
func (c *cluster) compute(a *action, wanted []slot, keep, metered bool) error {
	wanted = slices.DeleteFunc(slices.Clone(wanted), slot.atHand)
	if len(wanted) == 0 {
		return nil
	}
	j := &clusterJob{subject: wanted[0].dataset, duty: computeDuty{keep}, metered: metered}
	for _, s := range wanted {
		j.tasks = append(j.tasks, clusterTask{needs: []slot{s}, target: s.id()})
	}
	_, err := c.run(a, j)
	return j.subject.blame(err)
}

type computeDuty struct{ keep bool }

func (duty computeDuty) perform(t *workerTask) (any, error) {
	d, p := t.datasets[t.target.dataset], t.target.index
	if (slot{d, p}).atHand() { // another action has seen to it
		return nil, nil
	}
	got, err := t.get(d, p)
	if err == nil && duty.keep && !(slot{d, p}).atHand() {
		err = d.blame(t.share(d, d.partitions()[p], got.batch()))
	}
	return nil, err
}

func (c *cluster) get(a *action, s slot) (records, error) {
	err := untilPlaced(func() error {
		if s.index >= len(s.dataset.partitions()) || !c.onWorkers(s.dataset) {
			return nil
		}
		return c.compute(a, []slot{s}, true, false)
	})
	if err != nil {
		return records{}, err
	}
	if _, loads := s.dataset.op.(*groupSource); loads {
		c.loading <- struct{}{}
		defer func() { <-c.loading }()
	}
	return local{}.get(a, s)
}

// keep holds none of the workers' partitions, so that the shell's memory does not grow with them.
func (c *cluster) keep(a *action, d *Dataset, part *partition, batch record.Batch) error {
	if c.onWorkers(d) {
		return nil
	}
	return local{}.keep(a, d, part, batch)
}
