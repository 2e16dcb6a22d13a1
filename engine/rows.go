package engine

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unsafe"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/store/record"
)

func isRow(t *record.Type) bool { return t.Reflect() == reflect.TypeFor[source.Row]() }

func rowsOf(batch record.Batch) []source.Row {
	return unsafe.Slice((*source.Row)(batch.Column().Base), batch.Len())
}

// ReadCSV declares the rows of the files that a pattern matches.
func (e *Engine) ReadCSV(pattern string) (*Dataset, error) {
	return e.Read("ReadCSV", pattern, []source.Row(nil))
}

// ReadCSV declares the rows of each group's files that match a pattern, followed by the group's
// name and info. One of those whose name a column has already is prefixed with "group_".
func (d *Dataset) ReadCSV(pattern string) (*Dataset, error) {
	return d.readGroups("ReadCSV", pattern, []source.Row(nil), func(g *filegroup.Group, batch record.Batch) {
		info := g.InfoMap()
		keys, values := append([]string{"name"}, slices.Sorted(maps.Keys(info))...), []string{g.Name()}
		for _, key := range keys[1:] {
			values = append(values, info[key])
		}
		var own, header []string
		rows := rowsOf(batch)
		for i, row := range rows {
			if header == nil || !slices.Equal(row.Header, own) {
				own, header = row.Header, slices.Clone(row.Header)
				for _, key := range keys {
					for slices.ContainsFunc(header, func(column string) bool { return looseName(column) == looseName(key) }) {
						key = "group_" + key
					}
					header = append(header, key)
				}
			}
			rows[i] = source.Row{Header: header, Cells: slices.Concat(row.Cells, values)}
		}
	})
}

// alignRows lays out rows, which may come from files with different columns, under one header.
func alignRows(rows []source.Row) (header []string, cells func(i int) []string) {
	for _, row := range rows {
		for _, column := range row.Header {
			if !slices.Contains(header, column) {
				header = append(header, column)
			}
		}
	}
	return header, func(i int) []string {
		line := make([]string, len(header))
		for j, column := range rows[i].Header {
			line[slices.Index(header, column)] = rows[i].Cells[j]
		}
		return line
	}
}

// looseName lets the field SampleID find the column "sample id".
func looseName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// binding fills one field of a struct from a column.
type binding struct {
	field  reflect.StructField
	column string
	parse  func(string, reflect.Value) error
	wanted string
}

// As declares the rows as structs of the witness's type, each field from the column of its name.
func (d *Dataset) As(witness any) (*Dataset, error) {
	t := reflect.TypeOf(witness).Elem()
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("As needs a struct with a field for each column that is wanted, not %s", plainNames(t.String()))
	}
	var bindings []binding
	var columns []string
	for field := range t.Fields() {
		b := binding{field: field, column: columnName(field)}
		if b.column == omitted {
			continue
		}
		target := field.Type
		if target.Kind() == reflect.Pointer {
			target = target.Elem()
		}
		if b.parse, b.wanted = textParser(target); b.parse == nil {
			return nil, fmt.Errorf("As: a cell cannot fill field %s, a %s; tag it `csv:\"-\"` to leave it out", field.Name, plainNames(field.Type.String()))
		}
		bindings, columns = append(bindings, b), append(columns, b.column)
	}
	return d.derive(step{opName: "As", detail: strings.Join(columns, ", "), op: eachOne(func(a *action, d *Dataset, p int, in, out record.Batch) (err error) {
		var header []string
		var places []int
		for i, row := range rowsOf(in) {
			if header == nil || !slices.Equal(row.Header, header) {
				header = row.Header
				places, err = findColumns(bindings, header)
			}
			for j := 0; j < len(bindings) && err == nil; j++ {
				err = bindings[j].fill(out.At(i), row.Cells[places[j]])
			}
			if err != nil {
				return a.failure(d, err, "in "+d.label()+", on a row"+a.sourcesOf(d.inputs[0], p, i))
			}
		}
		return nil
	})}, witness)
}

func findColumns(bindings []binding, header []string) ([]int, error) {
	places := make([]int, len(bindings))
	for i, b := range bindings {
		if places[i] = slices.Index(header, b.column); places[i] >= 0 {
			continue
		}
		for j, column := range header {
			if looseName(column) != looseName(b.column) {
				continue
			}
			if places[i] >= 0 {
				return nil, fmt.Errorf("columns %q and %q both fit field %s; choose one with a tag such as `csv:%[2]q`", header[places[i]], column, b.field.Name)
			}
			places[i] = j
		}
		if places[i] < 0 {
			return nil, fmt.Errorf("there is no column for field %s%s; the columns are %s, and a tag such as `csv:\"name\"` chooses one",
				b.field.Name, spell.Hint(b.column, header), shortened(fmt.Sprintf("%q", header)))
		}
	}
	return places, nil
}

func (b binding) fill(record unsafe.Pointer, cell string) error {
	value := reflect.NewAt(b.field.Type, unsafe.Add(record, b.field.Offset)).Elem()
	isText := b.wanted == wantedText
	if !isText {
		cell = strings.TrimSpace(cell)
	}
	missing := cell == "" || cell == "NA" && !isText
	if value.Kind() == reflect.Pointer {
		if missing {
			return nil
		}
		value.Set(reflect.New(b.field.Type.Elem()))
		value = value.Elem()
	}
	if b.parse(cell, value) == nil {
		return nil
	}
	remedy := "mend the cell, or make the field a string"
	if missing {
		remedy = "make the field a pointer to allow for missing values"
	}
	return fmt.Errorf("column %s has %q where field %s needs %s; %s", b.column, shortened(cell), b.field.Name, b.wanted, remedy)
}
