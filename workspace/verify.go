package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/scishell/scishell/filegroup/history"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

// shownFindings is how many findings the text has, and how many are traced to a file's name.
const shownFindings = 20

// Verification is what Verify found.
type Verification struct {
	Format         int       `json:"format"`
	Sound          bool      `json:"sound"`
	Sessions       int       `json:"sessions"`
	Objects        int       `json:"objects"`
	Bytes          int64     `json:"bytes"`
	Entries        int       `json:"entries"`
	Freed          int       `json:"freed_objects"`
	HistoryObjects int       `json:"history_objects"`
	Damage         []finding `json:"damage"`
	Notes          []finding `json:"notes"`
}

type finding struct {
	Part    string       `json:"part"` // store, checkpoint, database or history
	Message string       `json:"message"`
	Digest  store.Digest `json:"digest,omitzero"`
	Path    string       `json:"path,omitempty"`
	Session string       `json:"session,omitempty"`
}

// Verify checks the store, the database and the history of the workspace in dir, also while sessions
// run. It does not use Open, because it must go on past a database that is damaged or not yet made.
func Verify(ctx context.Context, dir, repository string) (*Verification, error) {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no workspace at %s to verify; go to the folder where scishell ran, or give --workspace", dir)
	}
	v := &Verification{Format: provenance.ReportFormat, Damage: []finding{}, Notes: []finding{}}
	if _, err := os.Stat(filepath.Join(dir, "store")); !errors.Is(err, fs.ErrNotExist) || sqlite.Exists(dir) {
		if err := v.checkRecords(ctx, dir); err != nil {
			return nil, err
		}
	}
	git, err := history.Verify(ctx, repository)
	if err != nil {
		return nil, err
	}
	for _, problem := range git.Problems {
		v.Damage = append(v.Damage, finding{Part: "history", Message: problem.Error()})
	}
	v.HistoryObjects, v.Sound = git.Objects, len(v.Damage) == 0
	return v, nil
}

func (v *Verification) checkRecords(ctx context.Context, dir string) (err error) {
	st, err := store.Open(filepath.Join(dir, "store"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, st.Close()) }()
	db, dbErr := sqlite.OpenExisting(dir, st)
	if dbErr == nil {
		defer func() { err = errors.Join(err, db.Close()) }()
		dbErr = db.Verify(ctx)
	}
	found, err := st.Verify(ctx, func() (wanted map[store.Digest]bool, _ error) {
		if dbErr == nil {
			wanted, dbErr = v.references(ctx, db)
		}
		return wanted, ctx.Err()
	})
	if err != nil {
		return err
	}
	if dbErr != nil && !errors.Is(dbErr, sqlite.ErrNotFound) {
		v.Damage = append(v.Damage, finding{Part: "database", Message: dbErr.Error()})
	}
	v.Objects, v.Bytes, v.Entries, v.Freed = found.Checked.Objects, found.Checked.Bytes, found.Checked.Entries, found.Freed
	var checkpoints map[store.Digest]string
	if dbErr == nil && len(found.Damage) > 0 {
		checkpoints = checkpointSessions(ctx, db)
	}
	for i, damage := range found.Damage {
		f := finding{Part: "store", Message: damage.Err.Error(), Digest: damage.Digest}
		if session, is := checkpoints[f.Digest]; is { // which, unlike a result, no later run makes again
			f.Part, f.Session = "checkpoint", session
			f.Message += fmt.Sprintf("; session %s can be traced, but not resumed or replayed", provenance.ShortID(session))
		} else if dbErr == nil && i < shownFindings && !f.Digest.IsZero() {
			if seen, _ := db.FilesWith(ctx, f.Digest); len(seen) > 0 {
				f.Path, f.Session = seen[0].Path, seen[0].Session
			}
		}
		v.Damage = append(v.Damage, f)
	}
	for _, pin := range found.Pins {
		v.Notes = append(v.Notes, finding{Part: "store", Message: pin.Err.Error(), Digest: pin.Digest})
	}
	return nil
}

// checkpointSessions returns, by digest, the session of each checkpoint that can be listed.
func checkpointSessions(ctx context.Context, db *sqlite.DB) map[store.Digest]string {
	owners := map[store.Digest]string{}
	sessions, _ := db.Sessions(ctx) // the damage is reported with or without its owner
	for _, session := range sessions {
		evidence, _ := db.Evidence(ctx, session.ID)
		for _, e := range evidence {
			if e.Kind == provenance.Checkpoint {
				owners[e.Digest] = session.ID
			}
		}
	}
	return owners
}

func (v *Verification) references(ctx context.Context, db *sqlite.DB) (map[store.Digest]bool, error) {
	sessions, err := db.Sessions(ctx)
	if err != nil {
		return nil, err
	}
	v.Sessions = len(sessions)
	refs, err := db.References(ctx, slice.Map(sessions, func(s provenance.Session) string { return s.ID }))
	return refs.Objects, err
}

// WriteText implements Report.
func (v *Verification) WriteText(w io.Writer, width int) error {
	out := printer{w: w, width: width}
	list := func(label string, findings []finding) {
		for _, f := range findings[:min(len(findings), shownFindings)] {
			where := f.Part
			if f.Path != "" {
				where = fmt.Sprintf("%s: %q of session %s", f.Part, f.Path, provenance.ShortID(f.Session))
			}
			out.line("%s%s: %s", label, where, f.Message)
		}
		if more := len(findings) - shownFindings; more > 0 {
			out.line("and %d more; --json lists them", more)
		}
	}
	list("", v.Damage)
	list("note: ", v.Notes)
	out.line("Checked %s, %s (%s) and %s.", phrase.Plural(v.Sessions, "session"),
		phrase.Plural(v.Objects, "stored file"), size.Format(v.Bytes), phrase.Plural(v.HistoryObjects, "git object"))
	if v.Freed > 0 {
		out.line("Temp() has freed %s on purpose.", phrase.Plural(v.Freed, "file"))
	}
	if v.Sound {
		out.line("The workspace is sound.")
		return out.err
	}
	out.line("Found %s.", phrase.Plural(len(v.Damage), "problem"))
	has := func(part string) bool {
		return slices.ContainsFunc(v.Damage, func(f finding) bool { return f.Part == part })
	}
	if has("store") {
		out.line("Damaged content is never used. Run the script again to make it anew, or drop its sessions with `scishell gc`.")
	}
	if has("checkpoint") {
		out.line("A checkpoint cannot be made again; drop its session with `scishell gc`.")
	}
	if has("history") {
		out.line("The history is only a copy: move the repository away, and the next session starts a new one.")
	}
	return out.err
}
