package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scishell/scishell/internal/phrase"
)

func bindFunction(n node, args []bound) (bound, error) {
	if len(args) == 0 {
		return bound{}, errors.New("it needs at least one argument")
	}
	switch n.Op {
	case "Add", "Sub", "Mul", "Div", "Mod", "Pow":
		return bindArithmetic(n.Op, args)
	case "Abs", "Floor", "Ceil", "Round", "Sqrt", "Exp", "Log", "Log2", "Log10":
		return bindMath(n, args)
	case "Eq", "Ne", "Lt", "Le", "Gt", "Ge":
		return bindComparison(n.Op, args)
	case "In":
		return bindIn(args)
	case "And", "Or", "Not", "IsNull":
		return bindLogic(n.Op, args)
	case "If":
		return bindIf(args)
	case "Coalesce":
		t, err := common(args)
		return computed(t, args, func(_ int, in []*Column) (*Column, error) { return coalesce(in...), nil }), err
	case "Cast", "TryCast":
		return bindCast(n, args)
	case "Year", "Month", "Day", "Weekday", "Hour":
		return bindTimePart(n.Op, args)
	case "Matches", "Extract", "Replace":
		return bindRegexp(n, args)
	case "Field", "At", "Struct", "Array", "Vector":
		return bindNested(n, args)
	}
	return bindText(n, args)
}

var errOverflow = errors.New(`the result is too large for a whole number; Cast("Double") first`)

func addInts(a, b int64) (int64, bool) { return a + b, (a+b > a) == (b > 0) }

var intArithmetic = map[string]func(a, b int64) (int64, bool){
	"Add": addInts,
	"Sub": func(a, b int64) (int64, bool) { return a - b, (a-b < a) == (b > 0) },
	"Mod": func(a, b int64) (int64, bool) { return a % b, true },
	"Mul": func(a, b int64) (int64, bool) {
		high, low := bits.Mul64(uint64(a), uint64(b))
		return int64(low), int64(high)-(a>>63&b)-(b>>63&a) == int64(low)>>63
	},
}

var floatArithmetic = map[string]func(a, b float64) float64{
	"Add": func(a, b float64) float64 { return a + b },
	"Sub": func(a, b float64) float64 { return a - b },
	"Mul": func(a, b float64) float64 { return a * b },
	"Div": func(a, b float64) float64 { return a / b },
	"Mod": math.Mod,
	"Pow": math.Pow,
}

func bindArithmetic(op string, args []bound) (bound, error) {
	if (op == "Add" || op == "Sub") && args[0].Type.IsTime() && args[1].Type.IsNumber() {
		return bindShift(op, args), nil
	}
	if op == "Sub" && args[0].Type.IsTime() {
		_, err := common(args)
		return strict(Float, args, func(out *Column, in []*Column, i int) error {
			out.Floats[i] = float64(in[0].Ints[i]-in[1].Ints[i]) / float64(microsecondsPerDay)
			return nil
		}), err
	}
	if err := require(args, bound.number); err != nil {
		return bound{}, err
	}
	onInts, onFloats, divides := intArithmetic[op], floatArithmetic[op], op == "Div" || op == "Mod"
	kind := Float
	if onInts != nil && args[0].Type.Kind == Int && args[1].Type.Kind == Int {
		kind = Int
	}
	return strict(kind, args, func(out *Column, in []*Column, i int) error {
		ok := true
		switch {
		case divides && in[1].Number(i) == 0:
			out.SetNull(i)
		case kind == Int:
			out.Ints[i], ok = onInts(in[0].Ints[i], in[1].Ints[i])
		default:
			out.Floats[i] = onFloats(in[0].Number(i), in[1].Number(i))
		}
		if !ok {
			return errOverflow
		}
		return nil
	}), nil
}

