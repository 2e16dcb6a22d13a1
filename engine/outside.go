package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"sync"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// Every reader lists and opens its inputs through this file, and every saver saves through it. That
// puts them on record, and lets a replay or a resumed session have them from there.

// Past is a record of the outside world, which an engine believes before the world itself.
type Past interface {
	// Answer returns what a cell was told.
	Answer(cell int, question string) (json.RawMessage, bool)
	// Input returns what a dataset, or else a cell, read under a name. It is then in the engine's store.
	Input(ctx context.Context, cell, dataset int, name string) (store.Imported, bool, error)
}

// Answer is the outcome of a look at the outside world, such as the files that a pattern matched.
type Answer struct {
	Question string          `json:"question"`
	Value    json.RawMessage `json:"value"`
}

// outside is what a session knows of its dealings with the world.
type outside struct {
	mu      sync.Mutex
	past    Past
	answers []Answer
	written map[string]store.Digest // by recorded path; zero until the cell that writes it has ended
	noted   map[noted]bool          // in this cell
	scratch []string                // the temporary files and folders that cells have made
}

// Believe makes the engine take from past whatever that knows.
func (e *Engine) Believe(past Past) {
	e.outside.mu.Lock()
	defer e.outside.mu.Unlock()
	e.outside.past = past
}

func (e *Engine) whereabouts() (cell int, past Past) {
	cell = e.scope().Cell
	e.outside.mu.Lock()
	defer e.outside.mu.Unlock()
	return cell, e.outside.past
}

// Ask sets what answer points to from the past, or else has look set it, and records it as JSON.
// Equal questions in one cell get their answers in order.
func (e *Engine) Ask(question string, answer any, look func() error) error {
	question = secret.ScrubName(confine.Outside(question))
	cell, past := e.whereabouts()
	if past != nil {
		if value, known := past.Answer(cell, question); known {
			return json.Unmarshal(value, answer)
		}
	}
	if err := look(); err != nil || !e.tracing() || e.scope().job { // only cells are replayed
		return err
	}
	value, err := json.Marshal(answer)
	e.outside.mu.Lock()
	defer e.outside.mu.Unlock()
	e.outside.answers = append(e.outside.answers, Answer{question, value})
	return err
}

// Match returns the files that a pattern names, as source.Match does.
func (e *Engine) Match(pattern string) (paths []string, err error) {
	var found [][]byte // since a name need not be UTF-8
	err = e.Ask(fmt.Sprintf("match %q", pattern), &found, func() error {
		matched, err := e.match(pattern)
		slices.Sort(matched)
		for _, path := range slices.Compact(matched) {
			found = append(found, []byte(path))
		}
		return err
	})
	for _, path := range found {
		paths = append(paths, string(path))
	}
	return paths, err
}

func (e *Engine) match(pattern string) ([]string, error) {
	if remote.Is(pattern) {
		return source.MatchRemote(e.scope().ctx, pattern)
	}
	return confine.Glob(pattern, source.Match)
}

// resolve finds the files of a template.
func (e *Engine) resolve(ctx context.Context, t filegroup.Template) (filegroup.Template, error) {
	return t.ResolveBy(ctx, e.Settings().Root(), e.Ask)
}

// Input puts a user's file into the store, or pins it, as an input of d. d is nil while it is
// being declared.
func (e *Engine) Input(ctx context.Context, d *Dataset, path string) (store.Imported, error) {
	absolute, err := filepath.Abs(path)
	if remote.Is(path) {
		absolute = remote.Public(path)
	} else if err != nil {
		return store.Imported{}, err
	}
	s := e.Settings()
	return e.Fetch(ctx, d, filegroup.Recorded(s.Root(), absolute), func() (store.Imported, error) {
		return e.store.Import(ctx, confine.Reading(path), s.PinAbove)
	})
}

// Fetch is Input for what is not a local file: get puts it into the store, unless the past has it.
func (e *Engine) Fetch(ctx context.Context, d *Dataset, name string, get func() (store.Imported, error)) (in store.Imported, err error) {
	cell, past := e.whereabouts()
	fact := provenance.Evidence{Cell: cell, Kind: provenance.Input, Name: secret.ScrubName(name)}
	if d != nil {
		fact.Dataset = d.id.Number
	}
	known := false
	if past != nil {
		in, known, err = past.Input(ctx, cell, fact.Dataset, fact.Name)
	}
	if !known && err == nil {
		in, err = get()
	}
	if err == nil {
		e.recordRead(fact, in)
	}
	return in, err
}

func (e *Engine) recordRead(fact provenance.Evidence, in store.Imported) {
	e.outside.mu.Lock()
	if digest, own := e.outside.written[fact.Name]; own && (digest.IsZero() || digest == in.Digest) {
		fact.Kind = provenance.Reread
	}
	e.outside.mu.Unlock()
	fact.Digest, fact.Size, fact.Mode, fact.Pinned = in.Digest, in.Size, in.Mode, in.Pinned
	e.recordEvidence(fact)
}

func (e *Engine) recordEvidence(fact provenance.Evidence) {
	if fact.Session = e.session.ID; e.tracing() {
		e.recorder.Evidence(fact)
	}
}

// saveStream saves one file for the user. Give what it returns to recordSaved.
func (a *action) saveStream(path string, overwrite bool, write func(io.Writer) error) (filegroup.SavedFile, error) {
	return filegroup.SaveStream(a.ctx, a.engine.store, path, filegroup.SaveOptions{Overwrite: overwrite}, write)
}

// noteWritten remembers that the session itself wrote a file.
func (e *Engine) noteWritten(name string, digest store.Digest) {
	e.outside.mu.Lock()
	defer e.outside.mu.Unlock()
	e.outside.written[name] = digest
}
