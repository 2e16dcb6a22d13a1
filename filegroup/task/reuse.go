package task

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/internal/wire"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/store"
)

// The kinds of entry in the store.
const (
	// A result is stored under its Task's Key.
	resultEntry = "task"
	// The last run is stored under the step's label and the group's name and occurrence.
	lastEntry = "task-last"
)

// A result is what a program that succeeded has left.
type result struct {
	ranIn          string
	attempts       int
	start, end     time.Time
	cpu            time.Duration
	peakMemory     int64
	stdout, stderr store.Digest
	touched        []bool   // for each input; nil if it could not be seen
	files          []output // all that the folder held, in order of path
}

type output struct {
	filegroup.File
	stored bool // else Keep left it out, and only its path is known
}

func (r *result) encode() []byte {
	var e wire.Encoder
	e.Number(format)
	e.Text(r.ranIn)
	for _, n := range []int64{int64(r.attempts), r.start.UnixNano(), r.end.UnixNano(), int64(r.cpu), r.peakMemory} {
		e.Number(n)
	}
	e.Digest(r.stdout)
	e.Digest(r.stderr)
	e.Flag(r.touched != nil)
	e.Number(int64(len(r.touched)))
	for _, touched := range r.touched {
		e.Flag(touched)
	}
	e.Number(int64(len(r.files)))
	for _, f := range r.files {
		e.Text(f.Path)
		if e.Flag(f.stored); f.stored {
			e.Digest(f.Digest)
			e.Number(f.Size)
			e.Number(int64(f.Mode))
		}
	}
	return e
}

func decodeResult(data []byte) (*result, error) {
	d := wire.Decoder{Rest: data}
	if version := d.Number(); version > format {
		return nil, fmt.Errorf("a stored task result has format %d, and this scishell knows only %d; use a newer one", version, format)
	}
	r := &result{
		ranIn: d.Text(), attempts: int(d.Number()), start: time.Unix(0, d.Number()), end: time.Unix(0, d.Number()),
		cpu: time.Duration(d.Number()), peakMemory: d.Number(), stdout: d.Digest(), stderr: d.Digest(),
	}
	if observed, count := d.Flag(), d.Count(); observed {
		r.touched = make([]bool, count)
	}
	for i := range r.touched {
		r.touched[i] = d.Flag()
	}
	r.files = make([]output, d.Count())
	for i := range r.files {
		f := &r.files[i]
		if f.Path, f.stored = d.Text(), d.Flag(); f.stored {
			f.Digest, f.Size, f.Mode = d.Digest(), d.Number(), fs.FileMode(d.Number())
		}
	}
	if d.Failed {
		return nil, fmt.Errorf("a stored task result is %w", store.ErrDamaged)
	}
	return r, nil
}

// lastRun is how the same step last went for the same group.
type lastRun struct {
	key, entry store.Digest
	failed     bool
	parts      []part
}

func (j *job) lastKey() store.Digest {
	var e wire.Encoder
	j.identify(&e)
	e.Text(j.label)
	return store.Sum(e)
}

func (j *job) readLast() (last lastRun, ok bool) {
	data, err := j.store().Entry(lastEntry, j.lastKey())
	d := wire.Decoder{Rest: data}
	if err != nil || d.Number() != format {
		return last, false
	}
	last = lastRun{d.Digest(), d.Digest(), d.Flag(), decodeParts(&d)}
	return last, !d.Failed
}

func (j *job) writeLast(failed bool) {
	if j.runner.config.DryRun {
		return
	}
	e := make(wire.Encoder, 0, 64*(len(j.parts)+2))
	e.Number(format)
	e.Digest(j.key)
	e.Digest(j.task.Key)
	e.Flag(failed)
	encodeParts(&e, j.parts)
	_ = j.store().SetEntry(lastEntry, j.lastKey(), e, nil) // without it, only the next reason is vaguer
}

