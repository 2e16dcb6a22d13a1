package engine

import (
	"context"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/cassandra"
)

// newRecorder returns a recorder that writes to the workspace, and publishes from there if the settings say so.
func (e *Engine) newRecorder() (*provenance.Recorder, error) {
	if e.settings.Cassandra == "" || e.config.DryRun {
		return provenance.NewRecorder(e.db), nil
	}
	address, err := cassandra.ParseAddress(e.settings.Cassandra)
	if err != nil {
		return nil, err
	}
	e.publisher = cassandra.Publish(address, cassandra.Local{DB: e.db, Store: e.store, Parse: Reread}, e.session.ID, e.config.Progress)
	return provenance.NewRecorder(e.publisher), nil
}

func (e *Engine) closeRecorder(ctx context.Context) error {
	err := e.recorder.Close()
	if e.publisher != nil {
		e.publisher.Close(ctx)
	}
	return err
}
