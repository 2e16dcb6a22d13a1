package query

import (
	"context"
	"database/sql"
	_ "embed" // for the views
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	driver "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/workspace"
)

//go:embed views.sql
var viewDefinitions string

const longestValue = 256 << 20

// connection serves one query.
type connection struct {
	ctx      context.Context
	pool     *sql.DB
	conn     *sql.Conn
	reader   *records.Reader
	sessions []provenance.Session // those shown: the current one, then the newest first
	tables   []*virtualTable

	statement statement
	notes     []string
	failure   error // of a virtual table, of which SQLite keeps only the text
}

func connect(ctx context.Context, w *workspace.Workspace, options Options) (*connection, error) {
	sessions, err := w.DB.Sessions(ctx)
	if err != nil {
		return nil, err
	}
	if options.Session != "" {
		only, err := w.Session(ctx, options.Session)
		if err != nil {
			return nil, err
		}
		sessions = []provenance.Session{only}
	}
	if i := slices.IndexFunc(sessions, func(s provenance.Session) bool { return s.ID == options.Current }); i > 0 {
		sessions = slices.Concat(sessions[i:i+1], sessions[:i], sessions[i+1:])
	}
	c := &connection{ctx: ctx, sessions: sessions, reader: records.NewReader(ctx, w.DB, w.Store, engine.Reread)}
	// Without _dqs, a mistyped name in double quotes would silently be taken for a string.
	if c.pool, err = sql.Open(driverName(), "file::memory:?_dqs=0&_pragma=busy_timeout(60000)"); err != nil {
		return nil, err
	}
	if c.conn, err = c.pool.Conn(ctx); err != nil {
		return nil, errors.Join(err, c.pool.Close())
	}
	if err := c.setUp(w.DB.ReadOnlyURI()); err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

func (c *connection) exec(statement string, args ...any) error {
	_, err := c.conn.ExecContext(c.ctx, statement, args...)
	return err
}

// setUp attaches data before raw, so that a dataset hides an inner table of its name.
func (c *connection) setUp(database string) error {
	err := errors.Join(
		c.exec("ATTACH ':memory:' AS data; CREATE TEMP TABLE _shown (id TEXT PRIMARY KEY, state TEXT)"),
		c.exec("ATTACH ? AS raw", database))
	for _, s := range c.sessions {
		if err == nil {
			err = c.exec("INSERT INTO _shown VALUES (?, ?)", s.ID, string(s.State))
		}
	}
	if err != nil {
		return err
	}
	if _, err := driver.Limit(c.conn, codes.SQLITE_LIMIT_LENGTH, longestValue); err != nil {
		return err
	}
	return errors.Join(c.exec(viewDefinitions), c.create("temp.lineage", c.lineageTable()), c.create("temp.records", c.recordsTable()))
}

func (c *connection) close() error {
	err := errors.Join(c.conn.Close(), c.pool.Close(), c.reader.Close())
	for _, t := range c.tables {
		t.forget()
	}
	return err
}

func (c *connection) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(c.notes, note) {
		c.notes = append(c.notes, note)
	}
}

func (c *connection) query(s statement) (*sql.Rows, error) {
	c.statement = s
	if err := c.createDatasets(s); err != nil {
		return nil, err
	}
	if err := c.conn.Raw(func(conn any) error { return conn.(driver.AuthorizerRegisterer).RegisterAuthorizer(onlyReading) }); err != nil {
		return nil, err
	}
	var current any
	if len(c.sessions) > 0 {
		current = c.sessions[0].ID
	}
	return c.conn.QueryContext(c.ctx, s.text, sql.Named("session", current))
}

func onlyReading(action driver.AuthorizerActionCode, first, _, _, _ string) driver.AuthorizerReturnCode {
	switch action {
	case driver.AuthSelect, driver.AuthRead, driver.AuthFunction, driver.AuthRecursive:
		return driver.AuthorizerOK
	case driver.AuthPragma:
		if strings.EqualFold(first, "table_info") || strings.EqualFold(first, "table_xinfo") {
			return driver.AuthorizerOK
		}
	}
	return driver.AuthorizerDeny
}

// explain words an error of SQLite's for a person.
func (c *connection) explain(err error) error {
	var failure *driver.Error
	switch {
	case err == nil:
		return nil
	case c.ctx.Err() != nil:
		return c.ctx.Err()
	case c.failure != nil:
		return c.failure
	case strings.Contains(err.Error(), "missing") && !errors.As(err, &failure):
		return fmt.Errorf("%w; the only parameter is :session", err)
	case !errors.As(err, &failure):
		return err
	}
	message := regexp.MustCompile(`^SQL logic error: | \(\d+\)$`).ReplaceAllString(failure.Error(), "")
	if failure.Code()&0xff == codes.SQLITE_AUTH || strings.Contains(message, "not authorized") || strings.Contains(message, "cannot modify") {
		return errReadOnly
	}
	if name, found := strings.CutPrefix(message, "no such table: "); found {
		return fmt.Errorf("there is no view or named dataset %q%s", name, c.hintAtView(name))
	}
	if name, found := strings.CutPrefix(message, "no such column: "); found {
		return errors.New(message + c.hintAtColumn(name))
	}
	return errors.New(message)
}

func (c *connection) hintAtView(name string) string {
	var names []string
	for _, v := range builtIn() {
		names = append(names, v.Name)
	}
	named, _ := c.named() // a hint may be left out
	for _, d := range named {
		names = append(names, d.Name)
	}
	if hint := spell.Hint(name, names); hint != "" {
		return hint
	}
	return "; without a query, they are listed"
}

func (c *connection) hintAtColumn(name string) string {
	var names []string
	for _, word := range slices.Compact(slices.Sorted(slices.Values(c.statement.words))) {
		columns, _ := c.columnsOf(word) // a hint may be left out
		names = append(names, columns...)
	}
	if hint := spell.Hint(name[strings.LastIndex(name, ".")+1:], names); hint != "" || len(names) == 0 {
		return hint
	}
	return "; the columns are " + strings.Join(names, ", ")
}
