package database

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
)

// plugin is a document that describes collections.
type plugin struct {
	Name        string `json:"plugin"`
	Collections []struct {
		Name   string     `json:"collection_name"`
		Fields []declared `json:"fields"`
	} `json:"collections"`
}

// declared is a field as a plugin describes it.
type declared struct {
	Name    string     `json:"field_name"`
	Type    string     `json:"type"`
	SubType string     `json:"sub_type"`
	Tags    any        `json:"logical_type"` // one, or a list
	Fields  []declared `json:"fields"`
}

// selection is the columns that some clauses of tags choose.
type selection struct {
	clauses [][]string
	columns table.Schema
	// described says whether any plugin knows the collection.
	described bool
	// unsupported names the chosen fields whose type has no column.
	unsupported []string
}

// selectColumns filters each description of a collection by itself, and merges the results.
func (db *DB) selectColumns(ctx context.Context, collection string, clauses [][]string) (selection, error) {
	s := selection{clauses: clauses, columns: table.Schema{}}
	err := db.find(ctx, db.descriptions, query{}, func(description document.Object) error {
		var p plugin
		if err := json.Unmarshal(document.AppendJSON(nil, description), &p); err != nil {
			return fmt.Errorf("a document of %s is no description of collections: %w", db.location(db.descriptions), err)
		}
		for _, c := range p.Collections {
			if c.Name != collection {
				continue
			}
			var err error
			if s.columns, err = merged(s.columns, s.choose(c.Fields), ""); err != nil {
				return fmt.Errorf("the plugins in %s disagree about %q: %w; mend one of them, such as %q", db.location(db.descriptions), collection, err, p.Name)
			}
			s.described = true
		}
		return nil
	})
	return s, err
}

func (s *selection) choose(fields []declared) (chosen table.Schema) {
	for _, f := range fields {
		if !s.passes(f) {
			continue
		}
		t, known := scalarType(f.Type)
		switch f.Type {
		case "StructType":
			if t, known = table.StructOf(s.choose(f.Fields)), true; len(t.Fields) == 0 {
				continue
			}
		case "ArrayType":
			t, known = scalarType(f.SubType)
			t, f.Type = table.ArrayOf(t), f.Type+" of "+f.SubType
		}
		if known {
			chosen = append(chosen, table.Field{Name: f.Name, Type: t})
		} else {
			s.unsupported = append(s.unsupported, fmt.Sprintf("%q (%q)", f.Name, f.Type))
		}
	}
	return chosen
}

// passes reports whether a field has all the tags of some clause.
func (s *selection) passes(f declared) bool {
	tags, isList := f.Tags.([]any)
	if !isList {
		tags = []any{f.Tags}
	}
	lacks := func(tag string) bool { return !slices.Contains(tags, any(tag)) }
	return len(s.clauses) == 0 || !isList && (f.Tags == "Nested" || f.Tags == "nested") ||
		slices.ContainsFunc(s.clauses, func(clause []string) bool { return !slices.ContainsFunc(clause, lacks) })
}

func scalarType(name string) (table.Type, bool) {
	if name == "ObjectIdType" {
		return idType(), true
	}
	kind, known := map[string]table.Kind{
		"StringType": table.String, "IntegerType": table.Int, "LongType": table.Int, "DoubleType": table.Float,
		"BooleanType": table.Bool, "DateType": table.Date, "TimestampType": table.Time,
	}[name]
	return kind.Type(), known
}

func merged(known, more table.Schema, prefix string) (_ table.Schema, err error) {
	for _, f := range more {
		at := known.Index(f.Name)
		if at < 0 {
			at, known = len(known), append(known, table.Field{Name: f.Name, Type: table.Type{Kind: f.Type.Kind, Elem: f.Type.Elem}})
		}
		if t := &known[at].Type; t.Kind == table.Struct && f.Type.Kind == table.Struct {
			t.Fields, err = merged(t.Fields, f.Type.Fields, prefix+f.Name+".")
		} else if !t.Equal(f.Type) {
			err = fmt.Errorf("%q is declared as %s and as %s", prefix+f.Name, t, f.Type)
		}
		if err != nil {
			return nil, err
		}
	}
	return known, nil
}