// bindShift moves a date or time by days. A fraction of one counts to the millisecond, as in a
// spreadsheet, and makes a time of a date.
func bindShift(op string, args []bound) bound {
	kind, sign := args[0].Type.Kind, 1.0
	if args[1].Type.Kind == Float {
		kind = Time
	}
	if op == "Sub" {
		sign = -1
	}
	const mostDays = 10_000 * 366 // which cannot overflow
	return strict(kind, args, func(out *Column, in []*Column, i int) error {
		if days := sign * in[1].Number(i); math.Abs(days) <= mostDays {
			out.Ints[i] = in[0].Ints[i] + 1000*int64(math.Round(days*float64(microsecondsPerDay/1000)))
			if year := timeOf(out.Ints[i]).Year(); year >= 0 && year <= 9999 {
				return nil
			}
		}
		return fmt.Errorf("%s days from %s is not within the years 0 to 9999", in[1].Text(i), in[0].Text(i))
	})
}

var mathFunctions = map[string]func(float64) float64{
	"Abs": math.Abs, "Floor": math.Floor, "Ceil": math.Ceil,
	"Sqrt": math.Sqrt, "Exp": math.Exp, "Log": math.Log, "Log2": math.Log2, "Log10": math.Log10,
}

func bindMath(n node, args []bound) (bound, error) {
	if err := require(args, bound.number); err != nil {
		return bound{}, err
	}
	f := mathFunctions[n.Op]
	places, _ := strconv.Atoi(n.Text) // only Round has any
	if n.Op == "Round" {
		f = func(x float64) float64 { return round(x, places) }
	}
	switch isInt := args[0].Type.Kind == Int; {
	case isInt && (n.Op == "Floor" || n.Op == "Ceil" || n.Op == "Round" && places >= 0):
		return args[0], nil
	case isInt && n.Op == "Abs":
		return strict(Int, args, func(out *Column, in []*Column, i int) error {
			if out.Ints[i] = max(in[0].Ints[i], -in[0].Ints[i]); out.Ints[i] < 0 {
				return errOverflow
			}
			return nil
		}), nil
	}
	return strict(Float, args, func(out *Column, in []*Column, i int) error {
		out.Floats[i] = f(in[0].Number(i))
		return nil
	}), nil
}

func round(x float64, places int) float64 {
	scale := math.Pow10(max(places, -places))
	if places < 0 {
		return math.Round(x/scale) * scale
	}
	if !(math.Abs(x*scale) < 1<<53) {
		return x
	}
	return math.Round(x*scale) / scale
}

// comparisons gives the answer for less, equal and greater.
var comparisons = map[string][3]bool{
	"Eq": {false, true, false}, "Ne": {true, false, true}, "Lt": {true, false, false},
	"Le": {true, true, false}, "Gt": {false, false, true}, "Ge": {false, true, true},
}

func bindComparison(op string, args []bound) (bound, error) {
	if args[1].node.Op == opLiteral && args[1].Type.Kind == Null {
		return bound{}, errors.New("a comparison with null is never true; use IsNull or IsNotNull")
	}
	_, err := common(args)
	answers := comparisons[op]
	return computed(Bool.Type(), args, func(n int, in []*Column) (*Column, error) {
		out, compare := NewColumn(Bool.Type(), n), comparer(in[0], in[1])
		out.Nulls = anyNull(n, in)
		for i := range out.Bools {
			out.Bools[i] = !out.IsNull(i) && answers[compare(i, i)+1]
		}
		return out, nil
	}), err
}

// comparer compares values of two columns of one type, in the order of their keys.
func comparer(a, b *Column) func(i, j int) int {
	switch a.Type.Kind {
	case Int, Date, Time:
		return func(i, j int) int { return cmp.Compare(a.Ints[i], b.Ints[j]) }
	case Float:
		return func(i, j int) int { return cmp.Compare(floatKey(a.Floats[i]), floatKey(b.Floats[j])) }
	case String:
		return func(i, j int) int { return strings.Compare(a.Strings[i], b.Strings[j]) }
	}
	left, right := keysOf(a.N, []*Column{a}, nil), keysOf(b.N, []*Column{b}, nil)
	return func(i, j int) int { return strings.Compare(left[i], right[j]) }
}

