package engine

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/spell"
)

// Description is what is known of a dataset without computing it.
type Description struct {
	Number int
	Name   string
	Op     string
	Type   string
	Cached bool
	Count  int // -1 until all of it has been computed
}

func (d Description) String() string {
	text := "dataset " + strconv.Itoa(d.Number)
	if d.Name != "" {
		text += " " + strconv.Quote(d.Name)
	}
	text += fmt.Sprintf(": %s of %s, ", d.Op, d.Type)
	if d.Count < 0 {
		text += "not computed"
	} else {
		text += phrase.Plural(d.Count, "record")
	}
	if d.Cached {
		text += ", cached"
	}
	return text
}

// Describe returns what is known of d.
func (d *Dataset) Describe() Description {
	m, parts := d.marks(), d.partitions()
	count := 0
	for _, part := range parts {
		state := part.state.Load()
		if state == nil {
			parts = nil
			break
		}
		count += state.count
	}
	if parts == nil || d.toCome() > 0 {
		count = -1
	}
	return Description{Number: d.id.Number, Name: m.name, Op: d.opName, Type: d.typeName(), Cached: m.cached, Count: count}
}

func (e *Engine) all() []*Dataset {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clip(e.datasets)
}

// numbered returns the dataset with a number, or nil.
func (e *Engine) numbered(number int) *Dataset {
	all := e.all()
	if i, found := slices.BinarySearchFunc(all, number, func(d *Dataset, n int) int { return d.id.Number - n }); found {
		return all[i]
	}
	return nil
}

// Datasets describes the session's datasets, oldest first.
func (e *Engine) Datasets() []Description {
	var list []Description
	for _, d := range e.all() {
		list = append(list, d.Describe())
	}
	return list
}

// Lookup returns the dataset with a number, or the newest with a name. Its records must be laid
// out like the witness's.
func (e *Engine) Lookup(nameOrNumber, witness any) (*Dataset, error) {
	want, err := typeOf("Lookup", witness)
	if err != nil {
		return nil, err
	}
	d, err := e.borrow(nameOrNumber)
	if err != nil {
		return nil, err
	}
	if d.isTable() {
		return nil, fmt.Errorf("%s is a table; write sc.LookupTable", d.label())
	}
	if d.typ.Descriptor() == want.Descriptor() {
		return d, nil
	}
	name := plainNames(want.Reflect().String())
	if name == d.typeName() {
		return nil, fmt.Errorf("%s holds an earlier definition of %s, with other fields; declare the dataset again", d.label(), name)
	}
	return nil, fmt.Errorf("%s holds %s, not %s; write Lookup[%s]", d.label(), d.typeName(), name, d.typeName())
}

func (e *Engine) find(nameOrNumber any) (*Dataset, error) {
	if v := reflect.ValueOf(nameOrNumber); v.Kind() != reflect.String && !v.CanInt() && !v.CanUint() {
		return nil, fmt.Errorf("a dataset is looked up by its name or number, not by a %T", nameOrNumber)
	}
	all, name := e.all(), fmt.Sprint(nameOrNumber)
	if number, err := strconv.Atoi(name); err == nil {
		if d := e.numbered(number); d != nil {
			return d, nil
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		if number >= 1 && number <= e.declared {
			return nil, fmt.Errorf("dataset %d was freed when its job ended; a dataset stays if it is cached or named", number)
		}
		return nil, fmt.Errorf("there is no dataset %d; this session has %s", number, phrase.Plural(len(all), "dataset"))
	}
	var names []string
	for _, d := range slices.Backward(all) {
		if own := d.marks().name; own == name && own != "" {
			return d, nil
		} else if own != "" {
			names = append(names, own)
		}
	}
	return nil, fmt.Errorf("no dataset is named %q%s; sc.Datasets() lists them", name, spell.Hint(name, names))
}

// InfoKeys returns the keys that commands could use in templates, as far as they are known.
func (e *Engine) InfoKeys() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	keys := append(slices.Collect(maps.Keys(e.infoKeys)), "name", "threads")
	slices.Sort(keys)
	return slices.Compact(keys)
}

// ColumnNames returns the columns of the session's tables, as far as they are known, for completion.
func (e *Engine) ColumnNames() (names []string) {
	for _, d := range e.all() {
		schema, _ := d.KnownColumns()
		names = append(names, schema.Names()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (e *Engine) learnKeys(info map[string]string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for key := range info {
		e.infoKeys[key] = true
	}
}

// Engine returns the session that d belongs to.
func (d *Dataset) Engine() *Engine { return d.engine }
