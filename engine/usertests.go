package engine

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/scishell/scishell/engine/table"
)

// mostCompared bounds the rows of a table that is compared in memory.
const mostCompared = 1_000_000

// Differences says how this table differs from the one that is wanted, as table.Differences does.
func (d *Dataset) Differences(want *Dataset, tolerance float64) (string, error) {
	gotRows, gotErr := d.allRows()
	wantRows, wantErr := want.allRows()
	if err := cmp.Or(gotErr, wantErr); err != nil {
		return "", err
	}
	return table.Differences(gotRows, wantRows, tolerance), nil
}

func (d *Dataset) allRows() (*table.Batch, error) {
	var batches []*table.Batch
	total := 0
	err := d.EachBatch(func(b *table.Batch) error {
		if total += b.Len(); total > mostCompared {
			return fmt.Errorf("%s has over %d rows, too many to compare; test on a part of it, or use AntiJoin", d.label(), mostCompared)
		}
		batches = append(batches, b)
		return nil
	})
	schema, _ := d.KnownColumns()
	return table.Concat(schema, batches...), err
}

// Site returns the file and line that the user's code has reached.
func (e *Engine) Site() string {
	at := e.scope().Site()
	return fmt.Sprintf("%s:%d", at.File, at.Line)
}

// ErrTestFailed is the failure of a test that has printed its own report.
var ErrTestFailed = errors.New("failed")

// TestFailed returns that failure for a test.
func (*Engine) TestFailed(name string) error { return fmt.Errorf("%s %w", name, ErrTestFailed) }