func bindIn(args []bound) (bound, error) {
	t, err := common(args)
	if err != nil {
		return bound{}, err
	}
	set := map[string]bool{}
	for _, value := range args[1:] {
		if value.node.Op != opLiteral {
			return bound{}, fmt.Errorf("%s is no plain value; use Eq and Or", value.node)
		}
		one, err := value.eval(NewBatch(nil, 1))
		if err != nil {
			return bound{}, err
		}
		set[keysOf(1, []*Column{one}, nil)[0]] = true
	}
	return computed(Bool.Type(), []bound{args[0].to(t)}, func(n int, in []*Column) (*Column, error) {
		out := NewColumn(Bool.Type(), n)
		for i, key := range keysOf(n, in, nil) {
			if out.Bools[i] = set[key]; !out.Bools[i] && in[0].IsNull(i) {
				out.SetNull(i)
			}
		}
		return out, nil
	}), nil
}

func bindLogic(op string, args []bound) (bound, error) {
	if op == "IsNull" {
		return computed(Bool.Type(), args, func(n int, in []*Column) (*Column, error) {
			out := NewColumn(Bool.Type(), n)
			copy(out.Bools, in[0].Nulls)
			return out, nil
		}), nil
	}
	err := require(args, bound.condition)
	if op == "Not" {
		return strict(Bool, args, func(out *Column, in []*Column, i int) error {
			out.Bools[i] = !in[0].Bools[i]
			return nil
		}), err
	}
	decisive := op == "Or"
	return computed(Bool.Type(), args, func(n int, in []*Column) (*Column, error) {
		out, a, b := NewColumn(Bool.Type(), n), in[0], in[1]
		for i := range n {
			switch {
			case a.Bools[i] == decisive && !a.IsNull(i), b.Bools[i] == decisive && !b.IsNull(i):
				out.Bools[i] = decisive
			case a.IsNull(i) || b.IsNull(i):
				out.SetNull(i)
			default:
				out.Bools[i] = !decisive
			}
		}
		return out, nil
	}), err
}

// bindIf computes each branch only for its own rows, so that it cannot fail on the others.
func bindIf(args []bound) (bound, error) {
	branches := args[1:]
	t, err := common(branches)
	return bound{Field: Field{Type: t}, eval: func(b *Batch) (*Column, error) {
		holds, err := args[0].eval(b)
		if err != nil {
			return nil, err
		}
		both, places := NewColumn(t, 0), make([]uint32, b.n)
		for side, branch := range branches {
			rows := where(b.n, func(i int) bool { return holds.Bools[i] == (side == 0) })
			values, err := branch.eval(b.Take(rows))
			if err != nil {
				return nil, renumber(err, func(i int) int { return int(rows[i]) })
			}
			for i, row := range rows {
				places[row] = uint32(both.N + i)
			}
			both.extend(values)
		}
		return both.Take(places), nil
	}}, cmp.Or(require(args[:1], bound.condition), err)
}

// coalesce returns in each row the first value that is not null, of columns of one type.
func coalesce(columns ...*Column) *Column {
	n := columns[0].N
	places := make([]uint32, n)
	for i := range places {
		side := 0
		for side < len(columns)-1 && columns[side].IsNull(i) {
			side++
		}
		places[i] = uint32(side*n + i)
	}
	return concat(columns[0].Type, columns...).Take(places)
}

func bindCast(n node, args []bound) (bound, error) {
	declared, err := ParseType(n.Text)
	switch t := declared.Type; {
	case err != nil:
		return bound{}, err
	case !castable(args[0].Type, t):
		return bound{}, fmt.Errorf("%s, which cannot become a %s", args[0].described(), t)
	case declared.Layout != "":
		return strict(t.Kind, args, func(out *Column, in []*Column, i int) error {
			text := strings.TrimSpace(in[0].Text(i))
			if declared.ParseTime(out, i, text) {
				return nil
			}
			if out.SetNull(i); n.Op == "TryCast" || IsMissing(text) {
				return nil
			}
			return fmt.Errorf("%s does not fit %s", phrase.Excerpt(text), n.Text)
		}), nil
	}
	return computed(declared.Type, args, func(_ int, in []*Column) (*Column, error) {
		return in[0].cast(declared.Type, n.Op == "TryCast")
	}), nil
}

var timeParts = map[string]func(time.Time) int{
	"Year": time.Time.Year, "Day": time.Time.Day, "Hour": time.Time.Hour,
	"Month":   func(t time.Time) int { return int(t.Month()) },
	"Weekday": func(t time.Time) int { return (int(t.Weekday())+6)%7 + 1 },
}

