package checkpoint

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// past is a Record as an engine.Past.
type past struct {
	fetch  func(context.Context, provenance.Evidence) error
	inputs map[string][]provenance.Evidence

	mu      sync.Mutex
	answers map[asked][]json.RawMessage
	loose   bool
}

type asked struct {
	cell     int
	question string
}

// Past returns the outside world as the session saw it. fetch puts an input into the store of the
// engine that asks. With loose, a cell that was never told something gets what an earlier one was.
func (r *Record) Past(loose bool, fetch func(context.Context, provenance.Evidence) error) engine.Past {
	p := &past{fetch: fetch, loose: loose, inputs: map[string][]provenance.Evidence{}, answers: map[asked][]json.RawMessage{}}
	for _, e := range r.Evidence {
		if e.Kind == provenance.Input {
			p.inputs[e.Name] = append(p.inputs[e.Name], e)
		}
	}
	for number, c := range r.Points {
		for _, answer := range c.Answers {
			key := asked{number, answer.Question}
			p.answers[key] = append(p.answers[key], answer.Value)
		}
	}
	return p
}

func (p *past) Answer(cell int, question string) (json.RawMessage, bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	key := asked{cell, question}
	for p.loose && key.cell > 1 && p.answers[key] == nil {
		key.cell--
	}
	values := p.answers[key]
	if len(values) == 0 {
		return nil, false
	}
	if len(values) > 1 {
		p.answers[key] = values[1:]
	}
	return values[0], true
}

func (p *past) Input(ctx context.Context, cell, dataset int, name string) (store.Imported, bool, error) {
	reads := p.inputs[name]
	i := slices.IndexFunc(reads, func(e provenance.Evidence) bool { return e.Dataset == dataset && (dataset != 0 || e.Cell == cell) })
	if i < 0 && p.loose {
		i = slices.IndexFunc(reads, func(e provenance.Evidence) bool { return e.Cell == cell })
	}
	if i < 0 {
		return store.Imported{}, false, nil
	}
	e := reads[i]
	return store.Imported{Digest: e.Digest, Size: e.Size, Mode: e.Mode, Pinned: e.Pinned}, true, p.fetch(ctx, e)
}
