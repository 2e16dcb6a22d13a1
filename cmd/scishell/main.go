// Scishell is a Go shell for scientific dataflows that records where every result came from.
//
// This package holds flags and subcommands, and no logic. A subcommand is one file, whose init
// function passes its constructor to register, and a word in help.go. Its RunE finds the settings with resolveSettings,
// stops when cmd.Context() ends, and returns an error, which becomes a message and an exit status.
// Its tests are .txtar files in testdata.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/scishell/scishell/internal/display"
)

const (
	statusFailed = 1
	statusUsage  = 2
	// statusSignal plus a signal's number is the status of a program that it stopped: 130 for Ctrl-C.
	statusSignal = 128
)

// exitStatus is an error that ends the program with that status and no further message.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// usageError marks a mistake in the command line or the settings.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() { os.Exit(execute(os.Args[1:])) }

func execute(args []string) int {
	root := rootCommand()
	root.SetArgs(args)

	// Whatever fails before a command's own code starts is wrong usage.
	started := false
	beforeEachRun(root, func() { started = true })

	ctx := watchSignals()
	cmd, err := root.ExecuteContextC(ctx)
	var (
		stop   stoppedBy
		status exitStatus
	)
	switch {
	case errors.As(context.Cause(ctx), &stop):
		stop.announce()
		return stop.status()
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled): // the shell took the signal, while it was closing
		stoppedBy(syscall.SIGINT).announce()
		return stoppedBy(syscall.SIGINT).status()
	case errors.Is(err, syscall.EPIPE) && stdoutClosed():
		return stoppedBy(syscall.SIGPIPE).status()
	case errors.As(err, &status):
		return int(status)
	}
	fmt.Fprintln(os.Stderr, "scishell:", display.EscapeLines(err.Error()))
	if !started || errors.As(err, new(usageError)) {
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", cmd.CommandPath())
		return statusUsage
	}
	return statusFailed
}

// beforeEachRun has a command, and all below it, call do before its own code.
func beforeEachRun(cmd *cobra.Command, do func()) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			do()
			return run(cmd, args)
		}
	}
	for _, below := range cmd.Commands() {
		beforeEachRun(below, do)
	}
}
