package session

import (
	"cmp"
	"context"
	"errors"
	"go/scanner"
	"go/token"
	"maps"
	"slices"
	"strconv"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/session/script"
)

// RunScript runs cells in a session of their own, and returns the exit status that they earn.
// It reports cells' failures as they happen; err is a failure of the session itself.
// The first failure ends the script unless keepGoing is set. An interrupt or os.Exit always does.
func RunScript(ctx context.Context, config Config, cells []script.Cell, keepGoing bool) (status int, err error) {
	return runScript(ctx, config, cells, func(s *Session) (int, error) { return s.runAll(ctx, cells, keepGoing) })
}

// runScript opens and closes a session around body, which runs the cells and perhaps more.
func runScript(ctx context.Context, config Config, cells []script.Cell, body func(*Session) (status int, outcome error)) (int, error) {
	s, err := Open(config)
	if err != nil {
		return 1, err
	}
	if config.Start != nil {
		if err := config.Start(ctx, s); err != nil {
			return 1, errors.Join(err, s.Close(ctx, err))
		}
	}
	// A misspelt parameter is best known before hours of work, and usually it can be.
	mentioned, sure := paramsIn(cells)
	for _, name := range slices.Sorted(maps.Keys(config.Params)) {
		if sure && config.Start == nil && !slices.Contains(mentioned, name) {
			s.Progress.Notice("-p " + name + " has no effect: the script has no such parameter" + spell.Hint(name, mentioned))
		}
	}

	status, outcome := body(s)
	for _, name := range s.Engine.UnusedParams() {
		if outcome == nil && config.Start == nil && (!sure || slices.Contains(mentioned, name)) {
			s.Progress.Notice("-p " + name + " had no effect: the script never read it" + spell.Hint(name, s.Engine.ReadParams()))
		}
	}
	return status, s.Close(ctx, outcome)
}

func (s *Session) runAll(ctx context.Context, cells []script.Cell, keepGoing bool) (status int, outcome error) {
	for _, cell := range cells {
		err := ctx.Err()
		if err == nil {
			err = s.Run(ctx, cell, nil)
		}
		var exit *interp.ExitError
		switch {
		case ctx.Err() != nil:
			return 1, ctx.Err()
		case errors.As(err, &exit):
			if exit.Code != 0 {
				return exit.Code, err
			}
			return status, cmp.Or(outcome, err)
		case errors.Is(err, engine.ErrDryRun):
			s.Progress.Notice(err.Error())
			return status, cmp.Or(outcome, err)
		case err != nil:
			s.Report(err)
			if status, outcome = 1, err; !keepGoing {
				return status, outcome
			}
		}
	}
	return status, outcome
}

// paramsIn returns the names in calls of Param. sure is false if some name is not a literal.
func paramsIn(cells []script.Cell) (names []string, sure bool) {
	sure = true
	for _, cell := range cells {
		var s scanner.Scanner
		s.Init(token.NewFileSet().AddFile("", -1, len(cell.Source)), []byte(cell.Source), nil, 0)
		for _, kind, text := s.Scan(); kind != token.EOF; _, kind, text = s.Scan() {
			if kind != token.IDENT || text != "Param" {
				continue
			}
			_, open, _ := s.Scan()
			_, _, literal := s.Scan()
			_, comma, _ := s.Scan()
			if name, err := strconv.Unquote(literal); err == nil && open == token.LPAREN && comma == token.COMMA {
				names = append(names, name)
			} else {
				sure = false
			}
		}
	}
	return names, sure
}
