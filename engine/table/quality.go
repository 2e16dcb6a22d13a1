package table

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Rule is what Check takes: a rule that drops rows, a fix that rewrites a value, or a policy that
// fails the whole table. It is plain data.
type Rule struct {
	Role  Role   `json:"role"`
	Label string `json:"label,omitempty"`
	// Condition must hold for a rule. It says when for a fix, and when to fail for a policy.
	Condition Expr `json:"condition"`
	// Column is what a fix sets to Replacement.
	Column      string `json:"column,omitempty"`
	Replacement Expr   `json:"replacement,omitzero"`
	// MaxCount and MaxShare, unless nil, fail the table once that many rows are hit.
	MaxCount *int  `json:"maxCount,omitempty"`
	MaxShare *Expr `json:"maxShare,omitempty"`
}

// Role says what a Rule is.
type Role string

// The roles.
const (
	Drops Role = "rule"
	Fixes Role = "fix"
	Fails Role = "policy"
)

// NewRule returns a rule that drops the rows for which a condition is not true.
func NewRule(mustHold Expr) Rule { return Rule{Role: Drops, Condition: mustHold} }

// NewFix returns a fix that sets a column where a condition is true.
func NewFix(when Expr, column string, replacement any) Rule {
	return Rule{Role: Fixes, Condition: when, Column: column, Replacement: Lit(replacement)}
}

// NewPolicy returns a policy that fails a table if a condition on its counts is true. The counts
// are the columns rows, rejected, fixed and unparsed, and one for each rule and fix by its name.
func NewPolicy(failIf Expr) Rule { return Rule{Role: Fails, Condition: failIf} }

// FractionPolicy returns the policy that fails once a count reaches a fraction of the rows.
func FractionPolicy(count string, fraction float64) Rule {
	return NewPolicy(reaches(Col(count), Lit(fraction))).Named(fmt.Sprintf("%s >= %v of the rows", count, fraction))
}

func reaches(count, fraction Expr) Expr {
	if one := NewColumn(Float.Type(), 1); !one.Parse(0, fraction.node.Text) || !(one.Floats[0] > 0 && one.Floats[0] <= 1) {
		return invalid("a fraction of the rows is above 0 and at most 1, such as 0.05 for 5%%, not %s", fraction)
	}
	return count.Div(Col("rows")).Ge(fraction)
}

// Named gives the rule the name by which it is reported.
func (r Rule) Named(name string) Rule {
	r.Label = name
	return r
}

// FailAny fails the table if the rule or fix hits any row.
func (r Rule) FailAny() Rule { return r.FailCount(1) }

// FailCount fails the table if the rule or fix hits n rows or more.
func (r Rule) FailCount(n int) Rule {
	r.MaxCount = &n
	return r
}

// FailFraction fails the table if the rule or fix hits that fraction of the rows or more: 0.05 for 5%.
func (r Rule) FailFraction(fraction float64) Rule {
	r.MaxShare = new(Lit(fraction))
	return r
}

func (r Rule) String() string {
	if r.Role == Fixes {
		return cmp.Or(r.Label, fmt.Sprintf("%s = %s if %s", r.Column, r.Replacement, r.Condition))
	}
	return cmp.Or(r.Label, r.Condition.String())
}

// ContentKey tells rules apart, so that a function that captures one can be fingerprinted.
func (r Rule) ContentKey() []byte {
	key, _ := json.Marshal(r) // it holds nothing that JSON lacks
	return key
}

// Report is what a Check found.
type Report struct {
	Rows     int // that were checked
	Rejected int // of those, dropped by rules
	Fixed    int // values that were rewritten
	Unparsed int // lines that readers left out before
	Hits     []Hits
	Failures []string // the policies that failed
}

// Hits counts the rows that one rule or fix hit.
type Hits struct {
	Name string
	Rows int
}

// Passed reports whether no policy failed.
func (r Report) Passed() bool { return len(r.Failures) == 0 }

// Add adds the counts of other rows.
func (r *Report) Add(more Report) {
	r.Rows, r.Rejected, r.Fixed = r.Rows+more.Rows, r.Rejected+more.Rejected, r.Fixed+more.Fixed
	for i, hits := range more.Hits {
		r.Hits[i].Rows += hits.Rows
	}
}

// Counts gives the totals, and a line for each rule and fix.
func (r Report) Counts() string {
	text := fmt.Sprintf("%d of %d rows rejected, %d unparsed, %d values fixed", r.Rejected, r.Rows, r.Unparsed, r.Fixed)
	for _, hits := range r.Hits {
		text += fmt.Sprintf("\n  %d × %s", hits.Rows, hits.Name)
	}
	return text
}

func (r Report) String() string {
	text := r.Counts()
	for _, failure := range r.Failures {
		text += "\n  failed: " + failure
	}
	return text
}

// counts returns the one row that policies look at.
func (r Report) counts() *Batch {
	var schema Schema
	var columns []*Column
	for _, count := range append([]Hits{{"rows", r.Rows}, {"rejected", r.Rejected}, {"fixed", r.Fixed}, {"unparsed", r.Unparsed}}, r.Hits...) {
		schema = append(schema, Field{Name: count.Name, Type: Int.Type()})
		columns = append(columns, &Column{Type: Int.Type(), N: 1, Ints: []int64{int64(count.Rows)}})
	}
	return NewBatch(schema, 1, columns...)
}

// Checker is a bound Check.
type Checker struct {
	rules, fixes, policies []check
}

// check is a bound Rule, named as that is reported.
type check struct {
	name      string
	condition bound
	shown     []bound // of a rule: the columns that it looks at
	column    int     // of a fix
	value     bound
}

