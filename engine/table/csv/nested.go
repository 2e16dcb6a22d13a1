package csv

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/table"
)

// SMV writes an array as a|b|c and a map as k|v|k|v. In files that this package wrote, a backslash
// makes the next character plain, and an item can be one of these. Anything deeper is JSON.
const (
	nullItem  = `\N`
	emptyItem = `\E`
)

// itemTypes returns the types that the items of a cell take in turn, or nil if it holds JSON.
func itemTypes(t table.Type) []table.Type {
	var types []table.Type
	if t.IsMap() {
		types = []table.Type{t.Elem.Fields[0].Type, t.Elem.Fields[1].Type}
	} else if t.Kind == table.Array {
		types = []table.Type{*t.Elem}
	}
	if slices.ContainsFunc(types, table.Type.IsNested) {
		return nil
	}
	return types
}

var itemEscapes = strings.NewReplacer(`\`, `\\`, `|`, `\|`)

// nestedText returns a value that is not null as its cell.
func nestedText(c *table.Column, row int) string {
	if itemTypes(c.Type) == nil {
		return c.Text(row)
	}
	columns := c.Parts
	if c.Type.IsMap() {
		columns = c.Parts[0].Parts
	}
	var items []string
	for i := int(c.Offsets[row]); i < int(c.Offsets[row+1]); i++ {
		for _, part := range columns {
			item := itemEscapes.Replace(part.Text(i))
			if part.IsNull(i) {
				item = nullItem
			} else if item == "" {
				item = emptyItem
			}
			items = append(items, item)
		}
	}
	return strings.Join(items, "|")
}

// splitItems returns strings, and nil for null.
func splitItems(text string, escaped bool) (items []any) {
	for more := text != ""; more; {
		var item []byte
		end := 0
		for ; end < len(text) && text[end] != '|'; end++ {
			if escaped && text[end] == '\\' && end+1 < len(text) {
				end++
			}
			item = append(item, text[end])
		}
		switch written := text[:end]; {
		case written == "" || escaped && written == nullItem:
			items = append(items, nil)
		case escaped && written == emptyItem:
			items = append(items, "")
		default:
			items = append(items, string(item))
		}
		text, more = text[min(end+1, len(text)):], end < len(text)
	}
	return items
}

// appendNested adds a cell to a column of arrays or structs, and reports whether it fits.
func (f *file) appendNested(c *column, text string, quoted bool, out *table.Column) bool {
	if text == "" && (!f.exact || !quoted) {
		return out.Append(nil) == nil
	}
	var value any
	switch types := itemTypes(c.Type); len(types) {
	case 0:
		decoder := json.NewDecoder(strings.NewReader(text))
		if decoder.UseNumber(); decoder.Decode(&value) != nil || decoder.More() {
			return false
		}
	case 1:
		value = splitItems(text, f.exact)
	default:
		entries := []any{}
		for entry := range slices.Chunk(splitItems(text, f.exact), 2) {
			if len(entry) < 2 {
				return false
			}
			entries = append(entries, map[string]any{"key": entry[0], "value": entry[1]})
		}
		value = entries
	}
	value, ok := c.typed(value, c.Type)
	return ok && out.Append(value) == nil
}

// typed turns the text within a decoded value into what a type has in those places.
func (c *column) typed(value any, t table.Type) (_ any, ok bool) {
	switch x := value.(type) {
	case json.Number:
		return c.typed(string(x), t)
	case string:
		if t.IsNested() {
			return nil, false
		}
		one := table.NewColumn(t, 1)
		if t.Kind != table.String {
			x = strings.TrimSpace(x)
		}
		ok = t.IsTime() && c.declared.Layout != "" && c.declared.ParseTime(one, 0, x) || one.Parse(0, x)
		return one.Value(0), ok
	case []any:
		for i := 0; i < len(x) && t.Kind == table.Array; i++ {
			if x[i], ok = c.typed(x[i], *t.Elem); !ok {
				return nil, false
			}
		}
		return x, t.Kind == table.Array
	case map[string]any:
		for _, f := range t.Fields {
			if x[f.Name], ok = c.typed(x[f.Name], f.Type); !ok {
				return nil, false
			}
		}
		return x, len(x) == len(t.Fields)
	}
	return value, true
}
