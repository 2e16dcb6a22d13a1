package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/table"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/cassandra"
)

// Sharing is a push or a pull.
type Sharing struct {
	Address  cassandra.Address
	Sessions []string // as users name them; none stands for all
	Progress *progress.Line
}

type sharedSession struct {
	ID     string           `json:"id"`
	Name   string           `json:"name"`
	Script string           `json:"script"`
	State  provenance.State `json:"state"`
	Start  *time.Time       `json:"start"`
	fact   provenance.Session
}

func reportShared(s provenance.Session) sharedSession {
	return sharedSession{s.ID, s.Name, s.Script, s.State, provenance.TimeReport(s.Start), s}
}

type copiedSession struct {
	sharedSession
	LeftOut int `json:"files_left_out"`
	Capped  int `json:"datasets_with_fewer_rows"`
}

type transferReport struct {
	Format    int             `json:"format"`
	Keyspace  string          `json:"keyspace"`
	Copied    []copiedSession `json:"copied"`
	Unchanged int             `json:"unchanged"`
	verb      string
}

func (s Sharing) report(verb string, transfers []cassandra.Transfer) Report {
	r := transferReport{Format: provenance.ReportFormat, Keyspace: s.Address.String(), Copied: []copiedSession{}, verb: verb}
	for _, t := range transfers {
		if t.Changed {
			r.Copied = append(r.Copied, copiedSession{reportShared(t.Session), t.LeftOut, t.Capped})
		} else {
			r.Unchanged++
		}
	}
	return r
}

func (r transferReport) WriteText(w io.Writer, width int) error {
	out := printer{w: w, width: width}
	for _, s := range r.Copied {
		out.line("%s %s", r.verb, describeSession(s.fact))
		if s.fact.End.IsZero() {
			out.line("  as far as it is on record: it has not ended")
		}
		if s.LeftOut > 0 {
			out.line("  without the content of %s, over max-file or not kept", phrase.Plural(s.LeftOut, "file"))
		}
		if s.Capped > 0 {
			out.line("  with CQL rows for only the first records of %s; ?records=all gives all", phrase.Plural(s.Capped, "dataset"))
		}
	}
	if len(r.Copied) == 0 || r.Unchanged > 0 {
		out.line("%s here and at %s needed no copying.", phrase.Plural(r.Unchanged, "session"), r.Keyspace)
	}
	return out.err
}

// choose returns the ids of the named sessions among all, which are newest first, or else all, oldest first.
func (s Sharing) choose(all []provenance.Session) ([]string, error) {
	var ids []string
	for _, name := range s.Sessions {
		i, err := findSession(all, name)
		if err != nil {
			return nil, err
		}
		ids = append(ids, all[i].ID)
	}
	if ids == nil {
		ids = slice.Map(all, func(s provenance.Session) string { return s.ID })
		slices.Reverse(ids)
	}
	return ids, nil
}

func (w *Workspace) local(s Sharing) cassandra.Local {
	return cassandra.Local{DB: w.DB, Store: w.Store, Parse: engine.Reread, Progress: s.Progress.Update}
}

// Push sends sessions to a keyspace. Those that are named are sent even if they are there.
func (w *Workspace) Push(ctx context.Context, s Sharing) (Report, error) {
	all, err := w.DB.Sessions(ctx)
	if err != nil {
		return nil, err
	}
	ids, err := s.choose(all)
	if err != nil {
		return nil, err
	}
	client, err := s.connect(ctx, true)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	pusher := cassandra.NewPusher(w.local(s))
	var done []cassandra.Transfer
	for _, id := range ids {
		sent, err := pusher.Push(ctx, client, id, len(s.Sessions) > 0)
		if err != nil {
			return nil, fmt.Errorf("cannot push session %s: %w", provenance.ShortID(id), err)
		}
		done = append(done, sent...)
	}
	return s.report("Pushed", done), nil
}

func (s Sharing) connect(ctx context.Context, create bool) (*cassandra.Client, error) {
	s.Progress.Update(progress.State{Step: s.Address.String(), Note: "connecting"})
	return cassandra.Connect(ctx, s.Address, create)
}

func (s Sharing) listed(ctx context.Context) (*cassandra.Client, []provenance.Session, error) {
	client, err := s.connect(ctx, false)
	if err != nil {
		return nil, nil, err
	}
	shared, err := client.Sessions(ctx)
	if err != nil {
		client.Close()
		return nil, nil, err
	}
	return client, slice.Map(shared, func(s cassandra.Shared) provenance.Session { return s.Session }), nil
}

// Pull copies sessions from a keyspace into the workspace in dir, which it makes if there is none.
func Pull(ctx context.Context, dir string, s Sharing) (Report, error) {
	client, all, err := s.listed(ctx)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	ids, err := s.choose(all)
	if err != nil {
		words := strings.NewReplacer("this workspace", "the keyspace", "scishell log", "scishell pull --list")
		return nil, fmt.Errorf("Cassandra at %s: %s", s.Address, words.Replace(err.Error()))
	}
	w, err := Create(dir)
	if err != nil {
		return nil, err
	}
	done, err := client.Pull(ctx, w.local(s), ids, len(s.Sessions) > 0)
	return s.report("Pulled", done), errors.Join(err, w.Close())
}

type sharedList struct {
	Format   int             `json:"format"`
	Sessions []sharedSession `json:"sessions"`
}

// ListShared lists the sessions in a keyspace.
func ListShared(ctx context.Context, s Sharing) (Report, error) {
	client, all, err := s.listed(ctx)
	if err != nil {
		return nil, err
	}
	client.Close()
	return sharedList{provenance.ReportFormat, slice.Map(all, reportShared)}, nil
}

func (l sharedList) WriteText(w io.Writer, width int) error {
	return table.Write(w, []string{"Session", "Started", "What", "State"}, slice.Map(l.Sessions, func(s sharedSession) []string {
		return []string{provenance.ShortID(s.ID), s.fact.Start.Format(timeLayout), title(s.fact), string(s.State)}
	}), width)
}
