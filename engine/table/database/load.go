package database

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/provenance"
)

// Load says what to read of a collection. It is plain data.
type Load struct {
	Collection string
	// Clauses choose columns by their tags. None chooses all.
	Clauses [][]string `json:",omitempty"`
	// Where lists conditions that every row will be put to afterwards, so that documents that are
	// sure to fail need not be fetched.
	Where []table.Expr `json:",omitempty"`
	// Implied is like Where, but counts only if the columns are declared. Otherwise they come from the
	// documents, and would depend on it.
	Implied []table.Expr `json:",omitempty"`
	// Used, unless nil, names the only columns that will be looked at. It too counts only if they are declared.
	Used []string `json:",omitempty"`
}

// NarrowedFor returns a load whose rows give an operation the same result, and whether it fetches less.
func (l Load) NarrowedFor(op table.Op) (_ Load, narrower bool) {
	switch {
	case len(l.Where) > 0:
	case op.Name == "Where":
		l.Implied = op.Exprs
	case op.Name == "Select":
		for _, e := range op.Exprs {
			l.Used = termOf(e).columns(l.Used)
		}
	}
	return l, len(l.Implied)+len(l.Used) > 0
}

// used returns the columns that the load's names are, or lie within. If one is not there it returns
// all, so that the mistake is reported with the nearest right name.
func (l Load) used(columns table.Schema) table.Schema {
	holds := func(f table.Field, name string) bool { return name == f.Name || strings.HasPrefix(name, f.Name+".") }
	for _, name := range l.Used {
		if !slices.ContainsFunc(columns, func(f table.Field) bool { return holds(f, name) }) {
			return columns
		}
	}
	return slices.DeleteFunc(slices.Clone(columns), func(f table.Field) bool {
		return l.Used != nil && !slices.ContainsFunc(l.Used, func(name string) bool { return holds(f, name) })
	})
}

const snapshotFormat = 1

// header is the first line of a snapshot. docs/formats/provenance.md describes the rest.
type header struct {
	Format  int          `json:"format"`
	Columns table.Schema `json:"columns"` // null unless they are declared
}

var errEnough = errors.New("enough")

// Snapshot writes what a load reads. count is told of each document.
func (db *DB) Snapshot(ctx context.Context, load Load, to io.Writer, notice func(string), count func()) error {
	chosen, err := db.selectColumns(ctx, load.Collection, load.Clauses)
	if err != nil {
		return err
	}
	var q query
	if chosen.described {
		q.columns, load.Where = load.used(chosen.columns), slices.Concat(load.Where, load.Implied)
	}
	q.where = conditions(load.Where, q.columns)
	out := bufio.NewWriterSize(to, 256<<10)
	if err := json.NewEncoder(out).Encode(header{snapshotFormat, q.columns}); err != nil {
		return err
	}
	var line []byte
	documents := 0
	write := func(d document.Object) error {
		documents++
		count()
		body := document.AppendJSON(nil, d)
		id := "(document " + strconv.Itoa(documents) + ")" // a file's documents may have none
		if value := d.Get("_id"); value != nil {
			id = idText(plain(value))
		}
		line = append(append(provenance.AppendDocumentID(line[:0], id), body...), '\n')
		if _, err := out.Write(line); err != nil || !q.first {
			return err
		}
		return errEnough
	}
	err = db.find(ctx, load.Collection, q, write)
	if err == nil && documents == 0 && !chosen.described {
		q = query{first: true} // to show which columns there are
		if err = db.find(ctx, load.Collection, q, write); err == nil {
			err = db.mustExist(ctx, load.Collection)
		}
	}
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	db.remark(load, chosen, notice)
	return out.Flush()
}

// remark tells where the columns are not those that a user would expect.
func (db *DB) remark(load Load, chosen selection, notice func(string)) {
	switch {
	case !chosen.described && len(load.Clauses) > 0:
		notice(fmt.Sprintf("%s does not describe %q, so its fields have no tags and all of them are loaded", db.descriptions, load.Collection))
	case chosen.described && len(chosen.columns) == 0:
		notice(fmt.Sprintf("no field of %q has the tags %q, so the table has no columns", load.Collection, load.Clauses))
	case len(chosen.unsupported) > 0 && load.Used == nil:
		notice(fmt.Sprintf("%s: no column has the declared type of %s, which is left out", load.Collection, strings.Join(chosen.unsupported, ", ")))
	}
}
