package export

import (
	"context"
	"fmt"
	"io"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/checkpoint"
	"github.com/scishell/scishell/workspace/bundle"
	"github.com/scishell/scishell/workspace/replay"
)

func init() {
	Register(Format{Name: "bundle", Summary: "one file with the cells and inputs, for scishell replay", Binary: true, Write: writeBundle})
}

func writeBundle(ctx context.Context, r Request) error {
	record, err := checkpoint.Load(ctx, r.Workspace.DB, r.Workspace.Store, r.Session)
	if err != nil {
		return err
	}
	if err := replay.Check(ctx, record, true, r.Progress); err != nil {
		return fmt.Errorf("cannot bundle session %s: %w", provenance.ShortID(r.Session.ID), err)
	}
	for _, e := range record.Evidence {
		if e.Kind == provenance.Withheld {
			r.Progress.Notice(fmt.Sprintf("%s, which cell %d read, is not in the bundle, since by its name it holds a secret", e.Name, e.Cell))
		}
	}
	return r.WriteFile(ctx, func(w io.Writer) error { return bundle.Write(ctx, record, w, r.Progress) })
}
