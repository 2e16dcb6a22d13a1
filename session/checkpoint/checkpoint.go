// Package checkpoint is what a session keeps after each cell, beyond the cell's text and output:
// enough to run the cell again as it ran, to tell which cells it needs, and to go on from it
// without running it. docs/formats/checkpoint.md describes the format.
package checkpoint

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
)

const (
	version = 1
	// headName is the name of the evidence that holds a Cell. Its larger blobs go by their digests.
	headName = "cell"
)

// Cell is one checkpoint.
type Cell struct {
	Version int `json:"version"`

	// The surroundings at the end of the cell.
	Root      string `json:"root"`
	Dir       string `json:"dir"`
	ScriptDir string `json:"script_dir"`
	Width     int    `json:"width,omitempty"` // of the terminal
	Echo      bool   `json:"echo,omitempty"`
	Resumed   bool   `json:"resumed,omitempty"` // it was the first after a resume

	Defined  bool            `json:"defined"`            // its names became visible
	Uses     []int           `json:"uses,omitempty"`     // the cells whose names it uses
	Extends  []int           `json:"extends,omitempty"`  // those to whose types it adds methods
	Mentions []string        `json:"mentions,omitempty"` // variables, by id
	Changes  []string        `json:"changes,omitempty"`  // those that it changed, or may have
	Answers  []engine.Answer `json:"answers,omitempty"`
	Declared int             `json:"declared"` // the session's datasets so far

	// Only the same build can read the blobs of Calls and Variables.
	Build  string       `json:"build"`
	Calls  []Call       `json:"calls,omitempty"`
	Groups map[int]Blob `json:"groups,omitempty"` // of the datasets of file groups that it completed

	// Variables are all there are if Whole is set. Otherwise they replace those of the checkpoint
	// before that have the same first id, and Dropped has the first ids of those that are no more.
	Variables []Variables `json:"variables,omitempty"`
	Dropped   []string    `json:"dropped,omitempty"`
	Whole     bool        `json:"whole,omitempty"`
}

// Call is a call of the engine that declared or marked a dataset.
type Call struct {
	Declared int            `json:"declared"` // the datasets before it
	Dataset  int            `json:"dataset"`  // the one that it gave or marked
	At       place.Position `json:"at"`
	Section  string         `json:"section,omitempty"`
	Blob
	// Type is that of the dataset's records, if the call is lost. Recorded values can then stand in for it.
	Type []byte `json:"type,omitempty"`
}

// Variables is one variable, or several that share memory.
type Variables struct {
	IDs []string `json:"ids"`
	Blob
}

// Record is all that is needed of a session to run or continue it.
type Record struct {
	Session  provenance.Session
	Cells    []provenance.Cell
	Points   map[int]*Cell // by number; a cell that was killed has none
	Evidence []provenance.Evidence
	DB       *sqlite.DB
	Store    *store.Store
}

// Save records c as the checkpoint of a cell.
func (c *Cell) Save(e *engine.Engine, cell int) error {
	put := func(name string, data []byte) (store.Digest, error) {
		digest, err := e.Store().Put(data)
		if name == "" {
			name = digest.String()
		}
		if err == nil {
			e.Recorder().Evidence(provenance.Evidence{
				Session: e.ID(), Cell: cell, Kind: provenance.Checkpoint, Name: name, Digest: digest, Size: int64(len(data)),
			})
		}
		return digest, err
	}
	var err error
	move := func(b *Blob) {
		if len(b.Data) > inlineLimit && err == nil {
			b.Digest, err = put("", b.Data)
			b.Data = nil
		}
	}
	for i := range c.Calls {
		move(&c.Calls[i].Blob)
	}
	for i := range c.Variables {
		move(&c.Variables[i].Blob)
	}
	for number, b := range c.Groups {
		move(&b)
		c.Groups[number] = b
	}
	if c.Version = version; err != nil {
		return err
	}
	data, err := json.Marshal(c)
	if err == nil {
		_, err = put(headName, data)
	}
	return err
}

// Load reads the record of a session.
func Load(ctx context.Context, db *sqlite.DB, st *store.Store, session provenance.Session) (*Record, error) {
	return load(ctx, db, st, session, true)
}

// LoadPresent is Load without the checkpoints that are not in the store, as those of a shared session may not be.
func LoadPresent(ctx context.Context, db *sqlite.DB, st *store.Store, session provenance.Session) (*Record, error) {
	return load(ctx, db, st, session, false)
}

func load(ctx context.Context, db *sqlite.DB, st *store.Store, session provenance.Session, whole bool) (r *Record, err error) {
	r = &Record{Session: session, Points: map[int]*Cell{}, DB: db, Store: st}
	if r.Cells, err = db.Cells(ctx, session.ID); err != nil {
		return nil, err
	}
	if r.Evidence, err = db.Evidence(ctx, session.ID); err != nil {
		return nil, err
	}
	for _, e := range r.Evidence {
		if e.Kind != provenance.Checkpoint || e.Name != headName {
			continue
		}
		c := new(Cell)
		data, err := st.Get(e.Digest)
		if errors.Is(err, store.ErrMissing) && !whole {
			continue
		} else if err == nil {
			err = json.Unmarshal(data, c)
		}
		if c.Version > version {
			err = fmt.Errorf("it has format %d, newer than this program's %d; upgrade scishell", c.Version, version)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot read the record of cell %d of session %s: %w", e.Cell, provenance.ShortID(session.ID), err)
		}
		r.Points[e.Cell] = c
	}
	return r, nil
}

// Last returns the latest checkpoint, with all its variables. It is empty if there is none.
func (r *Record) Last() *Cell {
	last, variables := Cell{}, map[string]Variables{}
	for _, number := range slices.Sorted(maps.Keys(r.Points)) {
		if last = *r.Points[number]; last.Whole {
			clear(variables)
		}
		for _, id := range last.Dropped {
			delete(variables, id)
		}
		for _, v := range last.Variables {
			variables[v.IDs[0]] = v
		}
	}
	last.Variables, last.Dropped, last.Whole = nil, nil, true
	for _, id := range slices.Sorted(maps.Keys(variables)) {
		last.Variables = append(last.Variables, variables[id])
	}
	return &last
}

// Needs returns, in order, some cells and all before them that can have shaped what they do: by
// defining their names, changing their variables, or adding methods to their types.
func (r *Record) Needs(cells ...int) []int {
	needed := map[int]bool{}
	for _, cell := range cells {
		needed[cell] = true
	}
	for size := 0; size != len(needed); {
		size = len(needed)
		last, mentioned := slices.Max(slices.Collect(maps.Keys(needed))), map[string]bool{}
		for number, c := range r.Points {
			if !needed[number] {
				continue
			}
			for _, used := range c.Uses {
				needed[used] = true
			}
			for _, id := range c.Mentions {
				mentioned[id] = true
			}
		}
		for number, c := range r.Points {
			if number < last && (slices.ContainsFunc(c.Changes, func(id string) bool { return mentioned[id] }) ||
				slices.ContainsFunc(c.Extends, func(cell int) bool { return needed[cell] })) {
				needed[number] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(needed))
}
