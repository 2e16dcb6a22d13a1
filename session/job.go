package session

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"
	"unsafe"

	"github.com/scishell/scishell/internal/hocon"
	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/session/result"
	"github.com/scishell/scishell/session/script"
)

// Job is one call of an application's function.
type Job struct {
	ID, Function string
	Config       *hocon.Config
	// Admit is called with the job's cell once the configuration is found valid. It returns when
	// the job may run.
	Admit func(cell int) error
}

// Run validates and runs a job until ctx ends, and returns its result as JSON. Any number may run
// at once. The job is recorded as a cell that makes the same call.
func (a *App) Run(ctx context.Context, job Job) (answer []byte, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	fact := a.session.begin(script.Cell{
		File: provenance.JobFile + job.ID, Line: 1,
		Source: fmt.Sprintf("%s(ParseConfig(%#q)) // of the application %s", job.Function, job.Config.String(), a.name),
	})
	own, output := new(owner), new(transcript)
	scope := a.enter(ctx, own, fact.Number, output)
	scope.OnSharing = interp.ExpectOthers
	call := func(function reflect.Value) (answer []byte, err error) {
		var failure error
		var encoded []byte
		err = a.interp.Call(ctx, interp.Job{Output: output, Owner: own}, function, func(closed reflect.Value) {
			// Config is a struct of this one pointer.
			encoded, failure = encode(closed.Call([]reflect.Value{reflect.NewAt(closed.Type().In(0), unsafe.Pointer(&job.Config)).Elem()}))
		})
		if err != nil {
			return nil, err
		}
		return encoded, failure
	}
	if validator, ok := a.functions[validatorPrefix+job.Function]; ok {
		_, err = call(validator)
	}
	if err == nil {
		err = job.Admit(fact.Number)
	}
	if err == nil {
		answer, err = call(a.functions[job.Function])
	}
	if late := scope.Wait(err != nil); err == nil {
		err = late
	}
	scope.End(err != nil)
	a.session.end(fact, output, err)
	return answer, err
}

// encode turns what a job returned into its answer or its failure. It may call the user's methods.
func encode(results []reflect.Value) ([]byte, error) {
	if last := len(results) - 1; last >= 0 && results[last].Type() == reflect.TypeFor[error]() {
		if !results[last].IsNil() {
			return nil, errors.New(results[last].Interface().(error).Error())
		}
		results = results[:last]
	}
	if len(results) == 0 {
		return []byte("null"), nil
	}
	if failure, failed := results[0].Interface().(error); failed && results[0].Kind() == reflect.Interface {
		return nil, errors.New(failure.Error())
	}
	return result.Encode(results[0])
}

// begin records that a cell starts which does not wait for its turn.
func (s *Session) begin(cell script.Cell) provenance.Cell {
	fact := provenance.Cell{
		Session: s.Engine.ID(), Number: int(s.cells.Add(1)), At: place.Position{File: cell.File, Line: cell.Line},
		Source: cell.Source, State: provenance.Running, Start: time.Now(),
	}
	s.Engine.Recorder().Cell(fact)
	return fact
}
