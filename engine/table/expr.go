package table

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Expr computes a column from others. It is plain data, and never changes. Where a method takes an
// operand, that is another Expr or a Go value, so a string there is text and not a column's name.
type Expr struct{ node node }

// node is a function applied to arguments, or a leaf.
type node struct {
	Op   string `json:"op"`
	Text string `json:"text,omitempty"` // a name, a literal, or a setting of the function
	Kind Kind   `json:"kind,omitempty"` // of a literal
	Args []node `json:"args,omitempty"`
}

// The operations that are not functions of their arguments' values.
const (
	opColumn  = "Col"
	opLiteral = "Lit"
	opInvalid = "invalid" // Text says what is wrong, which is reported when it is bound
	opAs      = "As"
	opDesc    = "Desc"
)

// Col is the column of a name. With dots, it reaches into structs.
func Col(name string) Expr { return Expr{node{Op: opColumn, Text: name}} }

// Lit is the same value in every row: nil, a boolean, number, string or time. An Expr stays as it is.
func Lit(value any) Expr {
	n := node{Op: opLiteral}
	switch x := value.(type) {
	case nil:
		return Expr{n}
	case Expr:
		return x
	case time.Time:
		return Expr{node{Op: opLiteral, Kind: Time, Text: x.UTC().Format(time.RFC3339Nano)}}
	}
	switch v := reflect.ValueOf(value); {
	case v.Kind() == reflect.String:
		n.Kind, n.Text = String, v.String()
	case v.Kind() == reflect.Bool:
		n.Kind, n.Text = Bool, strconv.FormatBool(v.Bool())
	case v.CanInt():
		n.Kind, n.Text = Int, strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		n.Kind, n.Text = Int, strconv.FormatUint(v.Uint(), 10)
	case v.CanFloat():
		n.Kind, n.Text = Float, strconv.FormatFloat(v.Float(), 'g', -1, 64)
	default:
		return invalid("a %T is no value for a cell; use a boolean, number, string or time", value)
	}
	return Expr{n}
}

func invalid(format string, args ...any) Expr {
	return Expr{node{Op: opInvalid, Text: fmt.Sprintf(format, args...)}}
}

// ColumnExpr is Col for a string, and leaves an Expr as it is.
func ColumnExpr(nameOrExpr any) Expr {
	if e, ok := nameOrExpr.(Expr); ok {
		return e
	}
	if v := reflect.ValueOf(nameOrExpr); v.Kind() == reflect.String {
		return Col(v.String())
	}
	return invalid("%v is neither a column's name nor an expression; for a constant write Lit(…)", nameOrExpr)
}

// Columns is ColumnExpr for each item, and for each element of an item that is a slice.
func Columns(items ...any) []Expr { return flatten(items, ColumnExpr) }

func flatten(items []any, convert func(any) Expr) (exprs []Expr) {
	for _, item := range items {
		v := reflect.ValueOf(item)
		if v.Kind() != reflect.Slice {
			exprs = append(exprs, convert(item))
			continue
		}
		for i := range v.Len() {
			exprs = append(exprs, convert(v.Index(i).Interface()))
		}
	}
	return exprs
}

// Call applies the function of a name, with a setting if it takes one.
func Call(function, setting string, args ...Expr) Expr {
	n := node{Op: function, Text: setting}
	for _, arg := range args {
		n.Args = append(n.Args, arg.node)
	}
	return Expr{n}
}

// Values is Lit for each item, and for each element of an item that is a slice.
func Values(items ...any) []Expr { return flatten(items, Lit) }

func (e Expr) call(function string, operands ...any) Expr {
	args := []Expr{e}
	for _, operand := range operands {
		args = append(args, Lit(operand))
	}
	return Call(function, "", args...)
}

// MarshalJSON implements json.Marshaler.
func (e Expr) MarshalJSON() ([]byte, error) { return json.Marshal(e.node) }

// UnmarshalJSON implements json.Unmarshaler.
func (e *Expr) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &e.node) }

// ContentKey tells expressions apart, so that a function that captures one can be fingerprinted.
func (e Expr) ContentKey() []byte { return fmt.Appendf(nil, "%#v", e.node) }

