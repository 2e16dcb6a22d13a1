package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"syscall"
	"time"

	"github.com/scishell/scishell/filegroup/history"
	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/filegroup/task"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// GCOptions says which sessions to drop. A nil limit does not apply, and with none, none is dropped.
type GCOptions struct {
	OlderThan *time.Duration // drop the sessions that ended longer ago
	MaxSize   *int64         // drop the oldest until the workspace is no larger
	Keep      *int           // never drop this many of the newest; on its own, drop all others
	DryRun    bool

	Repository string // the git history
}

type gcReport struct {
	Format   int      `json:"format"`
	DryRun   bool     `json:"dry_run"`
	Freed    int64    `json:"freed_bytes"`
	Dropped  []string `json:"dropped_sessions"`
	Kept     int      `json:"kept_sessions"`
	Objects  int      `json:"objects"`
	Entries  int      `json:"entries"`
	Branches int      `json:"branches"`
	Parts    struct {
		Store   int64 `json:"store"`
		History int64 `json:"history"`
		Scratch int64 `json:"scratch"`
		Failed  int64 `json:"failed"`
	} `json:"freed_bytes_by_part"`
	Notes []string `json:"notes"`

	sessions []provenance.Session
	limited  bool
}

// collector is one run of gc.
type collector struct {
	*Workspace
	GCOptions
	survey   *store.Collection
	failed   map[string]int64     // the size of each session's kept task folders
	sessions []provenance.Session // newest first
	now      time.Time
	report   gcReport
}

// retention is a choice of what stays.
type retention struct {
	kept, dropped []string // newest first
	ancestors     int      // how many are kept only for the sake of others
	roots         store.Roots
}

// GC drops sessions as the options say, and frees all that no remaining session refers to. Running
// sessions, and those whose datasets a remaining one reuses, always stay.
func (w *Workspace) GC(ctx context.Context, options GCOptions) (Report, error) {
	c := &collector{Workspace: w, GCOptions: options, now: time.Now(), failed: map[string]int64{}}
	c.report = gcReport{
		Format: provenance.ReportFormat, DryRun: c.DryRun, Notes: []string{},
		limited: c.OlderThan != nil || c.MaxSize != nil || c.Keep != nil,
	}
	c.sweepScratch()
	// What exists is listed before the sessions are, so that nothing listed has an owner that is not.
	var err error
	if c.survey, err = w.Store.StartCollection(ctx); err != nil {
		return nil, err
	}
	defer c.survey.Close()
	folders, _ := os.ReadDir(c.failedFolder(""))
	for _, folder := range folders {
		c.failed[folder.Name()] = treeSize(c.failedFolder(folder.Name()))
	}
	if c.sessions, err = w.DB.Sessions(ctx); err != nil {
		return nil, err
	}
	plan, err := c.plan(ctx)
	if err == nil {
		err = c.carryOut(ctx, plan)
	}
	if err != nil {
		return nil, err
	}
	parts := c.report.Parts
	c.report.Freed, c.report.sessions = parts.Store+parts.History+parts.Scratch+parts.Failed, c.sessions
	return c.report, nil
}

func (c *collector) failedFolder(session string) string {
	return filepath.Join(c.Dir, "failed", session)
}

func (c *collector) note(format string, args ...any) {
	c.report.Notes = append(c.report.Notes, fmt.Sprintf(format, args...))
}

func (c *collector) sweepScratch() {
	tmp := filepath.Join(c.Dir, "tmp")
	sizes := map[string]int64{}
	for _, folder := range task.Abandoned(tmp) {
		sizes[folder] = treeSize(folder)
	}
	if !c.DryRun {
		task.Sweep(tmp)
	}
	for folder, bytes := range sizes {
		if c.report.Parts.Scratch += bytes; !c.DryRun {
			c.report.Parts.Scratch -= treeSize(folder)
		}
	}
}

