// Package place names positions in users' code and ties errors to them.
package place

import (
	"fmt"
	"strconv"
)

// Position is a point in a script or cell. Line and Column count from 1; zero means unknown.
type Position struct {
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column,omitempty"`
}

// Known reports whether p points anywhere.
func (p Position) Known() bool { return p.Line > 0 }

// String gives file:line:column, less the parts that are unknown.
func (p Position) String() string {
	text := p.File
	if p.Line > 0 {
		text += ":" + strconv.Itoa(p.Line)
	}
	if p.Line > 0 && p.Column > 0 {
		text += ":" + strconv.Itoa(p.Column)
	}
	return text
}

// Error is a failure with the place in the user's code that is to blame.
// Operations of package sci fail by panicking with one.
type Error struct {
	At  Position
	Err error
}

// Errorf formats a failure at a position.
func Errorf(at Position, format string, args ...any) *Error {
	return &Error{At: at, Err: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string {
	if !e.At.Known() {
		return e.Err.Error()
	}
	return e.At.String() + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }
