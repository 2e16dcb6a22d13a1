// Package document turns loosely typed records into tables, and reads and writes them as JSON.
//
// A value is nil, a bool, int64, float64, string or time.Time, an [Object], or an []any of values.
// A [Shape] finds the types that hold all that it has seen, and a [Builder] makes rows of them.
package document

import (
	"fmt"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/table"
)

// Object is named values in the order in which they were written.
type Object []Member

// Member is one of them.
type Member struct {
	Name  string
	Value any
}

// Get returns the value of a name, or nil.
func (o Object) Get(name string) any {
	for _, m := range o {
		if m.Name == name {
			return m.Value
		}
	}
	return nil
}

// manyKeys is the number of keys past which an object's are taken for data, and not for fields.
const manyKeys = 1000

// kinds is a set of the sorts of value.
type kinds uint16

const (
	boolean kinds = 1 << iota
	whole
	huge // a whole number that a float64 would round
	fraction
	nonFinite // the text that stands for NaN or an infinity
	text
	date
	instant
	object
	array
)

// Shape gathers the sorts of value that one place in many records holds. The zero Shape has seen none.
type Shape struct {
	seen     kinds
	names    []string
	members  map[string]*Shape
	elements *Shape
	// Of the records themselves, how many there were and how many values they had.
	records, values int
}

// AddRecord takes in a row. It refuses rows that have so few keys in common that most cells would be null.
func (s *Shape) AddRecord(record Object) error {
	s.Add(record)
	s.records, s.values = s.records+1, s.values+len(record)
	if len(s.names) > manyKeys && s.records*len(s.names) > 100*s.values {
		return fmt.Errorf("the records so far have %d different keys and hardly any in common, so they make no table; "+
			`write each key as a value, as in {"id": …}`, len(s.names))
	}
	return nil
}

// Add takes in a value.
func (s *Shape) Add(value any) {
	s.seen |= kindOf(value)
	switch value := value.(type) {
	case Object:
		for _, m := range value {
			s.member(m.Name).Add(m.Value)
		}
	case []any:
		if s.elements == nil {
			s.elements = new(Shape)
		}
		for _, element := range value {
			s.elements.Add(element)
		}
	}
}

func kindOf(value any) kinds {
	switch value := value.(type) {
	case bool:
		return boolean
	case int64:
		if value > 1<<53 || value < -1<<53 {
			return huge
		}
		return whole
	case float64:
		return fraction
	case string:
		if _, is := nonFinites[value]; is {
			return nonFinite
		}
		return text
	case time.Time:
		if value.Equal(value.Truncate(24 * time.Hour)) {
			return date
		}
		return instant
	case Object:
		return object
	case []any:
		return array
	}
	return 0
}

func (s *Shape) member(name string) *Shape {
	m := s.members[name]
	if m == nil {
		if s.members == nil {
			s.members = map[string]*Shape{}
		}
		m, name = new(Shape), strings.Clone(name) // it may be a slice of a large text
		s.members[name], s.names = m, append(s.names, name)
	}
	return m
}

func (s *Shape) merge(other *Shape) {
	s.seen |= other.seen
	for _, name := range other.names {
		s.member(name).merge(other.members[name])
	}
	if other.elements != nil {
		if s.elements == nil {
			s.elements = new(Shape)
		}
		s.elements.merge(other.elements)
	}
}

// Schema returns a column for each key, in the order in which they first came.
func (s *Shape) Schema() table.Schema {
	schema := make(table.Schema, len(s.names))
	for i, name := range s.names {
		schema[i] = s.members[name].Field(name)
	}
	return schema
}

// Field returns a column that holds all the values. Where nothing else does, it is text, with a Note.
func (s *Shape) Field(name string) table.Field {
	f := table.Field{Name: name}
	only := func(allowed kinds) bool { return s.seen&^allowed == 0 }
	switch {
	case s.seen == 0 || s.seen == object && len(s.names) == 0:
	case only(text | nonFinite):
		f.Type.Kind = table.String
	case only(boolean):
		f.Type.Kind = table.Bool
	case only(whole | huge):
		f.Type.Kind = table.Int
	case only(whole | fraction | nonFinite):
		f.Type.Kind = table.Float
	case only(date):
		f.Type.Kind = table.Date
	case only(date | instant):
		f.Type.Kind = table.Time
	case only(array):
		element := s.elements.Field("")
		f.Type, f.Note = table.ArrayOf(element.Type), element.Note
	case only(object) && len(s.names) <= manyKeys:
		f.Type = table.StructOf(s.Schema())
	case only(object):
		var values Shape
		for _, key := range s.names {
			values.merge(s.members[key])
		}
		f.Type = table.MapOf(table.String.Type(), values.Field("").Type)
	default:
		f.Type.Kind, f.Note = table.String, "it mixes "+s.seen.String()
	}
	return f
}

func (k kinds) String() string {
	var words []string
	for _, sort := range []struct {
		kinds
		word string
	}{
		{boolean, "booleans"}, {whole | fraction, "numbers"}, {huge, "whole numbers of many digits"}, {text | nonFinite, "text"},
		{date | instant, "dates"}, {object, "objects"}, {array, "arrays"},
	} {
		if k&sort.kinds != 0 {
			words = append(words, sort.word)
		}
	}
	return strings.Join(words, " and ")
}

// Mixtures names the columns that became text for want of a better type, or is empty if none did.
func Mixtures(schema table.Schema) string {
	const most = 3
	found := mixtures("", schema)
	if len(found) > most {
		found = append(found[:most], fmt.Sprintf("and so are %d more", len(found)-most))
	}
	return strings.Join(found, "; ")
}

func mixtures(prefix string, schema table.Schema) (found []string) {
	for _, f := range schema {
		if f.Note != "" {
			found = append(found, fmt.Sprintf("%q is read as text, since %s", prefix+f.Name, f.Note))
		}
		t := f.Type
		for t.Kind == table.Array {
			t = *t.Elem
		}
		found = append(found, mixtures(prefix+f.Name+".", t.Fields)...)
	}
	return found
}