func (c *collector) plan(ctx context.Context) (retention, error) {
	finished := slices.DeleteFunc(slices.Clone(c.sessions), func(s provenance.Session) bool { return s.State == provenance.Running })
	floor := 0
	if c.Keep != nil {
		floor = min(*c.Keep, len(finished))
	}
	chosen, since := finished, time.Time{}
	switch {
	case c.OlderThan != nil:
		since = c.now.Add(-*c.OlderThan)
		chosen = slices.Concat(finished[:floor], slices.DeleteFunc(slices.Clone(finished[floor:]), func(s provenance.Session) bool {
			return s.Start.Before(since) && s.End.Before(since)
		}))
	case c.Keep != nil && c.MaxSize == nil:
		chosen, since = finished[:floor], c.now
	}
	plan, err := c.retain(ctx, chosen, since)
	if err != nil || c.MaxSize == nil {
		return plan, err
	}
	remaining, err := c.remaining(ctx, plan)
	if err != nil || remaining <= *c.MaxSize {
		return plan, err
	}
	// Each session more that is kept can only add to the size, so the most that fit are found by halving.
	attempt := func(count int) (fits bool) {
		if err == nil {
			plan, err = c.retain(ctx, chosen[:count], c.now)
		}
		if err == nil {
			remaining, err = c.remaining(ctx, plan)
		}
		return remaining <= *c.MaxSize
	}
	if !attempt(floor + sort.Search(len(chosen)-floor, func(i int) bool { return !attempt(floor + i + 1) })) {
		c.note("About %s cannot be freed, so the workspace is still over the limit.", size.Format(remaining))
	}
	return plan, err
}

// retain plans to keep some finished sessions. Results made since the oldest of them began, or since
// the given time, stay too: a session that was killed or ran without provenance has not recorded all of its own.
func (c *collector) retain(ctx context.Context, chosen []provenance.Session, since time.Time) (retention, error) {
	var ids []string
	for _, s := range chosen {
		if ids = append(ids, s.ID); s.Start.Before(since) {
			since = s.Start
		}
	}
	for _, s := range c.sessions {
		if s.State == provenance.Running {
			ids = append(ids, s.ID)
		}
	}
	return c.retention(ctx, ids, since)
}

func (c *collector) retention(ctx context.Context, ids []string, since time.Time) (retention, error) {
	refs, err := c.DB.References(ctx, ids)
	if err != nil {
		return retention{}, err
	}
	maps.Copy(refs.Objects, refs.Tools)
	plan := retention{roots: store.Roots{Objects: refs.Objects, Keys: refs.TaskKeys, Since: since}, dropped: []string{}}
	plan.ancestors = len(refs.Sessions) - len(ids)
	slices.Sort(refs.Sessions)
	for _, s := range c.sessions {
		if _, needed := slices.BinarySearch(refs.Sessions, s.ID); needed {
			plan.kept = append(plan.kept, s.ID)
		} else {
			plan.dropped = append(plan.dropped, s.ID)
		}
	}
	return plan, nil
}

// remaining estimates the size of the workspace after a plan has been carried out.
func (c *collector) remaining(ctx context.Context, plan retention) (int64, error) {
	bytes := c.survey.Remaining(plan.roots)
	bytes += treeSize(filepath.Join(c.Dir, "provenance.db")) * int64(len(plan.kept)) / int64(max(1, len(c.sessions)))
	for _, session := range plan.kept {
		bytes += c.failed[session]
	}
	if !strings.HasPrefix(c.Repository, c.Dir+string(filepath.Separator)) {
		return bytes, nil
	}
	// A history that cannot shrink now is left out, or every session would be dropped in vain.
	if pruned, err := history.Prune(ctx, c.Repository, plan.dropped, plan.kept, true); err == nil && pruned.Skipped == "" {
		bytes += treeSize(c.Repository) - pruned.Bytes
	}
	return bytes, ctx.Err()
}

