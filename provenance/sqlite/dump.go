package sqlite

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

// A dump is all rows of one session as lines of JSON. docs/formats/dump.md describes it.
const (
	dumpFormat  = "scishell session"
	dumpVersion = 1
)

type dumpStart struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Schema  int    `json:"schema"`
	Session string `json:"session"`
}

// dumpMark comes before the rows of a table, or with End after the last row of all.
type dumpMark struct {
	Table   string   `json:"table,omitempty"`
	Columns []string `json:"columns,omitempty"`
	End     *int     `json:"end,omitempty"`
}

type dumpBlob struct {
	Base64 []byte `json:"base64"`
}

// sessionTable is a table whose every row belongs to one session.
type sessionTable struct {
	name, owner string // owner is the column with the session's id
	columns     []string
}

// tables asks the database, so that no table can be forgotten when one is added.
func (db *DB) tables(ctx context.Context) ([]sessionTable, error) {
	return list(ctx, db, func(rows *sql.Rows, t *sessionTable) error {
		return rows.Scan(&t.name, &t.owner, scanJSON(&t.columns))
	}, `SELECT t.name, iif(t.name = 'session', 'id', 'session'), json_group_array(c.name ORDER BY c.cid)
		FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' GROUP BY t.name
		HAVING t.name = 'session' OR max(c.name = 'session') ORDER BY min(t.rowid)`)
}

// eachRow visits a session's rows in one table. The values are valid during the call.
func (t sessionTable) eachRow(ctx context.Context, tx *sql.Tx, session string, visit func(values []any) error) error {
	rows, err := tx.QueryContext(ctx, fmt.Sprintf("SELECT * FROM %s WHERE %s = ?", t.name, t.owner), session)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // rows.Err tells the same
	values, into := make([]any, len(t.columns)), make([]any, len(t.columns))
	for i := range values {
		into[i] = &values[i]
	}
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		if err := visit(values); err != nil {
			return err
		}
	}
	return rows.Err()
}

func (t sessionTable) insertion() string {
	return fmt.Sprintf(`INSERT INTO %s ("%s") VALUES (?%s)`, t.name, strings.Join(t.columns, `", "`), strings.Repeat(", ?", len(t.columns)-1))
}

// Dump writes all that is on record of one session at one moment, for ReadDump, and returns the number
// of rows. A whole copy also takes the sessions that Needed gives, and the objects that References does.
func (db *DB) Dump(ctx context.Context, session string, w io.Writer) (rows int, err error) {
	if _, err := db.Session(ctx, session); err != nil {
		return 0, err
	}
	tables, err := db.tables(ctx)
	if err != nil {
		return 0, err
	}
	tx, err := db.pool.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return 0, db.explain(err)
	}
	defer rollBack(tx)
	buffered := bufio.NewWriter(w) // it keeps its first error for Flush
	out := json.NewEncoder(buffered)
	out.SetEscapeHTML(false)
	_ = out.Encode(dumpStart{dumpFormat, dumpVersion, schemaVersion, session})
	for _, t := range tables {
		_ = out.Encode(dumpMark{Table: t.name, Columns: t.columns})
		err := t.eachRow(ctx, tx, session, func(values []any) error {
			for i, value := range values {
				switch value := value.(type) {
				case string:
					values[i] = exact(value)
				case []byte:
					values[i] = dumpBlob{value}
				}
			}
			rows++
			return out.Encode(values)
		})
		if err != nil {
			return 0, err
		}
	}
	_ = out.Encode(dumpMark{End: &rows})
	return rows, buffered.Flush()
}
