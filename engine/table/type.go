package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/spell"
)

// Kind is what a column holds. Any value may also be null.
type Kind string

// The kinds. Their names are stored, and are those of SMV's schema files.
const (
	Null   Kind = "" // nothing but nulls so far, which fits any other kind
	Bool   Kind = "Boolean"
	Int    Kind = "Long"
	Float  Kind = "Double"
	String Kind = "String"
	Date   Kind = "Date"      // midnight UTC, counted as a Time is
	Time   Kind = "Timestamp" // microseconds since 1970 began in UTC
	Struct Kind = "Struct"
	Array  Kind = "Array"
)

// MaxDepth is how deeply structs and arrays may nest.
const MaxDepth = 100

// Type is the type of a column. A map is an array of structs with the fields key and value.
type Type struct {
	Kind   Kind   `json:"kind"`
	Fields Schema `json:"fields,omitempty"` // of a Struct
	Elem   *Type  `json:"elem,omitempty"`   // of an Array
}

// Field is a column, or a part of a struct.
type Field struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Note says why a reader gave the column this type, for when an operation needs another.
	Note string `json:"note,omitempty"`
	// Blank is set if the column is a String only for want of any value, and so may serve as any type.
	Blank bool `json:"blank,omitempty"`
}

// Schema lists a table's columns.
type Schema []Field

// Type returns the type of a kind that has no parts.
func (k Kind) Type() Type { return Type{Kind: k} }

// ArrayOf returns the type of arrays.
func ArrayOf(elem Type) Type { return Type{Kind: Array, Elem: &elem} }

// StructOf returns the type of structs.
func StructOf(fields Schema) Type { return Type{Kind: Struct, Fields: fields} }

// MapOf returns the type of maps.
func MapOf(key, value Type) Type {
	return ArrayOf(StructOf(Schema{{Name: "key", Type: key}, {Name: "value", Type: value}}))
}

// IsMap reports whether MapOf could have made t.
func (t Type) IsMap() bool {
	return t.Kind == Array && slices.Equal(t.Elem.Fields.Names(), []string{"key", "value"})
}

// IsNumber reports whether t is Int or Float.
func (t Type) IsNumber() bool { return t.Kind == Int || t.Kind == Float }

// IsTime reports whether t is Date or Time.
func (t Type) IsTime() bool { return t.Kind == Date || t.Kind == Time }

// IsNested reports whether t is a Struct or an Array.
func (t Type) IsNested() bool { return t.Kind == Struct || t.Kind == Array }

// Equal reports whether two types are the same.
func (t Type) Equal(u Type) bool {
	return t.Kind == u.Kind && t.Fields.Equal(u.Fields) && (t.Kind != Array || t.Elem.Equal(*u.Elem))
}

func (t Type) String() string {
	switch {
	case t.Kind == Null:
		return "Null"
	case t.IsMap():
		return fmt.Sprintf("Map[%s,%s]", t.Elem.Fields[0].Type, t.Elem.Fields[1].Type)
	case t.Kind == Array:
		return fmt.Sprintf("Array[%s]", t.Elem)
	case t.Kind == Struct:
		return fmt.Sprintf("Struct[%s]", t.Fields.join(", "))
	}
	return string(t.Kind)
}

// Settled returns t with String wherever it has Null.
func (t Type) Settled() Type {
	switch t.Kind {
	case Null:
		return String.Type()
	case Array:
		return ArrayOf(t.Elem.Settled())
	case Struct:
		return StructOf(t.Fields.Settled())
	}
	return t
}

// Unify returns the type that holds the values of both: Int widens to Float, Date to Time, and
// structs take each other's fields. It reports whether there is one.
func Unify(a, b Type) (Type, bool) {
	return unify(a, b, false)
}

// Widen is Unify that falls back on String, where nothing else holds the values of both.
func Widen(a, b Type) Type {
	t, _ := unify(a, b, true)
	return t
}

