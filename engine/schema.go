package engine

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"unsafe"

	"github.com/scishell/scishell/engine/kernel"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/record"
)

// schema is what the user wants recorded of each record, in place of its value.
type schema struct {
	fields []string
	rows   *function
}

// SetSchema has the rows that f makes of each record recorded, under the names of fields.
func (d *Dataset) SetSchema(fields []string, f any) error {
	if d.started() {
		return fmt.Errorf("the values of %s are recorded already; call Schema before its first action", d.label())
	}
	if len(fields) == 0 {
		return errors.New("a schema needs the name of at least one field")
	}
	for i, name := range fields {
		if name == "" || slices.Contains(fields[:i], name) {
			return fmt.Errorf("field %d of the schema, %q, needs a name of its own", i+1, name)
		}
	}
	rows, err := d.engine.closeFunction("Schema", f)
	if err != nil {
		return err
	}
	d.mark(func(m *marks) { m.schema = &schema{slices.Clone(fields), rows} })
	return nil
}

// rowsOf returns, for each record, its rows as text.
func (a *action) rowsOf(d *Dataset, s *schema, batch record.Batch) ([][][]string, error) {
	values := make([][][]any, batch.Len())
	out := kernel.Column{Base: unsafe.Pointer(unsafe.SliceData(values)), Stride: unsafe.Sizeof([][]any(nil)), Len: len(values)}
	if done, err := a.applyRestoring(d, s.rows, batch, 0, out); err != nil {
		return nil, a.failure(d, err, "in the schema of "+d.label()+describeRecord(batch, done))
	}
	texts := make([][][]string, len(values))
	return texts, guarded(func() error { // printing calls the user's String methods
		for i, rows := range values {
			for _, row := range rows {
				if len(row) != len(s.fields) {
					return fmt.Errorf("the schema has %s but made a row of %s%s",
						phrase.Plural(len(s.fields), "field"), phrase.Plural(len(row), "value"), describeRecord(batch, i))
				}
				cells := make([]string, len(row))
				for j, value := range row {
					if value != nil {
						cells[j] = fmt.Sprint(value)
					}
				}
				texts[i] = append(texts[i], cells)
			}
		}
		return nil
	})
}

func (a *action) recordRows(d *Dataset, s *schema, batch record.Batch) (store.Digest, error) {
	rows, err := a.rowsOf(d, s, batch)
	if err != nil {
		return store.Digest{}, err
	}
	t, err := typeOf("Schema", rows)
	if err != nil {
		return store.Digest{}, err
	}
	return a.recordValues(d, t.Of(reflect.ValueOf(rows)))
}
