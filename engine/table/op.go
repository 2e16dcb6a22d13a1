package table

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Op is an operation on tables, as plain data. Each uses the fields that it needs.
type Op struct {
	Name  string   `json:"name"`            // as in package sci
	Exprs []Expr   `json:"exprs,omitempty"` // what to compute, keep rows by, or order by
	Keys  []Expr   `json:"keys,omitempty"`  // what to group by
	Pivot *Expr    `json:"pivot,omitempty"`
	Names []string `json:"names"` // of columns, or a pivot's values
	N     int      `json:"n,omitempty"`
	Rules []Rule   `json:"rules,omitempty"`

	Sampling *Sampling `json:"sampling,omitempty"`
}

// Shape says how an operation's partitions come from those of its inputs.
type Shape int

// The shapes, each with the part of a Step that does its work.
const (
	Choosing Shape = iota // Choose
	Narrow                // Make
	Chained               // none: each partition of each input is conformed to the schema
	Wide                  // Run
)

// Step is an operation that is bound to the schemas of its inputs.
type Step struct {
	Schema Schema
	// Choose returns the ascending indexes of the rows to keep of a partition.
	Choose func(b *Batch, partition int) ([]uint32, error)
	// Make returns rows, and for each the one it came from: nil if that is the one in the same place.
	Make func(*Batch) (rows *Batch, parents []uint32, err error)
	Run  func(context.Context, Exchange) error
	// Checker is set for Check.
	Checker *Checker
}

// Shape returns the operation's shape.
func (op Op) Shape() Shape {
	switch op.Name {
	case "Where", "Sample":
		return Choosing
	case "Select", "With", "Drop", "Rename", "Expand", "Explode", "Unpivot", "Check":
		return Narrow
	case "Union":
		return Chained
	}
	return Wide
}

// KeepsRows reports whether each row of the result equals the one that it came from.
func (op Op) KeepsRows() bool {
	return slices.Contains([]string{"Where", "Sample", "OrderBy", "Limit", "FirstBy", "Dedupe", "AntiJoin"}, op.Name)
}

// Shuffles reports whether the work is one call of package shuffle that keeps nothing between partitions.
func (op Op) Shuffles() bool {
	return op.Name == "OrderBy" || op.Name == "Agg" || op.Name == "Distinct" || strings.HasSuffix(op.Name, "Join")
}

// String gives the arguments as users read them.
func (op Op) String() string {
	if op.Sampling != nil {
		return op.Sampling.String()
	}
	var parts []string
	add := func(label string, items []string) {
		if len(items) > 0 {
			parts = append(parts, label+strings.Join(items, ", "))
		}
	}
	if op.Name == "FirstBy" || op.Name == "Limit" {
		parts = append(parts, strconv.Itoa(op.N))
	}
	add("", texts(op.Exprs))
	add("", texts(op.Rules))
	add("by ", texts(op.Keys))
	if op.Pivot != nil {
		parts = append(parts, "across "+op.Pivot.String())
	}
	add("", op.Names)
	return strings.Join(parts, " ")
}

func texts[T fmt.Stringer](items []T) []string {
	all := make([]string, len(items))
	for i, item := range items {
		all[i] = item.String()
	}
	return all
}

// Bind checks the operation against the schemas of its inputs.
func (op Op) Bind(inputs ...Schema) (step Step, err error) {
	switch input := inputs[0]; op.Name {
	case "Where":
		step, err = bindWhere(op, input)
	case "Sample":
		step, err = bindSample(*op.Sampling, input)
	case "Select":
		step, err = bindSelect(op.Exprs, input)
	case "With":
		step, err = bindWith(op, input)
	case "Drop":
		step, err = bindDrop(op, input)
	case "Rename":
		step, err = bindRename(op, input)
	case "Expand":
		step, err = bindExpand(op, input)
	case "Explode":
		step, err = bindExplode(op, input)
	case "Unpivot":
		step, err = bindUnpivot(op, input)
	case "Check":
		step, err = bindCheck(op, input)
	case "Agg", "Distinct":
		step, err = bindAgg(op, input)
	case "OrderBy":
		step, err = bindOrderBy(op, input)
	case "Limit":
		step, err = bindLimit(op, input)
	case "FirstBy", "Dedupe":
		step, err = bindTop(op, input)
	case "Running":
		step, err = bindRunning(op, input)
	case "Union":
		step, err = bindUnion(inputs)
	case "Join", "LeftJoin", "RightJoin", "FullJoin", "CrossJoin", "AntiJoin":
		step, err = bindJoin(op, inputs)
	default:
		err = fmt.Errorf("tables have no operation %s", op.Name)
	}
	if err == nil {
		err = step.Schema.distinct()
	}
	return step, err
}
