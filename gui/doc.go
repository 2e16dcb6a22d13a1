// Package gui shows the viewer in a desktop window, with Wails.
//
// The window needs cgo and WebKitGTK, so it is built only with the tags in [Tags]; without them, Run
// says so. The window calls the viewer's handler directly. Nothing listens, so there is no token.
package gui

import (
	"errors"

	"github.com/scishell/scishell/server/view"
)

// Tags are the build tags that give a window.
const Tags = "desktop,production,webkit2_41"

// ErrAbsent says that this program was built without the window.
var ErrAbsent = errors.New("this scishell was built without the desktop window")

// Configure gives the viewer's configuration for the current folder. With a workspace, that one is meant.
type Configure func(workspace string) (view.Config, error)
