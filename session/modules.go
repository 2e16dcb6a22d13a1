package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine"
	"github.com/scishell/scishell/internal/dot"
	"github.com/scishell/scishell/session/script"
)

// ModuleRequest says what to do with some of a script's modules.
type ModuleRequest struct {
	Names []string
	// All saves every module on the way, too. Graph writes NAME.dot in place of computing anything.
	All, Graph, Force bool
}

// RunModules runs a script and then sees to its modules. With no names it lists them.
func RunModules(ctx context.Context, config Config, cells []script.Cell, request ModuleRequest) (status int, err error) {
	config.DryRun = config.DryRun || request.Graph || len(request.Names) == 0
	return runScript(ctx, config, cells, func(s *Session) (int, error) {
		reported := map[string]bool{}
		report := func(name, status string) {
			if !reported[name] {
				reported[name] = true
				_, _ = fmt.Fprintf(s.Progress.Writer(config.Stdout), "%s: %s\n", name, status) // the work matters, and not this line
			}
		}
		s.Engine.WatchModules(request.Force, report)
		if status, outcome := s.runAll(ctx, cells, false); outcome != nil {
			return status, outcome
		}
		if len(request.Names) == 0 {
			text := fmt.Sprintf("module needs the NAME of a module; the script defines %d", len(s.Engine.Modules()))
			for _, m := range s.Engine.Modules() {
				text += "\n  " + m.String()
			}
			s.Progress.Notice(text)
			return 2, errors.New(text)
		}
		saves, err := s.planModules(request, config.DryRun, report)
		if err != nil {
			s.Report(err)
			return 1, err
		}
		return s.runAll(ctx, saves, false)
	})
}

// planModules does all that needs no module's function, and returns the cells that do the rest.
// Being cells, those are on record, and are replayed and exported like any others.
func (s *Session) planModules(request ModuleRequest, dryRun bool, report func(name, status string)) (saves []script.Cell, err error) {
	var wanted []*engine.Module
	for _, name := range request.Names {
		m, err := s.Engine.LookupModule(name)
		if err != nil {
			return nil, err
		}
		wanted = append(wanted, m)
	}
	for _, m := range wanted {
		upstream, err := m.Upstream()
		switch {
		case err != nil:
		case request.Graph:
			err = s.writeGraph(upstream)
		case dryRun:
			err = m.Forecast(request.Force, report)
		}
		if err != nil {
			return nil, err
		}
		for _, u := range upstream {
			save := script.Cell{Source: fmt.Sprintf("sc.LookupModule(%q).Save()\n", u.Name())}
			if !dryRun && (request.All || u == m) && !slices.Contains(saves, save) {
				saves = append(saves, save)
			}
		}
	}
	return saves, nil
}

// writeGraph draws the modules on the way to the last one in SMV's colours: inputs pink, the rest blue.
func (s *Session) writeGraph(upstream []*engine.Module) error {
	const width = 500
	name := upstream[len(upstream)-1].Name()
	var nodes, edges, inputs strings.Builder
	for _, m := range upstream {
		required, err := m.Requires()
		if err != nil {
			return err
		}
		id, style := dot.Quote(width, m.Name()), "fillcolor=lightblue"
		if len(required) == 0 {
			style = "shape=box, fillcolor=pink"
			fmt.Fprintf(&inputs, " %s;", id)
		}
		fmt.Fprintf(&nodes, "  %s [%s, tooltip=%s];\n", id, style, dot.Quote(width, cmp.Or(m.Description(), m.Name())))
		for _, r := range required {
			fmt.Fprintf(&edges, "  %s -> %s;\n", dot.Quote(width, r.Name()), id)
		}
	}
	graph := fmt.Sprintf("digraph %s {\n  rankdir=LR;\n  node [style=filled, fontname=Helvetica];\n%s  { rank=same;%s }\n%s}\n",
		dot.Quote(width, name), &nodes, &inputs, &edges)
	if err := os.WriteFile(name+".dot", []byte(graph), 0o666); err != nil {
		return err
	}
	_, err := fmt.Fprintf(s.stdout, "wrote %s.dot\n", name)
	return err
}
