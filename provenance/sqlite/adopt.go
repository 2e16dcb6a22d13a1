package sqlite

import (
	"bufio"
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/provenance"
)

// Limits on a dump, past which it is taken for damaged.
const (
	longestLine    = 256 << 20
	mostPartitions = 1 << 24
	mostRecords    = 1 << 32 // of one partition
)

// Copy is a dump that has been read and checked, and is in no workspace yet.
type Copy struct {
	// Facts holds this one session. It has no store, so its large packed columns read as empty.
	Facts   *DB
	Session provenance.Session
	Rows    int
}

func (db *DB) isCopy() bool { return db.dir == "" }

// Close frees the copy.
func (c *Copy) Close() error { return c.Facts.Close() }

// ReadDump reads what Dump wrote, and trusts none of it: a dump that is cut short, is of a newer
// format, holds rows of other sessions or has a group whose files would lie outside it is refused.
func ReadDump(ctx context.Context, r io.Reader) (*Copy, error) {
	pool, err := sql.Open("sqlite", "") // a private database, which goes to a temporary file if it grows
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(1)
	c := &Copy{Facts: &DB{pool: pool}}
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestLine)
	if err = c.readStart(lines); err == nil {
		if err = c.readRows(ctx, lines); err == nil {
			err = c.check(ctx)
		}
		if err != nil {
			err = fmt.Errorf("the record of session %s is damaged: %w", provenance.ShortID(c.Session.ID), err)
		}
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// ValidID reports whether text has the form of a session's whole id.
func ValidID(text string) bool {
	return len(text) == 16 && strings.Trim(text, "0123456789abcdef") == ""
}

func (c *Copy) readStart(lines *bufio.Scanner) error {
	var start dumpStart
	lines.Scan()
	switch err := json.Unmarshal(lines.Bytes(), &start); {
	case lines.Err() != nil:
		return lines.Err()
	case start.Format == dumpFormat && (start.Version > dumpVersion || start.Schema > schemaVersion):
		return fmt.Errorf("the session's record has format %d.%d, newer than this program's %d.%d; upgrade scishell",
			start.Version, start.Schema, dumpVersion, schemaVersion)
	case err != nil || start.Format != dumpFormat || !ValidID(start.Session):
		return errors.New("the session's record is damaged: it does not start like one")
	}
	c.Session.ID = start.Session
	return nil
}

func (c *Copy) readRows(ctx context.Context, lines *bufio.Scanner) error {
	if _, err := c.Facts.pool.ExecContext(ctx, schema); err != nil {
		return err
	}
	tables, err := c.Facts.tables(ctx)
	if err != nil {
		return err
	}
	tx, err := c.Facts.pool.Begin()
	if err != nil {
		return err
	}
	defer rollBack(tx)
	var table sessionTable
	var insert *sql.Stmt
	for ctx.Err() == nil && lines.Scan() {
		if line := lines.Bytes(); bytes.HasPrefix(line, []byte("[")) && insert != nil {
			if err := c.readRow(line, table, insert); err != nil {
				return fmt.Errorf("a row of table %s: %w", table.name, err)
			}
			continue
		}
		var mark dumpMark
		if err := json.Unmarshal(lines.Bytes(), &mark); err != nil {
			return err
		}
		if mark.End != nil {
			if *mark.End != c.Rows || lines.Scan() {
				return errors.New("its rows are not as many as it says")
			}
			return errors.Join(lines.Err(), tx.Commit())
		}
		i := slices.IndexFunc(tables, func(t sessionTable) bool { return t.name == mark.Table && slices.Equal(t.columns, mark.Columns) })
		if i < 0 {
			return fmt.Errorf("its table %.40q is not one of this program's", mark.Table)
		}
		table = tables[i]
		if insert, err = tx.Prepare(table.insertion()); err != nil {
			return err
		}
	}
	return errors.Join(errors.New("it is cut short"), lines.Err())
}

func (c *Copy) readRow(line []byte, table sessionTable, insert *sql.Stmt) error {
	var cells []json.RawMessage
	if err := json.Unmarshal(line, &cells); err != nil {
		return err
	}
	if len(cells) != len(table.columns) {
		return fmt.Errorf("it has %d values for %d columns", len(cells), len(table.columns))
	}
	values := make([]any, len(cells))
	for i, cell := range cells {
		var err error
		switch cell[0] {
		case 'n':
		case '"':
			var text exact
			err = json.Unmarshal(cell, &text)
			values[i] = string(text)
		case '{':
			var blob dumpBlob
			err = json.Unmarshal(cell, &blob)
			values[i] = blob.Base64
		default:
			var number int64
			err = json.Unmarshal(cell, &number)
			values[i] = number
		}
		if err != nil {
			return err
		}
	}
	if values[slices.Index(table.columns, table.owner)] != c.Session.ID {
		return errors.New("it belongs to another session")
	}
	c.Rows++
	_, err := insert.Exec(values...)
	return err
}

// check reads every fact as later commands will, so that none of them can fail on it.
func (c *Copy) check(ctx context.Context) error {
	db, id := c.Facts, c.Session.ID
	session, err := db.Session(ctx, id)
	if err != nil {
		return err
	}
	c.Session = session
	_, cellsErr := db.Cells(ctx, id)
	_, savedErr := db.SavedBy(ctx, id)
	_, referencesErr := db.References(ctx, []string{id})
	datasets, err := db.Datasets(ctx, id)
	if err := errors.Join(err, cellsErr, savedErr, referencesErr); err != nil {
		return err
	}
	for _, d := range datasets {
		if err := c.checkDataset(ctx, d); err != nil {
			return fmt.Errorf("dataset %d: %w", d.ID.Number, err)
		}
	}
	return nil
}

func (c *Copy) checkDataset(ctx context.Context, d provenance.Dataset) error {
	parts, partsErr := c.Facts.PartitionsAt(ctx, d.ID, nil)
	tasks, tasksErr := c.Facts.Tasks(ctx, d.ID, nil)
	if err := errors.Join(partsErr, tasksErr, c.Facts.EdgesInto(ctx, d.ID, nil, func(provenance.Edges) error { return nil })); err != nil {
		return err
	}
	if d.Partitions > mostPartitions {
		return fmt.Errorf("it claims %d partitions", d.Partitions)
	}
	var paths []string
	for _, p := range parts {
		if p.Index < 0 || p.Index >= mostPartitions || p.Count < 0 || int64(p.Count) > mostRecords || len(p.Groups) > p.Count {
			return fmt.Errorf("it claims a partition %d of %d records", p.Index, p.Count)
		}
		for _, g := range p.Groups {
			for _, f := range g.Files {
				paths = append(paths, f.Path)
			}
		}
	}
	for _, t := range tasks {
		for _, f := range slices.Concat(t.Inputs, t.Outputs) {
			paths = append(paths, f.Path)
		}
	}
	for _, path := range paths {
		if !filepath.IsLocal(path) {
			return fmt.Errorf("the path %q leads out of its group", path)
		}
	}
	return nil
}

// Adopt puts a copied session on record, all of it or none, and reports whether that changed anything.
// Its objects should be in the store by then. A session that is here already is replaced only if it had
// not ended, is not running here, and the copy has ended or has more of it.
func (db *DB) Adopt(ctx context.Context, c *Copy) (changed bool, err error) {
	tables, err := db.tables(ctx)
	if err != nil {
		return false, err
	}
	if err := db.store.Sync(); err != nil {
		return false, err
	}
	db.writing.Lock()
	defer db.writing.Unlock()
	if changed, err = db.adopt(ctx, c, tables); err != nil {
		return false, fmt.Errorf("cannot record session %s: %w", provenance.ShortID(c.Session.ID), db.explain(err))
	}
	return changed, nil
}

func (db *DB) adopt(ctx context.Context, c *Copy, tables []sessionTable) (bool, error) {
	id := c.Session.ID
	from, err := c.Facts.pool.Begin()
	if err != nil {
		return false, err
	}
	defer rollBack(from)
	tx, err := db.pool.BeginTx(ctx, nil)
	if err != nil {
		return false, err
	}
	defer rollBack(tx)
	state := provenance.Running
	if err := tx.QueryRow("SELECT state FROM session WHERE id = ?", id).Scan(&state); err != nil && !errors.Is(err, sql.ErrNoRows) {
		return false, err
	}
	if state != provenance.Running || db.alive(id) {
		return false, nil
	}
	had := 0
	for _, t := range tables {
		result, err := tx.Exec(fmt.Sprintf("DELETE FROM %s WHERE %s = ?", t.name, t.owner), id)
		if err != nil {
			return false, err
		}
		deleted, _ := result.RowsAffected() // the driver always knows
		had += int(deleted)
	}
	if c.Session.State == provenance.Running && c.Rows <= had {
		return false, nil
	}
	for _, t := range tables {
		insert, err := tx.Prepare(t.insertion())
		if err != nil {
			return false, err
		}
		err = t.eachRow(ctx, from, id, func(values []any) error {
			_, err := insert.Exec(values...)
			return err
		})
		if err != nil {
			return false, err
		}
	}
	return true, tx.Commit()
}
