package database

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/scishell/scishell/engine/table"
)

// A condition is a filter of MongoDB's that passes at least the documents whose rows pass an
// expression. The table still applies the expression, so the two need agree only in that direction.
type condition = bson.D

// term is an expression in its JSON form.
type term struct {
	Op, Text string
	Kind     table.Kind
	Args     []term
}

func termOf(e table.Expr) (t term) {
	data, _ := json.Marshal(e) // it is plain data
	_ = json.Unmarshal(data, &t)
	return t
}

// columns appends the names that t reads.
func (t term) columns(names []string) []string {
	if t.Op == "Col" {
		return append(names, t.Text)
	}
	for _, arg := range t.Args {
		names = arg.columns(names)
	}
	return names
}

// conditions translates what it can of some expressions. columns are the declared ones, if any.
func conditions(exprs []table.Expr, columns table.Schema) (all []condition) {
	for _, e := range exprs {
		if c := termOf(e).condition(columns); c != nil {
			all = append(all, c)
		}
	}
	return all
}

func one(key string, value any) bson.D { return bson.D{{Key: key, Value: value}} }

// condition returns nil where every document must pass.
func (t term) condition(columns table.Schema) condition {
	switch t.Op {
	case "And", "Or":
		var parts []condition
		for _, arg := range t.Args {
			if c := arg.condition(columns); c != nil {
				parts = append(parts, c)
			} else if t.Op == "Or" {
				return nil
			}
		}
		if len(parts) > 0 {
			return one("$"+strings.ToLower(t.Op), parts)
		}
	case "Eq", "In", "Gt", "Ge", "Lt", "Le":
		if t.Args[0].Op == "Col" && len(t.Args) > 1 {
			return t.comparison(columns)
		}
	}
	return nil
}

// comparison also passes a value that is stored as another type, which the table may convert.
func (t term) comparison(columns table.Schema) condition {
	path, isID := strings.CutSuffix(t.Args[0].Text, ".oid")
	kind, declared := kindAt(columns, t.Args[0].Text)
	if columns != nil && !declared || strings.ContainsAny(path, "$\x00") || slices.Contains(strings.Split(path, "."), "") {
		return nil
	}
	var values bson.A
	stored := ""
	for _, arg := range t.Args[1:] {
		value, as := arg.literal(isID, kind == table.Date || kind == table.Time)
		if value == nil || stored != "" && as != stored {
			return nil
		}
		values, stored = append(values, value), as
	}
	// Bounds are included, since a stored time has only milliseconds.
	test := one("$in", values)
	if bound, isRange := map[string]string{"Gt": "$gte", "Ge": "$gte", "Lt": "$lte", "Le": "$lte"}[t.Op]; isRange {
		if test = one(bound, values[0]); stored == "string" { // a collection may have its own order of text
			return nil
		}
	}
	others := slices.DeleteFunc([]string{
		"double", "int", "long", "decimal", "string", "object", "array", "binData", "objectId", "bool", "date", "symbol", "javascript", "regex", "timestamp",
	}, func(name string) bool { return slices.Contains(strings.Fields(stored), name) })
	choices := []condition{one(path, test), one(path, one("$type", others))}
	if strings.HasPrefix(stored, "double") {
		choices = append(choices, one(path, math.NaN())) // which a table puts in order with the numbers
	}
	return one("$or", choices)
}

// literal returns a value for a filter and the stored types that compare with it, or nil.
func (t term) literal(isID, isTime bool) (value any, stored string) {
	microseconds, readsAsTime := table.ParseTime(t.Text)
	switch {
	case t.Op != "Lit":
	case isID:
		if id, err := bson.ObjectIDFromHex(t.Text); err == nil {
			return id, "objectId"
		}
	case readsAsTime && (isTime || t.Kind == table.Time):
		return time.UnixMicro(microseconds), "date"
	case t.Kind == table.String && !readsAsTime:
		return t.Text, "string"
	case t.Kind == table.Bool:
		return t.Text == "true", "bool"
	case t.Kind == table.Int || t.Kind == table.Float:
		if number, err := strconv.ParseFloat(t.Text, 64); err == nil && math.Abs(number) < 1<<53 {
			return number, "double int long"
		}
	}
	return nil, ""
}

// kindAt follows a dotted path through structs. It finds no name that has a dot of its own.
func kindAt(columns table.Schema, path string) (table.Kind, bool) {
	t := table.StructOf(columns)
	for name := range strings.SplitSeq(path, ".") {
		at := t.Fields.Index(name)
		if at < 0 {
			return table.Null, false
		}
		t = t.Fields[at].Type
	}
	return t.Kind, true
}

// projection returns the paths to fetch for some columns, or false if a name cannot stand in one.
func projection(prefix string, columns table.Schema) (paths bson.D, possible bool) {
	for _, f := range columns {
		if f.Name == "" || strings.ContainsAny(f.Name, ".$\x00") {
			return nil, false
		}
		if prefix+f.Name == "_id" {
			continue
		}
		inner, possible := projection(prefix+f.Name+".", f.Type.Fields)
		if !possible || len(inner) == 0 || f.Type.Equal(idType()) {
			inner = one(prefix+f.Name, 1)
		}
		paths = append(paths, inner...)
	}
	return paths, true
}
