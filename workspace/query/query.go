// Package query answers read-only SQL over a workspace's provenance and its named datasets.
//
// Each query gets a private SQLite connection. The provenance database is attached to it read-only,
// behind the views of views.sql. Records and their lineage have no rows there, so they are virtual
// tables, which decode only what a query's conditions leave. An authorizer refuses all but reading.
package query

import (
	"context"
	"database/sql"
	"errors"

	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/workspace"
)

// Options say what a query sees.
type Options struct {
	// Session, if set, names the only session that the views show.
	Session string
	// Current is the id of the session whose datasets come first, and that :session stands for.
	// The default is Session, or else the last.
	Current string
	// Limit is the most rows that Run returns; 0 is all.
	Limit int
}

// Rows is the answer to a query, a row at a time.
type Rows struct {
	Columns []string // no two are the same

	connection *connection
	release    func()
	rows       *sql.Rows
	values     []any
	into       []any
}

// Start begins to answer one statement, until ctx ends. The rows must be closed.
func Start(ctx context.Context, w *workspace.Workspace, text string, options Options) (*Rows, error) {
	statement, err := parse(text)
	if err != nil {
		return nil, err
	}
	c, err := connect(ctx, w, options)
	if err != nil {
		return nil, err
	}
	release, err := c.interruptAtEnd()
	var rows *sql.Rows
	if err == nil {
		rows, err = c.query(statement)
	}
	if err != nil {
		release()
		return nil, errors.Join(c.explain(err), c.close())
	}
	names, _ := rows.Columns() // it fails only once they are closed
	r := &Rows{Columns: records.Distinct(names), connection: c, release: release, rows: rows, values: make([]any, len(names))}
	for i := range r.values {
		r.into = append(r.into, &r.values[i])
	}
	return r, nil
}

// Each visits the rows. A value is nil, an int64, a float64 or a string; the slice is used again.
func (r *Rows) Each(visit func(row []any) error) error {
	for r.rows.Next() {
		if err := r.rows.Scan(r.into...); err != nil {
			return r.connection.explain(err)
		}
		for i, value := range r.values {
			if blob, ok := value.([]byte); ok {
				r.values[i] = string(blob)
			}
		}
		if err := visit(r.values); err != nil {
			return err
		}
	}
	return r.connection.explain(r.rows.Err())
}

// Notes returns what a person should know of the rows so far, such as that a dataset is not whole.
func (r *Rows) Notes() []string { return r.connection.notes }

// Close frees the connection.
func (r *Rows) Close() error {
	_ = r.rows.Close() // Each has told of any failure
	r.release()
	return r.connection.close()
}

// Result is a whole answer.
type Result struct {
	Columns   []string
	Rows      [][]any
	Truncated bool // whether there were more rows than the limit
	Notes     []string
}

// Run answers one statement, with at most options.Limit rows.
func Run(ctx context.Context, w *workspace.Workspace, text string, options Options) (Result, error) {
	rows, err := Start(ctx, w, text, options)
	if err != nil {
		return Result{}, err
	}
	result, err := rows.Collect(options.Limit)
	return result, errors.Join(err, rows.Close())
}

// Collect reads at most limit rows, or all if that is 0.
func (r *Rows) Collect(limit int) (Result, error) {
	result, enough := Result{Columns: r.Columns}, errors.New("enough")
	err := r.Each(func(row []any) error {
		if result.Truncated = limit > 0 && len(result.Rows) == limit; result.Truncated {
			return enough
		}
		result.Rows = append(result.Rows, append([]any(nil), row...))
		return nil
	})
	if err != nil && !result.Truncated {
		return Result{}, err
	}
	result.Notes = r.Notes()
	return result, nil
}
