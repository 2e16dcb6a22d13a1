package closure

import (
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/interp/lower"
	"github.com/scishell/scishell/interp/machine"
)

// Survey tells what f would do if the session called it now. Unlike a closed function, f may use
// the session and its datasets.
func Survey(program *lower.Program, session *machine.World, f any) (kernel.Survey, error) {
	program.Lock()
	defer program.Unlock()
	r := newReach(&Closed{Program: program, Func: variable(reflect.ValueOf(f)), session: session, addresses: map[*machine.Global]unsafe.Pointer{}})
	r.surveying = true
	r.detach(r.Func, "")
	if r.finish(); r.err != nil {
		return kernel.Survey{}, r.err
	}
	survey := kernel.Survey{Fingerprint: r.fingerprint(), Source: r.source(), Unstable: r.facts.Unstable, Mentions: r.mentions}
	for _, unit := range r.Units {
		if unit.Object != nil && unit.Object.Pkg() == program.Checker.Library() {
			survey.Calls = append(survey.Calls, unit.Object.Name())
		}
	}
	return survey, nil
}

// meet takes account of a thing of the session, which the variable of that name holds.
func (r *reach) meet(thing kernel.Uncapturable, name string) {
	if !r.surveying {
		r.fail(fmt.Errorf("the function uses %s: %w", name, thing.CaptureError()))
	} else if !slices.Contains(r.mentions, thing) {
		r.mentions = append(r.mentions, thing)
	}
}

// mentionOf returns where v stands among the things that were met, or -1.
func (r *reach) mentionOf(v reflect.Value) int {
	thing, _ := v.Interface().(kernel.Uncapturable)
	return slices.Index(r.mentions, thing)
}
