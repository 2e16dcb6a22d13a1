package query

import (
	"database/sql"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	driver "modernc.org/sqlite"
	"modernc.org/sqlite/vtab"
)

// rowSource yields rows, each in a slice of its own.
type rowSource = iter.Seq2[[]any, error]

// conditions are the values that some columns must equal. They only narrow a scan: SQLite tests each
// row again, by its own rules of affinity and collation, so a scan may give more rows but never fewer.
type conditions map[int]any

// virtualTable is a table whose rows Go makes.
type virtualTable struct {
	declaration string // of its columns
	key         []int  // the columns that tell rows apart, by which SQLite merges the terms of an OR
	// rows guesses the size of a scan that has conditions on some columns.
	rows func(known []int) float64
	scan func(conditions) rowSource

	connection *connection
	handle     string
}

// The driver keeps a module for good, so there is only one, which finds its tables by handle.
var (
	tablesByHandle sync.Map
	lastHandle     atomic.Int64
)

// driverName registers a driver of our own, so that no other connection gets the module.
var driverName = sync.OnceValue(func() string {
	const name = "scishell-query"
	d := new(driver.Driver)
	_ = d.RegisterModule("scishell", module{}) // it fails only for a name that is taken
	d.MustRegisterCollationUtf8("moment", func(a, b string) int { return strings.Compare(moment(a), moment(b)) })
	sql.Register(name, d)
	return name
})

func (c *connection) create(name string, t *virtualTable) error {
	t.connection, t.handle = c, strconv.FormatInt(lastHandle.Add(1), 10)
	tablesByHandle.Store(t.handle, t)
	c.tables = append(c.tables, t)
	return c.exec(fmt.Sprintf("CREATE VIRTUAL TABLE %s USING scishell(%s)", name, t.handle))
}

func (t *virtualTable) forget() { tablesByHandle.Delete(t.handle) }

type module struct{}

func (m module) Create(ctx vtab.Context, args []string) (vtab.Table, error) {
	return m.Connect(ctx, args)
}

func (module) Connect(ctx vtab.Context, args []string) (vtab.Table, error) {
	found, _ := tablesByHandle.Load(args[len(args)-1])
	t, ok := found.(*virtualTable)
	if !ok {
		return nil, fmt.Errorf("there is no table with the handle %s", args[len(args)-1])
	}
	return t, ctx.Declare("CREATE TABLE x (" + t.declaration + ", _key TEXT HIDDEN PRIMARY KEY) WITHOUT ROWID")
}

// BestIndex asks for the value of every equality, and lists their columns as the plan.
func (t *virtualTable) BestIndex(info *vtab.IndexInfo) error {
	var known []int
	var plan []string
	for i, c := range info.Constraints {
		if c.Usable && c.Op == vtab.OpEQ && c.Column >= 0 && !slices.Contains(known, c.Column) {
			info.Constraints[i].ArgIndex = len(known)
			known, plan = append(known, c.Column), append(plan, strconv.Itoa(c.Column))
		}
	}
	info.IdxStr, info.EstimatedCost = strings.Join(plan, " "), max(1, t.rows(known))
	info.EstimatedRows = int64(info.EstimatedCost)
	return nil
}

func (t *virtualTable) Open() (vtab.Cursor, error) { return &cursor{table: t, stop: func() {}}, nil }
func (t *virtualTable) Disconnect() error          { return nil }
func (t *virtualTable) Destroy() error             { return nil }

type cursor struct {
	table *virtualTable
	next  func() ([]any, error, bool)
	stop  func()
	row   []any // nil at the end
}

func (c *cursor) Filter(_ int, plan string, values []vtab.Value) error {
	c.stop()
	where := conditions{}
	for i, field := range strings.Fields(plan) {
		column, _ := strconv.Atoi(field) // BestIndex wrote it
		if where[column] = values[i]; values[i] == nil {
			c.row = nil // nothing equals NULL
			return nil
		}
	}
	c.next, c.stop = iter.Pull2(c.table.scan(where))
	return c.Next()
}

func (c *cursor) Next() (err error) {
	if c.row, err, _ = c.next(); err != nil {
		c.table.connection.failure = err
	}
	return err
}

func (c *cursor) Column(i int) (vtab.Value, error) {
	if i < len(c.row) {
		return c.row[i], nil
	}
	var key []byte
	for _, column := range c.table.key {
		key = fmt.Append(key, c.row[column], " ")
	}
	return string(key), nil
}

//nolint:revive // the driver names it
func (c *cursor) Eof() bool             { return c.row == nil } //nolint:staticcheck // the driver names it
func (c *cursor) Rowid() (int64, error) { return 0, nil }
func (c *cursor) Close() error          { c.stop(); return nil }

// looseKey is the same for any two values that SQLite might take for equal.
func looseKey(value any) any {
	switch x := value.(type) {
	case int64:
		return float64(x)
	case bool:
		if x {
			return 1.0
		}
		return 0.0
	case []byte:
		return looseKey(string(x))
	case string:
		if number, err := strconv.ParseFloat(strings.TrimSpace(x), 64); err == nil && !math.IsNaN(number) {
			return number
		}
		return strings.ToLower(moment(strings.TrimRight(x, " ")))
	}
	return value
}

// moment completes a date or time to the form that columns have, so that a day equals its midnight.
func moment(text string) string {
	const date, midnight = len(time.DateOnly), "0000-00-00 00:00:00"
	if len(text) < date || text[4] != '-' || text[7] != '-' {
		return text
	}
	if len(text) > date && (text[date] == 'T' || text[date] == 't') {
		text = text[:date] + " " + strings.TrimRight(text[date+1:], "Zz")
	}
	return text + midnight[min(len(text), len(midnight)):]
}

// admits reports whether a column may have a value.
func (where conditions) admits(column int, value any) bool {
	wanted, bound := where[column]
	return !bound || wanted == value || looseKey(wanted) == looseKey(value)
}

// span returns the numbers that a column may have.
func (where conditions) span(column int) (first, last int) {
	if number, ok := looseKey(where[column]).(float64); ok && math.Abs(number) < 1<<53 {
		return int(number), int(number)
	}
	return 0, math.MaxInt
}

func failing(err error) rowSource { return func(yield func([]any, error) bool) { yield(nil, err) } }
