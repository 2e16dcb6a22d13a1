package table

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/spell"
)

// Declared is a type as SMV's schemas write it, with what that says about its text.
type Declared struct {
	Type Type
	// Text is the whole as it was written.
	Text string
	// Layout is the form of a date or time in Go's notation, or empty for that of ISO 8601.
	Layout string
	// NullMarker, unless empty, stands for null in a String, whose empty cells are then text.
	NullMarker string
}

var typeNames = []string{
	"String", "Integer", "Long", "Byte", "Short", "Float", "Double", "Decimal", "Boolean", "Date", "Timestamp", "Array", "Map", "Struct",
}

// ParseType reads a type such as "Long", "Date[dd/MM/yyyy]" or "Array[String]".
func ParseType(text string) (Declared, error) { return parseType(text, 0) }

func parseType(text string, depth int) (d Declared, err error) {
	d.Text = strings.TrimSpace(text)
	name, setting, hasSetting := strings.Cut(d.Text, "[")
	setting, closed := strings.CutSuffix(setting, "]")
	if hasSetting && !closed {
		return d, fmt.Errorf("the type %s does not end in ]", phrase.Excerpt(d.Text))
	}
	if depth > MaxDepth {
		return d, fmt.Errorf("a type is nested more than %d deep", MaxDepth)
	}
	switch name = strings.TrimSpace(name); strings.ToLower(name) {
	case "string":
		d.Type.Kind = String
		_, d.NullMarker, _ = strings.Cut(setting, ",")
	case "integer", "long", "byte", "short", "int", "int64":
		d.Type.Kind = Int
	case "float", "double", "float64":
		d.Type.Kind = Float
	case "decimal":
		d.Type.Kind = Float
		precision, scale, _ := strings.Cut(setting, ",")
		if digits, _ := strconv.Atoi(strings.TrimSpace(precision)); strings.Trim(scale, " 0") == "" && digits > 15 && digits <= 18 {
			d.Type.Kind = Int // which keeps digits that a Double would lose
		}
	case "boolean", "bool":
		d.Type.Kind = Bool
	case "date":
		d.Type.Kind = Date
		d.Layout, err = goLayout(setting)
	case "timestamp":
		d.Type.Kind = Time
		d.Layout, err = goLayout(setting)
	case "array":
		var elem Declared
		elem, err = parseType(setting, depth+1)
		d.Type, d.Layout = ArrayOf(elem.Type), elem.Layout
	case "map":
		d.Type, err = parseMap(setting, depth)
	case "struct":
		d.Type, err = parseStruct(setting, depth)
	default:
		err = fmt.Errorf("there is no type %s%s; the types are %s", phrase.Excerpt(name), spell.Hint(name, typeNames), strings.Join(typeNames, ", "))
	}
	return d, err
}

func parseMap(setting string, depth int) (Type, error) {
	parts := splitOutside(setting, ',')
	if len(parts) != 2 {
		return Type{}, errors.New("a Map needs two types, as in Map[String,Long]")
	}
	key, err := parseType(parts[0], depth+1)
	if err != nil {
		return Type{}, err
	}
	value, err := parseType(parts[1], depth+1)
	return MapOf(key.Type, value.Type), err
}

func parseStruct(setting string, depth int) (Type, error) {
	var fields Schema
	for _, entry := range splitOutside(setting, ',') {
		name, typ, err := CutEntry(entry)
		if err != nil {
			return Type{}, err
		}
		d, err := parseType(typ, depth+1)
		if err != nil {
			return Type{}, err
		}
		fields = append(fields, Field{Name: name, Type: d.Type})
	}
	return StructOf(fields), fields.distinct()
}

