package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/provenance"
)

// Why traces record i back to its sources, computing it first if need be.
func (d *Dataset) Why(i int) (*provenance.Trace, error) { return d.trace(i, d.engine.tracer.Why) }

// Impact traces record i forward through what has been computed from it.
func (d *Dataset) Impact(i int) (*provenance.Trace, error) { return d.trace(i, d.engine.tracer.Impact) }

func (d *Dataset) trace(i int, follow func(context.Context, provenance.RecordID) (*provenance.Trace, error)) (trace *provenance.Trace, err error) {
	if !d.engine.tracing() {
		return nil, errors.New("this session records no lineage; start one with --provenance lineage or full")
	}
	err = d.engine.act(func(a *action) error {
		id, err := a.locate(d, i)
		if err != nil {
			return err
		}
		if err := a.engine.recorder.Flush(); err != nil {
			return err
		}
		trace, err = follow(a.ctx, id)
		return err
	})
	return trace, err
}

// locate finds record i. It computes no partition again, since that could change the answer.
func (a *action) locate(d *Dataset, i int) (provenance.RecordID, error) {
	id := provenance.RecordID{Dataset: d.id, Index: i}
	if i < 0 {
		return id, fmt.Errorf("there is no record %d; records count from 0", i)
	}
	for ; ; id.Partition++ {
		here := slot{d, id.Partition}
		if here.computed() == nil {
			wave, err := a.nextWave(d, id.Partition, max(id.Index+1, 1))
			if err == nil && len(wave) == 0 {
				break
			}
			if err == nil && here.computed() == nil { // planning may have computed it
				err = a.engine.executor.pull(a, wave, nil)
			}
			if err != nil {
				return id, err
			}
		}
		count := here.computed().count
		if id.Index < count {
			return id, nil
		}
		id.Index -= count
	}
	return id, fmt.Errorf("there is no record %d: %s has %s, counted from 0", i, d.label(), phrase.Plural(i-id.Index, "record"))
}
