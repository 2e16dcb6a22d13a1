//go:build cell

package sci

// This file stands in for compiled.go when the interpreter runs this package from its source.

import (
	"github.com/scishell/scishell/engine"
)

// live is set by the session that embeds the interpreter.
var live **engine.Engine

// sc is the live session.
var sc = &Session{engine: live}

// The interpreter closes functions and gives failures their place.

func unary[T, U any](f func(T) U) any { return f }

func binary[A, T any](f func(A, T) A) any { return f }

func failure(err error) error { return engine.Placed(err) }
