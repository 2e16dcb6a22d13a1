package workspace

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/checkpoint"
)

// Resume returns config changed so that its session goes on from the named one, or without a name
// from the newest that has ended and had cells. It enters the folder in which that one stopped.
// The workspace must stay open until the new session has started.
func (w *Workspace) Resume(ctx context.Context, name string, config session.Config) (session.Config, error) {
	record, err := w.resumable(ctx, name)
	if err != nil {
		return config, err
	}
	old, params := record.Session, map[string]string{}
	maps.Copy(params, old.Params)
	maps.DeleteFunc(params, func(_, value string) bool { return strings.Contains(value, secret.Hidden) })
	maps.Copy(params, config.Params)
	config.Params, config.Script = params, old.Script

	var notes []string
	for _, name := range slices.Sorted(maps.Keys(old.Params)) {
		if _, has := params[name]; !has {
			notes = append(notes, fmt.Sprintf("the parameter %s was a secret, and is not set; -p %[1]s=VALUE gives it", name))
		}
	}
	if len(record.Points) > 0 {
		last := record.Points[slices.Max(slices.Collect(maps.Keys(record.Points)))]
		now := func(path string) string {
			return filepath.Clean(filegroup.Actual(w.Root, filegroup.Recorded(last.Root, path+"/.")))
		}
		if config.Settings.ScriptDir == "" {
			config.Settings.ScriptDir = now(last.ScriptDir)
		}
		if here, _ := os.Getwd(); here != now(last.Dir) && os.Chdir(now(last.Dir)) == nil {
			notes = append(notes, "the current folder is "+now(last.Dir))
		}
	}
	config.Start = func(ctx context.Context, s *session.Session) error {
		resumed, err := s.Resume(ctx, record)
		if err != nil {
			return err
		}
		s.Progress.Notice(display.Escape(fmt.Sprintf("resumed %s: %s, %s, %s", describeSession(old),
			phrase.Plural(len(record.Cells), "cell"), phrase.Plural(resumed.Variables, "variable"), phrase.Plural(resumed.Datasets, "dataset"))))
		if last := record.Cells[len(record.Cells)-1]; last.State == provenance.Interrupted {
			notes = append(notes, fmt.Sprintf("cell %d did not finish, and defined nothing", last.Number))
		}
		for _, lost := range resumed.Lost {
			notes = append(notes, fmt.Sprintf("not restored: %s (%v)", lost.What, lost.Why))
		}
		for _, note := range notes {
			s.Progress.Notice("  " + display.Escape(note))
		}
		return nil
	}
	return config, nil
}

func (w *Workspace) resumable(ctx context.Context, name string) (*checkpoint.Record, error) {
	sessions, err := w.DB.Sessions(ctx)
	if err != nil {
		return nil, err
	}
	problem := errors.New("there is no session to resume: none has ended that had cells")
	if name != "" {
		i, err := findSession(sessions, name)
		if err != nil {
			return nil, err
		}
		if sessions = sessions[i : i+1]; sessions[0].State == provenance.Running {
			return nil, fmt.Errorf("%s is still running; leave it first", describeSession(sessions[0]))
		}
		problem = fmt.Errorf("%s has no cells, so there is nothing to resume", describeSession(sessions[0]))
	}
	for _, s := range sessions {
		if s.State == provenance.Running {
			continue
		}
		if record, err := checkpoint.Load(ctx, w.DB, w.Store, s); err != nil || len(record.Cells) > 0 {
			return record, err
		}
	}
	return nil, problem
}
