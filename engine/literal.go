package engine

import (
	"reflect"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/store/record"
)

// literal is records that the user had in a slice.
type literal struct {
	all record.Batch
	per int
}

// Bounds on a partition of a slice.
const (
	literalRecords = 1 << 16
	literalBytes   = 16 << 20
)

// Parallelize declares a copy of a slice's elements.
func (e *Engine) Parallelize(slice any) (*Dataset, error) {
	t, err := typeOf("Parallelize", slice)
	if err != nil {
		return nil, err
	}
	all := t.Make(0).Append(t.Of(reflect.ValueOf(slice))).Clone()
	op := &literal{all: all, per: literalRecords}
	if bytes := all.Bytes(); bytes > literalBytes {
		op.per = int(max(1, min(literalRecords, int64(all.Len())*literalBytes/bytes)))
	}
	return e.declare(step{opName: "Parallelize", detail: phrase.Plural(all.Len(), "record"), typ: t, op: op})
}

func (op *literal) plan(*action, *Dataset) (int, error) {
	return (op.all.Len() + op.per - 1) / op.per, nil
}

func (op *literal) compute(_ *action, _ *Dataset, p int) (made, error) {
	return made{records: records{all: op.all.Slice(p*op.per, min((p+1)*op.per, op.all.Len()))}}, nil
}