func (c *collector) carryOut(ctx context.Context, plan retention) error {
	// Branches go first, since once their sessions are forgotten nothing says that they are this workspace's.
	pruned, historyErr := history.Prune(ctx, c.Repository, plan.dropped, plan.kept, c.DryRun)
	if !c.DryRun && len(plan.dropped) > 0 {
		deleted, err := c.DB.Delete(ctx, plan.dropped)
		if errors.Is(err, store.ErrFull) {
			// Even forgetting takes room, so for once content goes before the records that name it.
			if err = c.sweepStore(ctx, plan); err == nil {
				deleted, err = c.DB.Delete(ctx, plan.dropped)
			}
		}
		if err != nil {
			return err
		}
		// A session that has just started may have come to need one.
		if spared := slices.DeleteFunc(slices.Clone(plan.dropped), func(id string) bool { return slices.Contains(deleted, id) }); len(spared) > 0 {
			if plan, err = c.retention(ctx, append(spared, plan.kept...), plan.roots.Since); err != nil {
				return err
			}
		}
	}
	c.report.Dropped, c.report.Kept = plan.dropped, len(plan.kept)
	if plan.ancestors > 0 {
		c.note("Kept %s past the limit, since remaining sessions reuse datasets from there.", phrase.Plural(plan.ancestors, "session"))
	}
	if err := c.sweepStore(ctx, plan); err != nil {
		return err
	}
	for session, bytes := range c.failed {
		if slices.Contains(plan.kept, session) {
			continue
		}
		if !c.DryRun {
			if err := mount.RemoveAll(c.failedFolder(session)); err != nil {
				return err
			}
		}
		c.report.Parts.Failed += bytes
	}
	c.report.Branches = pruned.Branches
	if errors.Is(store.Explain(historyErr, ""), store.ErrFull) {
		// Rewriting a pack takes room, and now there may be some.
		pruned, historyErr = history.Prune(ctx, c.Repository, plan.dropped, plan.kept, c.DryRun)
	}
	switch {
	case historyErr != nil:
		c.note("No space was freed in the history: %v.", store.Explain(historyErr, c.Repository))
	case pruned.Skipped != "":
		c.note("No space was freed in the history: %s.", pruned.Skipped)
	default:
		c.report.Parts.History = pruned.Bytes
	}
	return ctx.Err()
}

func (c *collector) sweepStore(ctx context.Context, plan retention) error {
	freed, err := c.survey.Sweep(ctx, plan.roots, c.DryRun)
	c.report.Objects += freed.Objects
	c.report.Entries += freed.Entries
	c.report.Parts.Store += freed.Bytes
	return err
}

// treeSize adds up the sizes of the files at or below a path. It does not enter mounts.
func treeSize(root string) (bytes int64) {
	var top *syscall.Stat_t
	_ = filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil
		}
		info, err := entry.Info()
		if err != nil {
			return nil
		}
		stat := info.Sys().(*syscall.Stat_t)
		if top == nil {
			top = stat
		}
		if !entry.IsDir() {
			bytes += info.Size()
		} else if stat.Dev != top.Dev {
			return fs.SkipDir
		}
		return nil
	})
	return bytes
}

func (r gcReport) WriteText(w io.Writer, width int) error {
	out := printer{w: w, width: width}
	dropped, freed := "Dropped", "Freed"
	if r.DryRun {
		dropped, freed = "Would drop", "Would free"
	}
	if len(r.Dropped) > 0 {
		out.line("%s %s, keeping %d:", dropped, phrase.Plural(len(r.Dropped), "session"), r.Kept)
		shown := r.Dropped[:min(len(r.Dropped), shownSessions)]
		for _, s := range r.sessions {
			if slices.Contains(shown, s.ID) {
				out.line("  %s", describeSession(s))
			}
		}
		if more := len(r.Dropped) - len(shown); more > 0 {
			out.line("  and %d older; --json lists them", more)
		}
	}
	var parts []string
	for i, bytes := range []int64{r.Parts.Store, r.Parts.History, r.Parts.Scratch, r.Parts.Failed} {
		if bytes > 0 {
			parts = append(parts, size.Format(bytes)+" "+[]string{"in the store", "of history", "of dead sessions' scratch", "of failed tasks' folders"}[i])
		}
	}
	if len(parts) > 0 {
		out.line("%s %s (%s).", freed, size.Format(r.Freed), strings.Join(parts, ", "))
	} else {
		out.line("%s 0 B: all that is stored is in use.", freed)
	}
	if !r.limited && r.Kept > 1 {
		out.line("To drop some of the %s, give --older-than, --keep or --max-size.", phrase.Plural(r.Kept, "session"))
	}
	for _, note := range r.Notes {
		out.line("%s", note)
	}
	return out.err
}
