//go:build !desktop

package gui

import "context"

// Run would show the window.
func Run(context.Context, Configure) error { return ErrAbsent }
