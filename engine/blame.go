package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/store/record"
)

// failedOn explains a function's failure on record i of partition p of one of d's inputs.
func (a *action) failedOn(d *Dataset, input, p, i int, batch record.Batch, cause error) error {
	where := "in " + d.label()
	if d.scope.Cell > 0 {
		where += fmt.Sprintf(" of cell %d", d.scope.Cell)
	}
	if described := describeRecord(batch, i); described != "" && a.ctx.Err() == nil && !stopsNothing(cause) {
		where += described + a.sourcesOf(d.inputs[input], p, i)
	}
	return a.failure(d, cause, where)
}

// failure puts a function's failure at its own line if it has one, else at d's, and says where
// in the data it happened.
func (a *action) failure(d *Dataset, cause error, where string) error {
	if a.ctx.Err() != nil {
		return a.ctx.Err()
	}
	at := d.at
	var placed *place.Error
	if errors.As(cause, &placed) {
		cause = placed.Err
		if placed.At.Known() {
			at = placed.At
		}
	}
	return place.Errorf(at, "%w\n  %s", cause, where)
}

func describeRecord(batch record.Batch, i int) string {
	if i < 0 || i >= batch.Len() {
		return ""
	}
	return ", on the record " + batch.Type().Format(batch.At(i), longestCell)
}

// sourcesOf says which input lines a record came from, if that can be told.
func (a *action) sourcesOf(d *Dataset, p, i int) string {
	if !a.engine.tracing() {
		return "\n  (with --provenance lineage, its input file and line would be named)"
	}
	if a.engine.tracer == nil { // as on a worker
		return fmt.Sprintf(sourcesMark, d.id.Number, p, i)
	}
	if a.engine.recorder.Flush() != nil {
		return ""
	}
	sources, err := a.engine.tracer.Places(a.ctx, d.recordID(p, i))
	if err != nil {
		return ""
	}
	const shown = 3
	text := ""
	for n, source := range sources[:min(len(sources), shown)] {
		if text += ", "; n == 0 {
			text = "\n  which came from "
		}
		text += place.Position{File: source.Path, Line: source.Line}.String()
	}
	if len(sources) > shown {
		text += fmt.Sprintf(" and %d more", len(sources)-shown)
	}
	return text
}

// Placed returns what an operation of package sci panics with when it fails with err.
func Placed(err error) error {
	var placed *place.Error
	if errors.As(err, &placed) || errors.Is(err, context.Canceled) {
		return err
	}
	return &place.Error{Err: err}
}

// Caught returns the failure that a panic stands for, or nil if the panic is anything else.
func Caught(value any) error {
	var placed *place.Error
	if err, ok := value.(error); ok && errors.As(err, &placed) && !errors.Is(err, context.Canceled) && !errors.Is(err, ErrDryRun) {
		return err
	}
	return nil
}
