// Package rich is what a cell shows, in forms that a notebook can draw and a terminal can print.
//
// Library code passes an Item and the session's standard output to Show. Behind that writer, a
// notebook gets the whole item, and anything else gets its Text.
package rich

import (
	"io"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/progress"
)

// Kind says which of an Item's fields are set.
type Kind string

// The kinds of item.
const (
	KindText     Kind = "text"
	KindError    Kind = "error"
	KindTable    Kind = "table"
	KindImage    Kind = "image"
	KindProgress Kind = "progress" // replaces the one before
)

// The streams that text comes from.
const (
	Stdout = "stdout"
	Stderr = "stderr"
	Notice = "notice" // said by scishell, and not by the cell
)

// Item is one piece of a cell's output.
type Item struct {
	Kind Kind `json:"kind"`
	// Text is the item as a terminal prints it, final line break included. Progress has none.
	Text string `json:"text"`
	// Coloured, if set, is Text for a terminal that takes colour.
	Coloured string `json:"-"`
	Stream   string `json:"stream,omitempty"`
	Error    *Error `json:"error,omitempty"`
	Table    *Table `json:"table,omitempty"`
	SVG      string `json:"svg,omitempty"`
	// Progress is nil in the item that says that the work is over.
	Progress *progress.State `json:"progress,omitempty"`
}

// Error is why a cell failed.
type Error struct {
	Message     string         `json:"message"`
	At          place.Position `json:"at,omitzero"`
	Interrupted bool           `json:"interrupted,omitempty"`
}

// Table is rows of text under a header.
type Table struct {
	Header []string   `json:"header"`
	Rows   [][]string `json:"rows"`
	Note   string     `json:"note,omitempty"` // "the first 20 of 300 records"
	// Dataset, unless 0, is the number of the dataset shown. The first column then holds records' indexes.
	Dataset int `json:"dataset,omitempty"`
}

// Image returns the item for a picture, and for the text that stands in for it.
func Image(svg, text string) Item { return Item{Kind: KindImage, SVG: svg, Text: text} }

// Tabular returns the item for a table, and for the text that stands in for it.
func Tabular(table Table, text string) Item { return Item{Kind: KindTable, Table: &table, Text: text} }

// Screen is a writer that may be able to draw items.
type Screen interface {
	io.Writer
	Show(Item) error
	// Draws reports whether more of an item than its text would be seen just now.
	Draws() bool
}

// Show gives w the item if it is a Screen, and else the item's text.
func Show(w io.Writer, item Item) error {
	if screen, ok := w.(Screen); ok {
		return screen.Show(item)
	}
	_, err := io.WriteString(w, item.Text)
	return err
}

// Draws reports whether w would draw a picture, so that none need be made in vain.
func Draws(w io.Writer) bool {
	screen, ok := w.(Screen)
	return ok && screen.Draws()
}
