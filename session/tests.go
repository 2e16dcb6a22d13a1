package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"go/types"
	"regexp"
	"slices"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/session/script"
)

var testName = regexp.MustCompile(`^Test(\P{Ll}|$)`)

// RunTests runs a script and then those of its functions TestX whose names match, each as a cell.
func RunTests(ctx context.Context, config Config, cells []script.Cell, match *regexp.Regexp) (status int, err error) {
	return runScript(ctx, config, cells, func(s *Session) (int, error) {
		if status, outcome := s.runAll(ctx, cells, false); outcome != nil {
			return cmp.Or(status, 1), outcome
		}
		names, err := s.tests(match)
		if err != nil {
			s.Report(err)
			return 1, err
		}
		failures := 0
		var outcome error
		for _, name := range names {
			err := s.Run(ctx, script.Cell{Source: fmt.Sprintf("sc.Test(%q, %[1]s)\n", name)}, nil)
			if ctx.Err() != nil {
				return 1, ctx.Err()
			}
			if err != nil {
				failures, outcome = failures+1, err
			}
			if err != nil && !errors.Is(err, engine.ErrTestFailed) {
				s.Report(err)
			}
		}
		if failures > 0 {
			_, _ = fmt.Fprintf(s.stdout, "%d of %d failed\n", failures, len(names)) // the exit status says so too
			return 1, fmt.Errorf("a test failed: %s", outcome.Error())              // not wrapped, since os.Exit(0) is no success here
		}
		return 0, nil
	})
}

// tests returns the names of the matching tests in the order of their declarations.
func (s *Session) tests(match *regexp.Regexp) (names []string, err error) {
	s.Interp.Inspect(func(checker *check.Checker) {
		visible := checker.Visible()
		slices.SortFunc(visible, func(a, b types.Object) int { return cmp.Compare(a.Pos(), b.Pos()) })
		for _, obj := range visible {
			f, ok := obj.(*types.Func)
			if !ok || f.Pkg() != checker.Main() || !testName.MatchString(f.Name()) || !match.MatchString(f.Name()) {
				continue
			}
			params, wanted := f.Signature().Params(), types.NewPointer(checker.Library().Scope().Lookup("T").Type())
			if params.Len() != 1 || !types.Identical(params.At(0).Type(), wanted) || f.Signature().Results().Len() > 0 {
				err = fmt.Errorf("%s: a test must be written as func %s(t *T), with scishell's own T", checker.Position(f.Pos()), f.Name())
			}
			names = append(names, f.Name())
		}
	})
	if len(names) == 0 && match.String() != "" {
		return nil, fmt.Errorf("no test's name matches %q", match)
	} else if len(names) == 0 {
		return nil, errors.New("the script has no test; write one as func TestX(t *T)")
	}
	return names, err
}