func (j *job) writeResult(r *result) error {
	refs := []store.Digest{r.stdout, r.stderr}
	for _, f := range r.files {
		if _, unchanged := j.unchanged(f.File); f.stored && !unchanged {
			refs = append(refs, f.Digest)
		}
	}
	return j.store().SetEntry(resultEntry, j.task.Key, r.encode(), refs)
}

// readResult returns nil if there is no result to be had under key.
func (j *job) readResult(key store.Digest) (*result, error) {
	data, err := j.store().Entry(resultEntry, key)
	if err == nil {
		var r *result
		if r, err = decodeResult(data); err == nil {
			return r, nil
		}
	}
	if errors.Is(err, store.ErrDamaged) {
		j.lost("result", "damaged")
	} else if !errors.Is(err, store.ErrMissing) {
		return nil, err
	}
	return nil, nil
}

func (j *job) lost(what, how string) {
	j.task.Reason = fmt.Sprintf("the stored %s is %s", what, how)
	j.runner.config.Notice(fmt.Sprintf("group %q: %s, so its task runs again", j.group.Name(), display.Escape(j.task.Reason)))
}

// findResult returns a result that can be reused. If there is none, it sets the reason for running.
func (j *job) findResult() (*result, error) {
	r, err := j.readResult(j.task.Key)
	if err == nil && r == nil && j.task.Reason == "" {
		r, err = j.findNearResult()
	}
	if r == nil {
		return nil, err
	}
	if sound, err := j.check(r); !sound {
		return nil, err
	}
	return r, nil
}

// findNearResult looks for a result of the same task under another Keep that has all that is wanted now.
func (j *job) findNearResult() (*result, error) {
	last, known := j.readLast()
	switch {
	case !known:
		j.task.Reason = "first run"
	case last.key != j.key:
		j.task.Reason = differences(last.parts, j.parts)
	case last.entry != j.task.Key:
		j.task.Reason = "Keep changed"
	case last.failed:
		j.task.Reason = "failed last time"
	default:
		j.task.Reason = "the last result was not kept"
	}
	for _, key := range []store.Digest{last.entry, j.key} {
		if key == j.task.Key || key == last.entry && key != j.key && last.key != j.key {
			continue
		}
		r, err := j.readResult(key)
		if err != nil {
			return nil, err
		}
		if r != nil && j.narrow(r) {
			if !j.runner.config.DryRun {
				err = j.writeResult(r)
			}
			return r, err
		}
	}
	return nil, nil
}

// narrow applies Keep to a result, if the result has all that Keep selects.
func (j *job) narrow(r *result) bool {
	kept, err := j.selectKept(r.files)
	if err != nil {
		return false
	}
	for i := range r.files {
		// What becomes of a link depends on what else is kept.
		if f := &r.files[i]; kept[i] && (!f.stored || f.Mode == filegroup.Symlink) {
			return false
		}
		r.files[i].stored = kept[i]
	}
	return true
}

// check makes sure that what the task made is still in the store, or was freed on purpose.
func (j *job) check(r *result) (sound bool, err error) {
	var made []output
	for _, f := range r.files {
		if _, unchanged := j.unchanged(f.File); f.stored && !unchanged && !f.Mode.IsDir() {
			made = append(made, f)
		}
	}
	streams := []output{{File: filegroup.File{Path: "standard output", Digest: r.stdout}}, {File: filegroup.File{Path: "standard error", Digest: r.stderr}}}
	var lost []string
	how := "missing"
	// All are checked, so that all damage is set aside and one run heals it.
	for _, f := range slices.Concat(made, streams) {
		err := j.store().Check(j.ctx, f.Digest)
		switch {
		case err == nil, errors.Is(err, store.ErrFreed) && (f.stored || !j.hasCallbacks()):
			continue
		case errors.Is(err, store.ErrDamaged):
			if how != "damaged" {
				how, lost = "damaged", nil
			}
		case !errors.Is(err, store.ErrMissing):
			return false, err
		}
		if f.stored {
			f.Path = "output " + f.Path
		}
		lost = append(lost, f.Path)
	}
	if len(lost) > 0 {
		j.lost(lost[0], how)
	}
	return len(lost) == 0, nil
}
