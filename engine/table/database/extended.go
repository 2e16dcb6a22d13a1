package database

import (
	"encoding/base64"
	"encoding/hex"
	"math"
	"strconv"
	"time"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
)

// idType is the column of an ObjectId.
func idType() table.Type {
	return table.StructOf(table.Schema{{Name: "oid", Type: table.String.Type()}})
}

func tagged(tag string, value any) document.Object { return document.Object{{Name: tag, Value: value}} }

func isObjectID(text string) bool {
	_, err := hex.DecodeString(text)
	return err == nil && len(text) == 24
}

// plain returns a value of Extended JSON as a table has it. It overwrites the value.
func plain(value any) any {
	switch value := value.(type) {
	case []any:
		for i, element := range value {
			value[i] = plain(element)
		}
	case document.Object:
		for i, m := range value {
			value[i].Value = plain(m.Value)
		}
		if len(value) == 1 {
			if meant := untagged(value[0]); meant != nil {
				return meant
			}
		}
	}
	return value
}

// untagged returns what an object with one member stands for, or nil if that is only itself.
func untagged(m document.Member) any {
	text, isText := m.Value.(string)
	switch m.Name {
	case "$oid":
		return tagged("oid", m.Value)
	case "$date":
		if milliseconds, is := m.Value.(int64); is {
			return time.UnixMilli(milliseconds).UTC()
		} else if microseconds, is := table.ParseTime(text); is {
			return time.UnixMicro(microseconds).UTC()
		}
	case "$numberInt", "$numberLong", "$numberDecimal":
		if number := document.Number(text); number != nil || !isText {
			return number
		}
		fallthrough
	case "$numberDouble":
		if number, err := strconv.ParseFloat(text, 64); err == nil {
			return number
		}
	case "$uuid", "$symbol", "$code":
		return m.Value
	case "$binary":
		parts, _ := m.Value.(document.Object)
		if data, err := base64.StdEncoding.DecodeString(document.Text(parts.Get("base64"))); err == nil && parts.Get("base64") != nil {
			return hex.EncodeToString(data)
		}
	}
	return nil
}

func plainObject(o document.Object) document.Object {
	for i, m := range o {
		o[i].Value = plain(m.Value)
	}
	return o
}

// idText returns a plain _id as it is written in lineage.
func idText(id any) string {
	if o, _ := id.(document.Object); len(o) == 1 && o[0].Name == "oid" {
		id = o[0].Value
	}
	return document.Text(id)
}

// extended returns value i of a column as Extended JSON. A field that is null is left out.
func extended(c *table.Column, i int) any {
	switch {
	case c.IsNull(i):
		return nil
	case c.Type.IsTime():
		if t := time.UnixMicro(c.Ints[i]).UTC(); t.Year() >= 1970 && t.Year() <= 9999 {
			return tagged("$date", t.Format("2006-01-02T15:04:05.999Z"))
		}
		return tagged("$date", tagged("$numberLong", strconv.FormatInt(time.UnixMicro(c.Ints[i]).UnixMilli(), 10)))
	case c.Type.Kind == table.Float && !(math.Abs(c.Floats[i]) <= math.MaxFloat64):
		return tagged("$numberDouble", document.Text(c.Floats[i]))
	case c.Type.Kind == table.Struct && c.Type.Equal(idType()) && isObjectID(c.Parts[0].Strings[i]):
		return tagged("$oid", c.Parts[0].Strings[i])
	case c.Type.Kind == table.Struct:
		return members(c, i)
	case c.Type.Kind == table.Array:
		elements := []any{}
		for j := c.Offsets[i]; j < c.Offsets[i+1]; j++ {
			elements = append(elements, extended(c.Parts[0], int(j)))
		}
		return elements
	}
	return c.Value(i)
}

func members(c *table.Column, i int) document.Object {
	object := document.Object{}
	for j, part := range c.Parts {
		if !part.IsNull(i) {
			object = append(object, document.Member{Name: c.Type.Fields[j].Name, Value: extended(part, i)})
		}
	}
	return object
}
