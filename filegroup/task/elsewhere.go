package task

import (
	"cmp"
	"context"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/provenance"
)

// This file is for a Runner whose tasks run on other machines. See Config.Elsewhere.

// Spec returns what another runner needs to prepare the step. Its callbacks are left to Replay.
func (s *Step) Spec() Spec {
	spec := s.spec
	spec.OnLine, spec.OnErrorLine = nil, nil
	return spec
}

// Outline returns what is known of a group's task before it has been looked at where it is to run.
func (s *Step) Outline(g *filegroup.Group) (provenance.Task, error) {
	command, err := s.template.Fill(s.values(g))
	if err != nil {
		err = explain(err, g)
	}
	return provenance.Task{Group: g.Name(), Env: s.declared, Command: command}, err
}

// Replay gives the callbacks the lines of a task that has run elsewhere.
func (s *Step) Replay(ctx context.Context, t provenance.Task) error {
	if t.Stdout.IsZero() {
		return nil
	}
	j := &job{Step: s, ctx: ctx}
	return cmp.Or(j.replay(t.Stdout, s.spec.OnLine), j.replay(t.Stderr, s.spec.OnErrorLine))
}