func (e Expr) String() string { return e.node.String() }

var infixes = map[string]string{
	"Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Mod": "%", "And": "and", "Or": "or",
	"Eq": "==", "Ne": "!=", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=",
}

func (n node) String() string {
	args := make([]string, len(n.Args))
	for i, arg := range n.Args {
		if args[i] = arg.String(); infixes[n.Op] != "" && infixes[arg.Op] != "" {
			args[i] = "(" + args[i] + ")"
		}
	}
	switch {
	case n.Op == opLiteral && n.Kind == Null:
		return "null"
	case n.Op == opLiteral && n.Kind == String:
		return strconv.Quote(n.Text)
	case n.Op == opColumn || n.Op == opLiteral:
		return n.Text
	case n.Op == opAs:
		return args[0] + " as " + n.Text
	case infixes[n.Op] != "":
		return strings.Join(args, " "+infixes[n.Op]+" ")
	case n.Text != "":
		args = append(args, n.Text)
	}
	return n.Op + "(" + strings.Join(args, ", ") + ")"
}

// name returns what the column is called: as As says, else as what it is, else as what is done to it.
func (n node) name() string {
	switch {
	case n.Op == opAs || n.Op == opColumn || n.Op == "Field":
		return n.Text
	case n.Op == "Cast" || n.Op == "TryCast" || n.Op == "FillForward":
		return n.Args[0].name()
	case infixes[n.Op] != "" || n.Op == opLiteral || len(n.Args) > 1:
		return n.String()
	}
	words := []string{strings.ToLower(n.Op)}
	if n.Op == "Quantile" {
		words = append(words, n.Text)
	}
	for _, arg := range n.Args {
		words = append(words, arg.name())
	}
	return strings.Join(words, "_")
}

// As names the column.
func (e Expr) As(name string) Expr { return Call(opAs, name, e) }

// Desc makes an order go from large to small.
func (e Expr) Desc() Expr { return e.call(opDesc) }

// Add is e + x. To a date or time it adds x days.
func (e Expr) Add(x any) Expr { return e.call("Add", x) }

// Sub is e - x. From a date or time it takes x days, and between two it is the number of days.
func (e Expr) Sub(x any) Expr { return e.call("Sub", x) }

// Mul is e × x.
func (e Expr) Mul(x any) Expr { return e.call("Mul", x) }

// Div is e / x with its fraction, and null where x is 0.
func (e Expr) Div(x any) Expr { return e.call("Div", x) }

// Mod is the remainder of e / x, and null where x is 0.
func (e Expr) Mod(x any) Expr { return e.call("Mod", x) }

// Pow is e to the power x.
func (e Expr) Pow(x any) Expr { return e.call("Pow", x) }

// Neg is -e.
func (e Expr) Neg() Expr { return Lit(0).Sub(e) }

// Abs is e without its sign.
func (e Expr) Abs() Expr { return e.call("Abs") }

// Floor rounds down.
func (e Expr) Floor() Expr { return e.call("Floor") }

// Ceil rounds up.
func (e Expr) Ceil() Expr { return e.call("Ceil") }

// Round rounds to some decimal places, halves away from zero.
func (e Expr) Round(places int) Expr { return Call("Round", strconv.Itoa(places), e) }

// Sqrt is the square root.
func (e Expr) Sqrt() Expr { return e.call("Sqrt") }

// Exp is the exponential.
func (e Expr) Exp() Expr { return e.call("Exp") }

// Log is the natural logarithm.
func (e Expr) Log() Expr { return e.call("Log") }

// Log2 is the logarithm to base 2.
func (e Expr) Log2() Expr { return e.call("Log2") }

// Log10 is the logarithm to base 10.
func (e Expr) Log10() Expr { return e.call("Log10") }

// Eq is e == x. Like every comparison it is null where either side is.
func (e Expr) Eq(x any) Expr { return e.call("Eq", x) }

// Ne is e != x.
func (e Expr) Ne(x any) Expr { return e.call("Ne", x) }

