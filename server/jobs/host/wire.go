// Package host runs jobs in a context, which is a live session, and is the server's line to it.
//
// A context lives in a process of its own, so that its crash harms no other, or else in the shell
// that offers it. Either way the server holds a [Link], and the two exchange the messages of
// wire.go. The process is this same program, and ends when its pipe closes.
package host

import (
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/session"
)

// App is one upload of an application.
type App struct {
	Name    string
	Dir     string // holds its files, and is new with each upload
	Program session.Program
}

// Job is a call of one of an application's functions.
type Job struct {
	ID, App, Function string
	Config            string // as JSON
}

// Progress says that a job has been found valid.
type Progress struct {
	Cell    int
	Running bool // or else it waits for a slot
}

// Class says what kind of thing ended a job.
type Class string

// The classes, as clients see them.
const (
	Loading     Class = "LoadingFailed"
	Validation  Class = "ValidationFailed"
	Failed      Class = "JobFailed"
	Killed      Class = "JobKilled"
	Crashed     Class = "ContextEnded"
	Interrupted Class = "Interrupted"
)

// Failure is why a job gave no result.
type Failure struct {
	Class   Class    `json:"errorClass"`
	Message string   `json:"message"`
	Stack   []string `json:"stack"`
}

// Outcome is how a job ended.
type Outcome struct {
	Result  []byte // JSON
	Failure *Failure
}

// opening is the first message to a process. It asks for a session, or else for a check of Dir.
type opening struct {
	Name, Dir string
	Settings  *settings.Settings
}

// greeting answers an opening.
type greeting struct {
	Session string
	Program session.Program
	Error   string
}

// request is any later message to a context.
type request struct {
	App            *App // is sent with the first job that needs it
	Job            *Job
	Cancel, Unload string
}

// event is any later message from a context.
type event struct {
	Job      string
	Progress Progress
	Ended    bool
	Outcome  Outcome
}