func bindTimePart(op string, args []bound) (bound, error) {
	part := timeParts[op]
	return strict(Int, args, func(out *Column, in []*Column, i int) error {
		out.Ints[i] = int64(part(timeOf(in[0].Ints[i])))
		return nil
	}), require(args, bound.moment)
}

func bindRegexp(n node, args []bound) (bound, error) {
	pattern, err := regexp.Compile(n.Text)
	if err = cmp.Or(err, require(args, bound.text)); n.Op == "Matches" {
		return strict(Bool, args, func(out *Column, in []*Column, i int) error {
			out.Bools[i] = pattern.MatchString(in[0].Strings[i])
			return nil
		}), err
	}
	return strict(String, args, func(out *Column, in []*Column, i int) error {
		if n.Op == "Replace" {
			out.Strings[i] = pattern.ReplaceAllString(in[0].Strings[i], in[1].Strings[i])
		} else if found := pattern.FindStringSubmatch(in[0].Strings[i]); found != nil {
			out.Strings[i] = found[min(1, len(found)-1)]
		} else {
			out.SetNull(i)
		}
		return nil
	}), err
}

var (
	textChanges = map[string]func(string) string{"Upper": strings.ToUpper, "Lower": strings.ToLower, "Trim": strings.TrimSpace}
	textTests   = map[string]func(a, b string) bool{"Contains": strings.Contains, "HasPrefix": strings.HasPrefix, "HasSuffix": strings.HasSuffix}
)

func bindText(n node, args []bound) (bound, error) {
	change, test := textChanges[n.Op], textTests[n.Op]
	switch {
	case change != nil:
		return strict(String, args, func(out *Column, in []*Column, i int) error {
			out.Strings[i] = change(in[0].Strings[i])
			return nil
		}), require(args, bound.text)
	case test != nil:
		return strict(Bool, args, func(out *Column, in []*Column, i int) error {
			out.Bools[i] = test(in[0].Strings[i], in[1].Strings[i])
			return nil
		}), require(args, bound.text)
	case n.Op == "Length":
		return strict(Int, args, func(out *Column, in []*Column, i int) error {
			if c := in[0]; c.Type.Kind == Array {
				out.Ints[i] = int64(c.Offsets[i+1] - c.Offsets[i])
			} else {
				out.Ints[i] = int64(utf8.RuneCountInString(c.Strings[i]))
			}
			return nil
		}), require(args, func(e bound) (bound, error) { return e.as("text or an array", String, Array) })
	case n.Op == "Concat":
		return strict(String, args, func(out *Column, in []*Column, i int) error {
			var text []byte
			for _, c := range in {
				text = c.AppendText(text, i)
			}
			out.Strings[i] = string(text)
			return nil
		}), nil
	case n.Op == "Substring":
		return strict(String, args, func(out *Column, in []*Column, i int) error {
			s := in[0].Strings[i]
			from := runeOffset(s, in[1].Ints[i])
			out.Strings[i] = s[from:max(from, runeOffset(s, in[2].Ints[i]))]
			return nil
		}), require(args, bound.text, bound.integer)
	case n.Op == "Split":
		return computed(ArrayOf(String.Type()), args, func(_ int, in []*Column) (*Column, error) {
			return in[0].split(n.Text), nil
		}), require(args, bound.text)
	}
	return bound{}, errors.New("there is no such function")
}

// runeOffset returns where a character starts, within the bounds of the text.
func runeOffset(s string, character int64) int {
	for offset := range s {
		if character--; character < 0 {
			return offset
		}
	}
	return len(s)
}

func (c *Column) split(separator string) *Column {
	out := NewColumn(ArrayOf(String.Type()), c.N)
	pieces := out.Parts[0]
	for i, s := range c.Strings {
		if s != "" {
			pieces.Strings = slices.AppendSeq(pieces.Strings, strings.SplitSeq(s, separator))
		}
		out.Offsets[i+1] = uint32(len(pieces.Strings))
	}
	out.Nulls, pieces.N = c.Nulls, len(pieces.Strings)
	return out
}