// Lt is e < x.
func (e Expr) Lt(x any) Expr { return e.call("Lt", x) }

// Le is e <= x.
func (e Expr) Le(x any) Expr { return e.call("Le", x) }

// Gt is e > x.
func (e Expr) Gt(x any) Expr { return e.call("Gt", x) }

// Ge is e >= x.
func (e Expr) Ge(x any) Expr { return e.call("Ge", x) }

// Between is low <= e <= high.
func (e Expr) Between(low, high any) Expr { return e.Ge(low).And(e.Le(high)) }

// In says whether e is one of some values, which may be given as a slice.
func (e Expr) In(values ...any) Expr {
	return Call("In", "", slices.Insert(Values(values...), 0, e)...)
}

// And is false where either side is, and otherwise null where either is.
func (e Expr) And(x any) Expr { return e.call("And", x) }

// Or is true where either side is, and otherwise null where either is.
func (e Expr) Or(x any) Expr { return e.call("Or", x) }

// Not is the opposite.
func (e Expr) Not() Expr { return e.call("Not") }

// IsNull says whether the value is missing.
func (e Expr) IsNull() Expr { return e.call("IsNull") }

// IsNotNull says whether the value is there.
func (e Expr) IsNotNull() Expr { return e.IsNull().Not() }

// OrElse is e, or x where e is null.
func (e Expr) OrElse(x any) Expr { return e.call("Coalesce", x) }

// Cast converts to a type such as "Long", "Double", "String" or "Date". A value that does not fit is an error.
func (e Expr) Cast(typ string) Expr { return Call("Cast", typ, e) }

// TryCast is Cast that gives null for a value that does not fit.
func (e Expr) TryCast(typ string) Expr { return Call("TryCast", typ, e) }

// Length counts the characters of text, or the elements of an array.
func (e Expr) Length() Expr { return e.call("Length") }

// Upper is the text in capitals.
func (e Expr) Upper() Expr { return e.call("Upper") }

// Lower is the text in small letters.
func (e Expr) Lower() Expr { return e.call("Lower") }

// Trim is the text without the space around it.
func (e Expr) Trim() Expr { return e.call("Trim") }

// Contains says whether text holds other text.
func (e Expr) Contains(x any) Expr { return e.call("Contains", x) }

// HasPrefix says whether text starts with other text.
func (e Expr) HasPrefix(x any) Expr { return e.call("HasPrefix", x) }

// HasSuffix says whether text ends with other text.
func (e Expr) HasSuffix(x any) Expr { return e.call("HasSuffix", x) }

// Matches says whether a regular expression is found in the text.
func (e Expr) Matches(pattern string) Expr { return Call("Matches", pattern, e) }

// Extract is what a regular expression, or its first group, finds in the text, or else null.
func (e Expr) Extract(pattern string) Expr { return Call("Extract", pattern, e) }

// Replace replaces all that a regular expression finds. In the replacement, $1 is its first group.
func (e Expr) Replace(pattern string, replacement any) Expr {
	return Call("Replace", pattern, e, Lit(replacement))
}

// Substring is the characters from one place up to another, counted from 0.
func (e Expr) Substring(from, to any) Expr { return e.call("Substring", from, to) }

// Split is the array of the pieces of text between separators.
func (e Expr) Split(separator string) Expr { return Call("Split", separator, e) }

// Year is that of a date or time, in UTC as are the other parts.
func (e Expr) Year() Expr { return e.call("Year") }

// Month is from 1 to 12.
func (e Expr) Month() Expr { return e.call("Month") }

// Day is from 1 to 31.
func (e Expr) Day() Expr { return e.call("Day") }

// Weekday is from 1 for Monday to 7 for Sunday.
func (e Expr) Weekday() Expr { return e.call("Weekday") }

// Hour is from 0 to 23.
func (e Expr) Hour() Expr { return e.call("Hour") }

// Field is a part of a struct.
func (e Expr) Field(name string) Expr { return Call("Field", name, e) }

// At is an element of an array, counted from 0, or null if it has none there.
func (e Expr) At(index any) Expr { return e.call("At", index) }
