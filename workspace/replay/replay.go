// Package replay runs a recorded session again, and verifies what comes out.
//
// The replay has a workspace of its own, so it can reuse nothing, on a stage (package confine), so it
// can overwrite nothing. Its engine takes listings and inputs from the record, and the files that
// cells' own code used are put on the stage before each cell. Package diff then compares the two sessions.
// A replay takes over the process's current folder, so only one can run at a time.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/workspace"
	"github.com/scishell/scishell/workspace/diff"
)

// Options says how to replay.
type Options struct {
	Settings settings.Settings // the user's, of which those about resources apply
	Params   map[string]string // in place of the recorded ones
	Current  bool              // read today's inputs
	Foreign  bool              // the record is not of this project, whose scripts are thus not its own
	Keep     string            // a new folder in which to leave the stage
	Limit    int               // as for package diff
	Echo     session.Echo      // how the shell prints values
	Stderr   *os.File
}

// Run replays a session. Its error means that it could not, and not that something differs.
func Run(ctx context.Context, from diff.Side, options Options) (report *Report, err error) {
	record, err := checkpoint.Load(ctx, from.Workspace.DB, from.Workspace.Store, from.Session)
	if err != nil {
		return nil, err
	}
	line := progress.New(options.Stderr)
	defer line.Clear()
	params, err := Params(record.Session, options.Params)
	if err = cmp.Or(Check(ctx, record, !options.Current, line), err); err != nil {
		return nil, fmt.Errorf("cannot replay session %s: %w", provenance.ShortID(record.Session.ID), err)
	}
	st, err := newStage(record, options)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, st.close()) }()

	if root := st.first.Root; !options.Foreign && root != from.Workspace.Root {
		line.Notice(display.Escape("this session was recorded in " + root + "; replaying it runs its author's code, with your rights"))
	}
	report = &Report{Format: provenance.ReportFormat, Current: options.Current, Notes: []string{}, fold: options.Limit}
	if options.Keep != "" {
		report.Kept = st.place(".")
	}
	id, last, err := st.play(ctx, params, report)
	if err != nil {
		return nil, err
	}
	w, err := workspace.Open(st.workspace())
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	again, err := w.DB.Session(ctx, id)
	if err != nil {
		return nil, err
	}
	if report.Differences, err = diff.Compare(ctx, from, diff.Side{Workspace: w, Session: again}, diff.Options{Limit: options.Limit, Progress: line}); err != nil {
		return nil, err
	}
	return report, report.judge(ctx, record, last)
}

// Params returns a session's parameters with some given anew, which those that are secrets must be.
func Params(s provenance.Session, given map[string]string) (map[string]string, error) {
	params := map[string]string{}
	maps.Copy(params, s.Params)
	maps.Copy(params, given)
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if _, anew := given[name]; !anew && strings.Contains(params[name], secret.Hidden) {
			return params, fmt.Errorf("its parameter %s holds a secret, which was not recorded; give it with -p %[1]s=VALUE", name)
		}
	}
	return params, nil
}

// Check says why a session cannot be replayed, if it cannot: with inputs, from its recorded ones.
func Check(ctx context.Context, r *checkpoint.Record, inputs bool, line *progress.Line) error {
	switch {
	case r.Session.State == provenance.Running:
		return errors.New("it is still running; wait until it has ended")
	case r.Session.Level == settings.Off:
		return errors.New("it ran with provenance off, so its inputs and results are not on record")
	case len(r.Cells) == 0:
		return errors.New("it has no cells; `scishell log` lists the sessions")
	case slices.ContainsFunc(r.Cells, func(c provenance.Cell) bool { return strings.HasPrefix(c.At.File, provenance.JobFile) }):
		return errors.New("it is a context of the job server, whose jobs ran side by side; submit them again")
	case len(r.Points) == 0:
		return errors.New("none of its cells came to an end; run it again, which reuses its finished tasks")
	}
	var lost []string
	for i, e := range r.Evidence {
		if !inputs || e.Kind != provenance.Input && e.Kind != provenance.Opened {
			continue
		}
		line.Update(progress.State{Step: "checking inputs", Unit: "files", Done: i, Total: len(r.Evidence)})
		if err := r.Store.Check(ctx, e.Digest); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil && e.Pinned {
			lost = append(lost, e.Name+" was too large to store (--pin-above), and has changed or gone since")
		} else if err != nil {
			lost = append(lost, fmt.Sprintf("%s: %v", e.Name, err))
		}
	}
	if line.Clear(); lost == nil {
		return nil
	}
	const shown = 10
	if lost = slices.Compact(slices.Sorted(slices.Values(lost))); len(lost) > shown {
		lost = append(lost[:shown], fmt.Sprintf("and %d more", len(lost)-shown))
	}
	return fmt.Errorf("not all its inputs are at hand:\n  %s\nPut them back, or use `scishell replay --current` for today's", strings.Join(lost, "\n  "))
}

// play runs the cells, and returns the new session's id and the last cell that it got to.
func (st *stage) play(ctx context.Context, params map[string]string, report *Report) (id string, last int, err error) {
	r, given := st.record, st.options.Settings
	s, err := session.Open(session.Config{
		Name: "replay", Script: st.script(r.Session.Script), Params: params, Quiet: true, Stdout: st.options.Stderr, Stderr: st.options.Stderr,
		Settings: settings.Settings{
			Workspace: st.workspace(), Repository: filepath.Join(st.workspace(), "repo.git"), Provenance: r.Session.Level,
			Workers: given.Workers, Memory: given.Memory, Mount: given.Mount, Compile: given.Compile,
			PinAbove: given.PinAbove, ValueBudget: given.ValueBudget, Database: given.Database, ScriptDir: st.place(st.first.ScriptDir),
			Master: given.Master, Conf: given.Conf, Store: string(st.shared),
		},
	})
	if err != nil {
		return "", 0, err
	}
	defer func() {
		err = cmp.Or(err, ctx.Err())
		if closeErr := s.Close(ctx, err); closeErr != nil { // as when a save in the background fails
			report.note("The replay did not end well: %v.", confine.Outside(closeErr.Error()))
		}
	}()
	if !st.options.Current {
		s.Engine.Believe(r.Past(true, func(ctx context.Context, e provenance.Evidence) error { return st.fetch(ctx, e, s.Engine.Store()) }))
	}
	for _, cell := range r.Cells {
		if c := r.Points[cell.Number-1]; c != nil {
			next := s.Engine.Settings()
			next.ScriptDir = st.place(cmp.Or(r.Points[cell.Number], c).ScriptDir)
			err = s.Engine.Set(next)
		}
		if err = cmp.Or(err, st.set(ctx, cell.Number)); err != nil {
			return "", 0, err
		}
		last, cell.At.File = cell.Number, st.script(cell.At.File)
		failed, unrestored := s.Replay(ctx, r, cell, st.options.Echo)
		if unrestored != nil {
			report.note("Cell %d did not finish, and %v.", cell.Number, confine.Outside(unrestored.Error()))
		}
		if failed && cell.State == provenance.Done || ctx.Err() != nil {
			break
		}
	}
	return s.Engine.ID(), last, nil
}
