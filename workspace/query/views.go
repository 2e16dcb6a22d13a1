package query

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
	"github.com/scishell/scishell/workspace"
)

// View is something to select from.
type View struct {
	Name    string   `json:"name"` // as a query must write it
	About   string   `json:"about"`
	Columns []string `json:"columns"`
}

func builtIn() []View {
	return []View{
		{Name: "sessions", About: "each run of the shell or of a script"},
		{Name: "cells", About: "each cell"},
		{Name: "datasets", About: "each step"},
		{Name: "tasks", About: "each program run, or reused, on a file group"},
		{Name: "task_files", About: "each file that a task was given or wrote"},
		{Name: "tools", About: "each executable or outside file that a task depended on"},
		{Name: "files", About: "each file that was loaded, read, made or saved"},
		{Name: "records", About: "each record of any dataset"},
		{Name: "lineage", About: "each record with each of its parents"},
	}
}

// Catalog is all that there is to select from.
type Catalog []View

// Views lists the built-in views, and then the named datasets. Session is as in Options.
func Views(ctx context.Context, w *workspace.Workspace, session string) (views Catalog, err error) {
	c, err := connect(ctx, w, Options{Session: session})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.close()) }()
	views = builtIn()
	for i := range views {
		if views[i].Columns, err = c.columnsOf(views[i].Name); err != nil {
			return nil, err
		}
	}
	named, err := c.named()
	for _, d := range named {
		v := View{Name: d.Name, About: phrase.Plural(d.Len(), "record") + " of session " + provenance.ShortID(d.ID.Session)}
		if strings.TrimLeftFunc(d.Name, inWord) != "" || d.Name[0] <= '9' {
			v.Name = quote(d.Name)
		}
		if slices.ContainsFunc(builtIn(), func(b View) bool { return strings.EqualFold(b.Name, d.Name) }) {
			v.Name = "data." + v.Name
		}
		columns, err := d.Columns()
		if v.Columns = records.Distinct(records.Names(columns)); err != nil {
			v.About += " (" + err.Error() + ")"
		}
		views = append(views, v)
	}
	return views, errors.Join(err, ctx.Err())
}

func (c *connection) columnsOf(view string) (columns []string, err error) {
	rows, err := c.conn.QueryContext(c.ctx, "SELECT name FROM pragma_table_info(?)", view)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }() // rows.Err tells the same
	for rows.Next() {
		var name string
		if err := rows.Scan(&name); err != nil {
			return nil, err
		}
		columns = append(columns, name)
	}
	return columns, rows.Err()
}

// WriteText lists each view with its columns below it.
func (views Catalog) WriteText(w io.Writer, width int) error {
	const indent = "   "
	var out strings.Builder
	for _, v := range views {
		fmt.Fprintf(&out, "%s: %s\n", display.Escape(v.Name), display.Escape(v.About))
		line := indent
		for _, word := range strings.SplitAfter(display.Escape(strings.Join(v.Columns, ", ")), " ") {
			if width > 0 && display.Width(line+word) >= width && line != indent {
				out.WriteString(strings.TrimRight(line, " ") + "\n")
				line = indent
			}
			line += word
		}
		if line != indent {
			out.WriteString(line + "\n")
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}
