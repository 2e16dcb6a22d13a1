package csv

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/testenv"
)

func pieces(parts ...string) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 0, 5), func(s []string) string { return strings.Join(s, "") })
}

var awkward = pieces("a", "é", ",", ";", "\t", "|", `\`, `"`, "'", "\n", " ", "=", "-", "#", "0", "1", "NA", "N", ":", "]", "sep=")

func drawSchema(t *rapid.T, depth int) (schema table.Schema) {
	for i := range rapid.IntRange(1, 3).Draw(t, "columns") {
		schema = append(schema, table.Field{Name: awkward.Draw(t, "name") + strconv.Itoa(i), Type: drawType(t, depth)})
	}
	return schema
}

func drawType(t *rapid.T, depth int) table.Type {
	kinds := []table.Kind{table.String, table.Bool, table.Int, table.Float, table.Date, table.Time}
	switch choice := rapid.IntRange(0, len(kinds)-1+min(depth, 1)*3).Draw(t, "kind"); choice - len(kinds) {
	case 0:
		return table.ArrayOf(drawType(t, depth-1))
	case 1:
		return table.MapOf(table.String.Type(), drawType(t, depth-1))
	case 2:
		return table.StructOf(drawSchema(t, depth-1))
	default:
		return kinds[choice].Type()
	}
}

func drawValue(t *rapid.T, typ table.Type) any {
	if rapid.IntRange(0, 4).Draw(t, "null") == 0 {
		return nil
	}
	values := []any{}
	switch typ.Kind {
	case table.String:
		return awkward.Draw(t, "text")
	case table.Bool:
		return rapid.Bool().Draw(t, "bool")
	case table.Int:
		return rapid.Int64().Draw(t, "int")
	case table.Float:
		return rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), math.Inf(-1), 0.1})).Draw(t, "float")
	case table.Date:
		return time.Date(1970, 1, rapid.IntRange(-99999, 99999).Draw(t, "day"), 0, 0, 0, 0, time.UTC)
	case table.Time:
		return time.UnixMicro(rapid.Int64Range(-1e16, 1e16).Draw(t, "time"))
	case table.Array:
		for range rapid.IntRange(0, 2).Draw(t, "length") {
			if element := drawValue(t, *typ.Elem); element != nil || !typ.IsMap() {
				values = append(values, element)
			}
		}
	}
	for _, f := range typ.Fields {
		values = append(values, drawValue(t, f.Type))
	}
	return values
}

func TestWhatIsSavedIsReadBack(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		schema := drawSchema(t, 2)
		rows := table.NewColumn(table.StructOf(schema), 0)
		for range rapid.IntRange(0, 5).Draw(t, "rows") {
			var row []any
			for _, f := range schema {
				row = append(row, drawValue(t, f.Type))
			}
			if err := rows.Append(row); err != nil {
				t.Fatal(err)
			}
		}
		b := table.BatchOf(rows)
		e := Encoder{Separator: rapid.SampledFrom([]byte(",;\t| ")).Draw(t, "separator")}
		content := string(e.Header(schema).Text) + string(e.Rows(table.FromRows(schema, b.Rows())).Text)
		got := read(Format{}, content, e.SchemaText(schema))
		if got.err != nil || !got.schema.Equal(schema) || !slices.Equal(got.rows, rowsOf(b)) || got.notices != nil {
			t.Fatalf("%q\n%s\ngave %s, %v, %q\nwant %s", content, e.SchemaText(schema), got, got.err, got.notices, rowsOf(b))
		}
	})
}

// sameRow lets the reasons differ, since a wrong quote may find its partner only in a later chunk.
func sameRow(a, b table.Rejection) bool { return a.Line == b.Line && a.Text == b.Text }

func TestBordersOfChunksChangeNothing(t *testing.T) {
	cell := rapid.SampledFrom([]string{"1", "2.5", "007", "", "x", `"a` + "\n" + `b"`, "\"\n1,2\n\"", `"q""` + "\n" + `"""`, `5"`, `"open`, "1,2"})
	testenv.Check(t, func(t *rapid.T) {
		content := "a,b\n1,2\n"
		for range rapid.IntRange(1, 12).Draw(t, "rows") {
			content += cell.Draw(t, "a") + "," + cell.Draw(t, "b") + "\n"
		}
		cuts := rapid.SliceOfNDistinct(rapid.IntRange(3, strings.Count(content, "\n")), 1, -1, rapid.ID).Draw(t, "cuts")
		slices.Sort(cuts)
		if rapid.Bool().Draw(t, "windows") {
			content = strings.ReplaceAll(content, "\n", "\r\n")
		}
		f := Format{Separator: ",", SkipBadRows: rapid.Bool().Draw(t, "lenient")}
		whole, cut := read(f, content, ""), read(f, content, "", cuts...)
		if whole.String() != cut.String() || fmt.Sprint(whole.err) != fmt.Sprint(cut.err) || !slices.Equal(whole.lines, cut.lines) || !slices.EqualFunc(whole.rejected, cut.rejected, sameRow) {
			t.Fatalf("%q gave\n%s %v %v, but in chunks\n%s %v %v", content, whole, whole.lines, whole.err, cut, cut.lines, cut.err)
		}
	})
}

func TestQuickWaysAgreeWithSlowOnes(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		cell := pieces("0", "1", "9", "123", "000", ".", "-", "/", ":", "e", "é").Draw(t, "cell")
		g := grid{text: cell + ",5" + padding}
		if ok, point := shortNumber(g.word(0), uint32(len(cell))); ok {
			if fits := formsOf(cell, allForms); fits&(plainFloat|pointFloat) != plainFloat|pointFloat || !point && fits != anyNumber {
				t.Fatalf("%q passes for a number, but fits %b", cell, fits)
			}
		}
		want, err := strconv.ParseFloat(cell, 64)
		if got, ok := parseFloat(cell); ok != (err == nil) || ok && math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%q gave %v, %v", cell, got, ok)
		}
	})
}

// FuzzRead checks that nothing crashes, and that a cell is null only if it has no digit.
func FuzzRead(f *testing.F) {
	f.Add("a,b\n1,\"x\"\"\n\"\n2.5,\n", "", false)
	f.Add("#c\nsep=;\nT;;\nx;y\n1.234,5;01/13/2024\n", "", true)
	f.Add("a|b\n1\\|2|{\"x\":1}\n", "@scishell-format=1\n@delimiter=|\na: Map[Long,Date[yy]]; b: Struct[x: Long]", true)
	f.Fuzz(func(t *testing.T, content, schema string, lenient bool) {
		if len(content) > 4000 {
			return // unpacked, it might need a scratch folder
		}
		if got := read(Format{SkipBadRows: lenient}, content, schema); got.err == nil && len(got.rows) != len(got.lines) {
			t.Fatalf("%d rows have %d lines", len(got.rows), len(got.lines))
		}
		if strings.ContainsAny(content, "\"\x00\x1a\r\n\t#=") || !strings.ContainsAny(content, "0123456789") {
			return
		}
		if got := read(Format{Separator: "\t"}, "v\n"+content+"\n", ""); got.err == nil && slices.Contains(got.rows, "[null]") {
			t.Fatalf("%q was lost as a %s", content, got.schema)
		}
	})
}