// CutEntry divides "name: Type", whose name may be quoted.
func CutEntry(entry string) (name, typ string, err error) {
	entry = strings.TrimSpace(entry)
	name, typ, found := strings.Cut(entry, ":")
	name = strings.TrimSpace(name)
	if quoted, err := strconv.QuotedPrefix(entry); err == nil && entry[0] == '"' {
		name, _ = strconv.Unquote(quoted) // it was just found well formed
		typ, found = strings.CutPrefix(strings.TrimSpace(entry[len(quoted):]), ":")
	}
	if !found || name == "" {
		return "", "", fmt.Errorf("%s is not of the form name: Type", phrase.Excerpt(entry))
	}
	return name, typ, nil
}

// IndexOutside returns where the first of some marks is, outside quotes and brackets, or else -1.
func IndexOutside(text string, marks ...string) int {
	for at, depth := 0, 0; at < len(text); at++ {
		for _, mark := range marks {
			if depth == 0 && strings.HasPrefix(text[at:], mark) {
				return at
			}
		}
		switch text[at] {
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case '"':
			quoted, _ := strconv.QuotedPrefix(text[at:]) // a lone quote is passed over
			at += max(len(quoted)-1, 0)
		}
	}
	return -1
}

// splitOutside returns the pieces that are not blank between separators outside quotes and brackets.
func splitOutside(text string, separator byte) (pieces []string) {
	for text != "" {
		end := IndexOutside(text, string(separator))
		if end < 0 {
			end = len(text)
		}
		if piece := strings.TrimSpace(text[:end]); piece != "" {
			pieces = append(pieces, piece)
		}
		text = text[min(end+1, len(text)):]
	}
	return pieces
}

// javaLetters maps the parts of Java's date patterns to Go's. Go reads a fraction after the seconds unasked.
var javaLetters = map[string]string{
	"yyyy": "2006", "yy": "06", "y": "2006", "MMMM": "January", "MMM": "Jan", "MM": "01", "M": "1", "dd": "02", "d": "2", "DDD": "002",
	"HH": "15", "H": "15", "hh": "03", "h": "3", "mm": "04", "m": "4", "ss": "05", "s": "5", "a": "PM", "EEEE": "Monday", "EEE": "Mon", "E": "Mon",
	"Z": "Z0700", "X": "Z07", "XX": "Z0700", "XXX": "Z07:00",
}

func goLayout(pattern string) (string, error) {
	var layout string
	isLetter := func(b byte) bool { return 'a' <= b|0x20 && b|0x20 <= 'z' }
	for rest := pattern; rest != ""; {
		token := rest[:len(rest)-len(strings.TrimLeft(rest, rest[:1]))]
		token = rest[:max(len(token), 1)]
		part, known := javaLetters[token]
		switch {
		case rest[0] == '\'':
			part, _, _ = strings.Cut(rest[1:], "'")
			token = rest[:min(len(part)+2, len(rest))]
		case rest[0] == 'S' && strings.HasSuffix(layout, "05."):
			layout = strings.TrimSuffix(layout, ".")
		case !isLetter(rest[0]):
			part = token
		case !known:
			return "", fmt.Errorf("%s in the pattern %s is not supported; use yyyy, yy, MM, MMM, dd, HH, hh, mm, ss, .S, a, EEE, Z or X", token, phrase.Excerpt(pattern))
		case (token == "MM" || token == "dd" || token == "hh") && (len(rest) == 2 || !isLetter(rest[2])) && !strings.ContainsAny(layout[max(len(layout)-1, 0):], "0123456789"):
			part = part[1:] // between separators, Java takes one digit too
		}
		layout, rest = layout+part, rest[len(token):]
	}
	return layout, nil
}

// ParseTime sets value i of a Date or Time column from text in the declared form, and reports whether it could.
func (d Declared) ParseTime(c *Column, i int, text string) bool {
	t, err := time.Parse(d.Layout, text)
	if err != nil {
		return false
	}
	if c.Ints[i] = t.UnixMicro(); c.Type.Kind == Date {
		c.Ints[i] = midnight(c.Ints[i])
	}
	return true
}