func bindCheck(op Op, input Schema) (Step, error) {
	c := &Checker{}
	input = slices.Clone(input)
	for i, f := range input {
		input[i].Blank = f.Blank && !slices.ContainsFunc(op.Rules, func(r Rule) bool { return r.Column == f.Name })
	}
	var policies []Rule
	for _, r := range op.Rules {
		if r.Role == Fails {
			policies = append(policies, r)
			continue
		}
		if err := c.add(r, input); err != nil {
			return Step{}, err
		}
		if r.MaxCount != nil {
			policies = append(policies, NewPolicy(Col(r.String()).Ge(*r.MaxCount)).Named(fmt.Sprintf("%s hit %d or more rows", r, *r.MaxCount)))
		}
		if r.MaxShare != nil {
			policies = append(policies, NewPolicy(reaches(Col(r.String()), *r.MaxShare)).Named(fmt.Sprintf("%s hit %s or more of the rows", r, r.MaxShare)))
		}
	}
	counts := c.Empty().counts().schema
	if counts.distinct() != nil {
		return Step{}, errors.New("two rules have one name, or one is named rows, rejected, fixed or unparsed; tell them apart with Named")
	}
	for _, r := range policies {
		condition, err := bindCondition(r.Condition, counts)
		if err != nil {
			return Step{}, fmt.Errorf("in a policy, %w", err)
		}
		c.policies = append(c.policies, check{name: r.String(), condition: condition})
	}
	return Step{Schema: input, Checker: c, Make: func(b *Batch) (*Batch, []uint32, error) {
		rows, kept, _, err := c.apply(b)
		return rows, kept, err
	}}, nil
}

func (c *Checker) add(r Rule, input Schema) (err error) {
	bound := check{name: r.String()}
	if bound.condition, err = bindCondition(r.Condition, input); err != nil {
		return err
	}
	if r.Role == Drops {
		bound.shown, err = bindAll(Columns(r.Condition.node.columns(nil)), input)
		c.rules = append(c.rules, bound)
		return err
	}
	if bound.column, err = input.Find(r.Column); err != nil {
		return err
	}
	if bound.value, err = bind(Call("If", "", r.Condition, r.Replacement, Col(r.Column)).node, input); err != nil {
		return err
	}
	if t := input[bound.column].Type; !bound.value.Type.Equal(t) {
		return fmt.Errorf("a fix would put a %s into %s, a %s; Cast one of them", bound.value.Type, QuoteName(r.Column), t)
	}
	c.fixes = append(c.fixes, bound)
	return nil
}

// columns appends the names of the columns that an expression uses.
func (n node) columns(names []string) []string {
	if n.Op == opColumn && !slices.Contains(names, n.Text) {
		return append(names, n.Text)
	}
	for _, arg := range n.Args {
		names = arg.columns(names)
	}
	return names
}

// Empty returns the report on no rows.
func (c *Checker) Empty() (r Report) {
	for _, each := range slices.Concat(c.rules, c.fixes) {
		r.Hits = append(r.Hits, Hits{Name: each.name})
	}
	return r
}

// apply drops rows, and then takes the others through one fix after another.
func (c *Checker) apply(b *Batch) (rows *Batch, kept []uint32, report Report, err error) {
	report = c.Empty()
	broken := make([]bool, b.n)
	for r, rule := range c.rules {
		holds, err := rule.condition.eval(b)
		if err != nil {
			return nil, nil, report, err
		}
		for i, ok := range holds.Bools {
			if !ok {
				broken[i] = true
				report.Hits[r].Rows++
			}
		}
	}
	kept = where(b.n, func(i int) bool { return !broken[i] })
	rows, report.Rows, report.Rejected = b.Take(kept), b.n, b.n-len(kept)
	for f, fix := range c.fixes {
		columns, err := evalAll([]bound{fix.condition, fix.value}, rows)
		if err != nil {
			return nil, nil, report, renumber(err, func(i int) int { return int(kept[i]) })
		}
		hits := len(where(rows.n, func(i int) bool { return columns[0].Bools[i] }))
		report.Hits[len(c.rules)+f].Rows, report.Fixed = hits, report.Fixed+hits
		rows = &Batch{schema: rows.schema, n: rows.n, columns: slices.Clone(rows.columns)}
		rows.columns[fix.column] = ready(columns[1])
	}
	return rows, kept, report, nil
}

// Count returns the counts for one batch.
func (c *Checker) Count(b *Batch) (Report, error) {
	_, _, report, err := c.apply(b)
	return report, err
}

// Judge fills in which policies fail, once a report has all its counts.
func (c *Checker) Judge(r *Report) error {
	for _, policy := range c.policies {
		fails, err := policy.condition.eval(r.counts())
		if err != nil {
			return err
		}
		if fails.Bools[0] {
			r.Failures = append(r.Failures, policy.name)
		}
	}
	return nil
}

// Rejected returns the rows that the rules drop, and why each is dropped.
func (c *Checker) Rejected(b *Batch) (rows []uint32, reasons []string, err error) {
	all := make([]string, b.n)
	for _, rule := range c.rules {
		columns, err := evalAll(append([]bound{rule.condition}, rule.shown...), b)
		if err != nil {
			return nil, nil, err
		}
		for _, i := range where(b.n, func(i int) bool { return !columns[0].Bools[i] }) {
			values := make([]string, len(rule.shown))
			for j, shown := range rule.shown {
				values[j] = fmt.Sprintf("%s is %.80s", shown.Name, columns[j+1].AppendJSON(nil, int(i)))
			}
			if all[i] != "" {
				all[i] += "; "
			}
			all[i] += fmt.Sprintf("breaks %s (%s)", rule.name, strings.Join(values, ", "))
		}
	}
	rows = where(b.n, func(i int) bool { return all[i] != "" })
	return rows, take(all, rows), nil
}