func unify(a, b Type, orText bool) (Type, bool) {
	switch {
	case a.Kind == Null:
		return b, true
	case b.Kind == Null:
		return a, true
	case a.Kind == Array && b.Kind == Array:
		elem, ok := unify(*a.Elem, *b.Elem, orText)
		return ArrayOf(elem), ok
	case a.Kind == Struct && b.Kind == Struct:
		fields := slices.Clone(a.Fields)
		for at, f := range b.Fields {
			if at = a.Fields.IndexNear(f.Name, at); at < 0 {
				fields = append(fields, f)
				continue
			}
			t, ok := unify(fields[at].Type, f.Type, orText)
			if !ok {
				return t, false
			}
			if fields[at].Note == "" || fields[at].Type.Kind == Null && f.Type.Kind != Null {
				fields[at].Note = f.Note
			}
			fields[at].Type, fields[at].Blank = t, fields[at].Blank && f.Blank
		}
		return StructOf(fields), true
	case a.Kind == b.Kind:
		return a, true
	case a.IsNumber() && b.IsNumber():
		return Float.Type(), true
	case a.IsTime() && b.IsTime():
		return Time.Type(), true
	}
	return String.Type(), orText
}

// Names returns the names of the columns.
func (s Schema) Names() []string {
	names := make([]string, len(s))
	for i, f := range s {
		names[i] = f.Name
	}
	return names
}

// Index returns the place of a column, or -1.
func (s Schema) Index(name string) int {
	for i := range s {
		if s[i].Name == name {
			return i
		}
	}
	return -1
}

// IndexNear is Index that first tries one place, since a table may have very many columns.
func (s Schema) IndexNear(name string, likely int) int {
	if likely < len(s) && s[likely].Name == name {
		return likely
	}
	return s.Index(name)
}

// places returns the place of each column, for looking up many.
func (s Schema) places() map[string]int {
	places := make(map[string]int, len(s))
	for i := range s {
		places[s[i].Name] = i
	}
	return places
}

// Find is Index with an error that names the nearest column.
func (s Schema) Find(name string) (int, error) {
	if at := s.Index(name); at >= 0 {
		return at, nil
	}
	return -1, fmt.Errorf("there is no column %q%s; %s", name, spell.Hint(name, s.Names()), s.listed())
}

// listed names the first columns, for a message.
func (s Schema) listed() string {
	if len(s) == 0 {
		return "there are no columns"
	}
	return "the columns are " + phrase.Few(slice.Map(s, func(f Field) string { return QuoteName(f.Name) }), 12)
}

// Equal reports whether two schemas have the same names and types in the same order.
func (s Schema) Equal(other Schema) bool {
	return slices.EqualFunc(s, other, func(a, b Field) bool { return a.Name == b.Name && a.Type.Equal(b.Type) })
}

// Settled returns s with String wherever it has Null.
func (s Schema) Settled() Schema {
	settled := slices.Clone(s)
	for i, f := range s {
		settled[i].Type, settled[i].Blank = f.Type.Settled(), f.Blank || f.Type.Kind == Null && f.Note == ""
	}
	return settled
}

// String gives the schema in SMV's inline form, such as "k: String; v: Long".
func (s Schema) String() string { return s.join("; ") }

func (s Schema) join(separator string) string {
	entries := make([]string, len(s))
	for i, f := range s {
		entries[i] = QuoteName(f.Name) + ": " + f.Type.String()
	}
	return strings.Join(entries, separator)
}

// distinct refuses a schema that has a name twice.
func (s Schema) distinct() error {
	seen := make(map[string]bool, len(s))
	for _, f := range s {
		if seen[f.Name] {
			return fmt.Errorf("two columns would be named %q; give one another name with As or Rename", f.Name)
		}
		seen[f.Name] = true
	}
	return nil
}

// QuoteName quotes the name of a column if it would be misread within a schema.
func QuoteName(name string) string {
	if name == "" || name != strings.TrimSpace(name) || strings.ContainsAny(name, `:;,#@"[]`) || strings.Contains(name, "//") ||
		strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

// LooseName is what is left of a name without its case and punctuation.
func LooseName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}
