package csv

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/phrase"
)

// The attributes of a schema that mean something here.
const (
	delimiterKey = "delimiter"
	headerKey    = "has-header"
	quoteKey     = "quote-char"
	// versionKey marks a file that this package wrote. docs/formats/schema.md says what follows from that.
	versionKey = "scishell-format"
	version    = 1
)

// SchemaFile is the content of an SMV schema.
type SchemaFile struct {
	Columns    []DeclaredColumn
	Attributes map[string]string
}

// DeclaredColumn is one column of a schema.
type DeclaredColumn struct {
	Name string
	table.Declared
}

// metadata carries a type that SMV does not have, on a column that it reads as text.
type metadata struct {
	Type string `json:"scishell-type"`
}

// ParseSchema reads a schema file, or the inline form with its entries joined by semicolons.
func ParseSchema(name, text string) (SchemaFile, error) {
	s, taken := SchemaFile{Attributes: map[string]string{}}, map[string]bool{}
	for i, line := range strings.Split(text, "\n") {
		for rest := strings.TrimSpace(line); rest != ""; {
			var entry string
			if entry, rest = cutEntry(rest); entry == "" {
				continue
			}
			if err := s.add(entry, taken); err != nil {
				return s, &source.Error{Name: name, Line: i + 1, Err: err}
			}
		}
	}
	return s, nil
}

// cutEntry returns the first entry of a line, and what follows it unless that is a comment.
func cutEntry(line string) (entry, rest string) {
	from := 0
	if key, value, found := strings.Cut(line, "="); found && line[0] == '@' {
		// The value may be a mark itself.
		if mark := strings.TrimSpace(value); mark != "" && (strings.Contains(key, delimiterKey) || strings.Contains(key, quoteKey)) {
			from = len(line) - len(mark) + 1
		}
	}
	end := table.IndexOutside(line[from:], ";", "//", "#")
	if end < 0 {
		return line, ""
	}
	if end += from; line[end] == ';' {
		rest = strings.TrimSpace(line[end+1:])
	}
	return strings.TrimSpace(line[:end]), rest
}

func (s *SchemaFile) add(entry string, taken map[string]bool) error {
	if attribute, is := strings.CutPrefix(entry, "@"); is {
		key, value, found := strings.Cut(attribute, "=")
		if !found {
			return fmt.Errorf("%s is not of the form @key = value", phrase.Excerpt(entry))
		}
		return s.set(strings.TrimSpace(key), strings.TrimSpace(value))
	}
	name, typ, err := table.CutEntry(entry)
	if err != nil {
		return err
	}
	if at := table.IndexOutside(typ, "@metadata"); at >= 0 {
		var m metadata
		_, content, _ := strings.Cut(typ[at:], "=")
		_ = json.Unmarshal([]byte(content), &m) // others' metadata need not be ours to read
		typ = cmp.Or(m.Type, typ[:at])
	}
	if taken[name] {
		return fmt.Errorf("two columns are named %s; rename one", phrase.Excerpt(name))
	}
	declared, err := table.ParseType(typ)
	s.Columns, taken[name] = append(s.Columns, DeclaredColumn{name, declared}), true
	return err
}

var namedMarks = map[string]string{`\t`: "\t", "semicolon": ";", `\0`: "", "space": " "}

func (s *SchemaFile) set(key, value string) (err error) {
	switch key {
	case delimiterKey, quoteKey:
		if mark, named := namedMarks[value]; named {
			value = mark
		}
		if !isMark(value) && (value != "" || key == delimiterKey) {
			err = fmt.Errorf(`@%s must be one ASCII character, \t or semicolon, not %s`, key, phrase.Excerpt(value))
		}
	case headerKey:
		if _, err = strconv.ParseBool(value); err != nil {
			err = fmt.Errorf("@%s must be true or false, not %s", key, phrase.Excerpt(value))
		}
	case versionKey:
		if value != strconv.Itoa(version) {
			err = errors.New("this file has format version " + value + ", which this scishell does not read; use a newer scishell")
		}
	}
	s.Attributes[key] = value
	return err
}

func (s SchemaFile) exact() bool { return s.Attributes[versionKey] != "" }

// names reports whether the columns have exactly these names.
func (s SchemaFile) names(header []string) bool {
	return slices.EqualFunc(s.Columns, header, func(c DeclaredColumn, name string) bool { return c.Name == name })
}

func (s SchemaFile) separator() string { return cmp.Or(s.Attributes[delimiterKey], ",") }

func (s SchemaFile) header() *bool {
	if has, err := strconv.ParseBool(s.Attributes[headerKey]); err == nil {
		return &has
	}
	return nil
}

func (s SchemaFile) quote() *string {
	if quote, set := s.Attributes[quoteKey]; set {
		return &quote
	}
	return nil
}

// SchemaText returns the schema file for what the encoder writes.
func (e Encoder) SchemaText(schema table.Schema) string {
	delimiter := string(e.Separator)
	for name, mark := range namedMarks {
		if mark == delimiter {
			delimiter = name
		}
	}
	var text strings.Builder
	fmt.Fprintf(&text, "@%s = %d\n@%s = %s\n@%s = true\n", versionKey, version, delimiterKey, delimiter, headerKey)
	for _, f := range schema {
		typ := f.Type.String()
		if f.Type.IsNested() && itemTypes(f.Type) == nil {
			content, _ := json.Marshal(metadata{typ}) // a string cannot fail
			typ = "String @metadata=" + string(content)
		}
		fmt.Fprintf(&text, "%s: %s\n", table.QuoteName(f.Name), typ)
	}
	return text.String()
}
