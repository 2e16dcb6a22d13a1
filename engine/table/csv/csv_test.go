package csv

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
)

// outcome is all that reading a file gives.
type outcome struct {
	schema   table.Schema
	rows     []string // as JSON arrays
	lines    []uint32
	rejected []table.Rejection
	notices  []string
	err      error
}

func (o outcome) String() string { return o.schema.String() + " " + strings.Join(o.rows, "") }

func rowsOf(b *table.Batch) (rows []string) {
	for row := range b.Len() {
		cells := make([]string, len(b.Schema()))
		for i := range cells {
			cells[i] = string(b.Column(i).AppendJSON(nil, row))
		}
		rows = append(rows, "["+strings.Join(cells, ",")+"]")
	}
	return rows
}

// read reads content under a schema file, unless that is empty, in chunks that start at the given lines.
func read(f Format, content, schema string, cuts ...int) (o outcome) {
	var mu sync.Mutex
	env := table.Env{Workers: 2, Notice: func(text string) { mu.Lock(); o.notices = append(o.notices, text); mu.Unlock() }}
	if schema != "" {
		env.Companion = []byte(schema)
	}
	ctx, data := context.Background(), strings.NewReader(content)
	file := source.File{Name: "t.csv", Data: data, Size: data.Size(), Notice: env.Notice}
	chunks, err := source.Split(ctx, file, source.Lines, "")
	for i := 0; i < len(cuts) && err == nil; i++ {
		chunks = append(chunks, source.Chunk{})
		chunks[i], chunks[i+1], err = chunks[i].Cut(data, cuts[i])
	}
	var layout table.Layout
	if err == nil {
		layout, err = f.scan(ctx, file, env, chunks)
	}
	o.schema = layout.Schema.Settled()
	for i := 0; i < len(layout.Parts) && err == nil; i++ {
		var rows table.Rows
		if rows, err = layout.Parts[i].Read(ctx, data, o.schema); err == nil {
			o.rows, o.lines, o.rejected = append(o.rows, rowsOf(rows.Batch)...), rows.Span.Lines.Uint32s(o.lines), append(o.rejected, rows.Rejected...)
		}
	}
	o.err = err
	return o
}

// expect checks a result, and that there is one notice for each part that is given.
func expect(t *testing.T, got outcome, want string, notices ...string) {
	t.Helper()
	if got.err != nil || got.String() != want {
		t.Errorf("got  %s, %v\nwant %s", got, got.err, want)
	}
	if !slices.EqualFunc(got.notices, notices, strings.Contains) {
		t.Errorf("for %s the notices are %q, but should have %q", want, got.notices, notices)
	}
}

func inUTF16(text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
		data = append(data, byte(unit), byte(unit>>8))
	}
	return string(data)
}

func TestF20SpreadsheetExportsReadLikeCleanCSV(t *testing.T) {
	const want = `id: String; size: Double; note: String ["007",1234.5,"5\" é"]["MARCH1",null,null]`
	for content, notices := range map[string][]string{
		"id,size,note\n007,1234.5,5\" é\nMARCH1,,\n":                                      nil,
		"\ufeffid;size;note\r\n007;1234,5;\"5\"\" é\"\r\nMARCH1;;\r\n":                    nil,
		"sep=;\nid;size;note\n007;1.234,5;5\" é\nMARCH1;NA;":                              nil,
		"id\tsize\tnote\r007\t1234.5\t5\" é\rMARCH1\t\t\r":                                nil,
		"id | size | note\n007 | 1 234.5 | 5\" é\nMARCH1 | n/a |\n":                       nil,
		`"id","size","note"` + "\n" + `"007","1,234.5","5"" é"` + "\n" + `"MARCH1","",""`: nil,
		"# made today\n\nid,size,note,,\n=\"007\",1.2345e3,5\" é,,\n,,,,\nMARCH1,,,,\n\n": nil,
		inUTF16("id\tsize\tnote\r\n007\t1234.5\t5\" é\r\nMARCH1\t\t\r\n"):                 nil,
		"id,size,note\n007,1234.5,5\" \xe9\nMARCH1,,\n":                                   {"t.csv:2: the text is not UTF-8"},
		"Samples,,\n\nid,size,note\n007,1234.5,5\" é\nMARCH1,,\n":                         {"t.csv:3: this is the first row of several cells"},
		"id,size,note\n007,1234.5,5\" é\nid,size,note\nMARCH1,,\n":                        {"t.csv:3: this row repeats the header"},
		"id,size,note\n007,1234.5,5\" é\n# checked\nMARCH1,,\n":                           {"t.csv:3: this line starts with #"},
	} {
		expect(t, read(Format{}, content, ""), want, notices...)
	}
}

func TestTypesComeFromEveryCell(t *testing.T) {
	for _, c := range []struct {
		format      Format
		cells, want string
		notice      string
	}{
		{cells: "1|-2|+3|NA", want: "Long [1][-2][3][null]"},
		{cells: "1|2.5|1e3|NaN|Inf", want: `Double [1][2.5][1000][null]["+Inf"]`},
		{cells: "10|20|007", want: `String ["10"]["20"]["007"]`},
		{cells: "1.5|2.5|00.5", want: `String ["1.5"]["2.5"]["00.5"]`, notice: "mostly numbers"},
		{cells: "1|12345678901234567890", want: `String ["1"]["12345678901234567890"]`},
		{cells: "9223372036854775807|1", want: "Long [9223372036854775807][1]"},
		{cells: "1|2|X", want: `String ["1"]["2"]["X"]`},
		{cells: "1|2|#DIV/0!", want: `String ["1"]["2"]["#DIV/0!"]`, notice: `t.csv:4: column v is mostly numbers, but "#DIV/0!"`},
		{format: Format{Nulls: []string{".", "-999"}}, cells: "1|.|-999", want: "Long [1][null][null]"},
		{cells: "SEPT2|MARCH1|DEC1|1-Mar", want: `String ["SEPT2"]["MARCH1"]["DEC1"]["1-Mar"]`},
		{cells: "NA|DE", want: `String ["NA"]["DE"]`},
		{cells: "T|F", want: `String ["T"]["F"]`},
		{cells: "TRUE|false", want: "Boolean [true][false]"},
		{cells: "1,234|12", want: "Long [1234][12]", notice: `"." is taken for the decimal mark`},
		{format: Format{Decimal: ","}, cells: "1,234|1.000", want: "Double [1.234][1000]"},
		{cells: "1,5|2", want: "Double [1.5][2]", notice: "decimal comma"},
		{cells: "2024-02-29|1969-12-31", want: `Date ["2024-02-29"]["1969-12-31"]`},
		{cells: "2024-03-31|2023-02-29", want: `String ["2024-03-31"]["2023-02-29"]`},
		{cells: "2024-03-31|2023-02-29|2024-04-01", want: `String ["2024-03-31"]["2023-02-29"]["2024-04-01"]`, notice: `t.csv:3: column v is mostly dates, but "2023-02-29"`},
		{cells: "13/01/2024|01/13/2024", want: `String ["13/01/2024"]["01/13/2024"]`, notice: "mostly dates"},
		{cells: "2024-03-31|2024-03-31T12:00:00.5+02:00", want: `Timestamp ["2024-03-31 00:00:00"]["2024-03-31 10:00:00.5"]`},
		{cells: "01/02/2024|13/02/2024", want: `Date ["2024-02-01"]["2024-02-13"]`},
		{cells: "1/2/2024 9:30|2/13/2024 1:00 PM", want: `Timestamp ["2024-01-02 09:30:00"]["2024-02-13 13:00:00"]`},
		{cells: "01/02/2024|03/04/2024", want: `String ["01/02/2024"]["03/04/2024"]`, notice: "day or the month first; say DayFirst()"},
		{format: Format{DateOrder: MonthFirst}, cells: "01/02/2024", want: `Date ["2024-01-02"]`},
		{format: Format{DateOrder: MonthFirst}, cells: "13/02/2024", want: `String ["13/02/2024"]`, notice: "do not all have the month first"},
		{cells: "31/12/24", want: `String ["31/12/24"]`, notice: "or the year first"},
		{cells: "2 May 2024|31 Mar 2024", want: `Date ["2024-05-02"]["2024-03-31"]`},
		{format: Format{Types: "v: String"}, cells: "1.10|2", want: `String ["1.10"]["2"]`},
		{format: Format{Types: "v: Date[dd.MM.yy]"}, cells: "1.2.24", want: `Date ["2024-02-01"]`},
	} {
		c.format.Separator = "\t"
		got := read(c.format, "v\n"+strings.ReplaceAll(c.cells, "|", "\n"), "")
		expect(t, got, "v: "+c.want, slices.DeleteFunc([]string{c.notice}, func(s string) bool { return s == "" })...)
	}
	late := "v\n" + strings.Repeat("1\n", 3*slabCells)
	for last, want := range map[string]table.Kind{"2": table.Int, "2.5": table.Float, "02": table.String} {
		if got := read(Format{}, late+last, "", 100, 2*slabCells); got.schema[0].Type.Kind != want {
			t.Errorf("with %s in the last row the schema is %s", last, got.schema)
		}
	}
}

func TestAFileHasOneDecimalMark(t *testing.T) {
	expect(t, read(Format{}, "dose\tn\n1,5\t1.200\n", ""), "dose: Double; n: Long [1.5,1200]", "with a decimal comma", `"," is taken for the decimal mark`)
	expect(t, read(Format{}, "ad\tx\ty\n1,5\t1.200\t0.5\n", ""), `ad: String; x: Double; y: Double ["1,5",1.2,0.5]`)
}

func TestPlainRowsReadLikeOthers(t *testing.T) {
	// In UTF-8, ¬ and Ê end in a comma and a line feed with the high bit set.
	for width := range 2 * blockSize {
		content := "k,v,w\n" + strings.Repeat("a¬Êb"+strings.Repeat("x", width)+",,-1\n", 3) + "z,+,2"
		plain, other := read(Format{}, content, "", 3), read(Format{}, strings.ReplaceAll(content, ",", ", "), "")
		if plain.String() != other.String() || !slices.Equal(plain.lines, []uint32{2, 3, 4, 5}) {
			t.Fatalf("%s on lines %v, and with spaces %s", plain, plain.lines, other)
		}
	}
}

func TestTheTopOfAFile(t *testing.T) {
	expect(t, read(Format{}, "", ""), " ", "t.csv is empty")
	expect(t, read(Format{}, "", "a: Long"), "a: Long ", "t.csv is empty")
	expect(t, read(Format{}, "# made by tool,v2\na,b\n1,2\n", ""), "a: Long; b: Long [1,2]")
	expect(t, read(Format{}, "# made today, by hand\na,b\nx,y\n", ""), `a: String; b: String ["x","y"]`)
	expect(t, read(Format{}, "# a, b\n1,2\n", ""), `"# a": Long; b: Long [1,2]`)
	expect(t, read(Format{}, "#CHROM\tREF\nX\tA\n1\tC\n", ""), `"#CHROM": String; REF: String ["X","A"]["1","C"]`)
	expect(t, read(Format{}, "a,b\n", ""), "a: String; b: String ")
	expect(t, read(Format{}, "id\nsp|P1\n", ""), `id: String ["sp|P1"]`)
	expect(t, read(Format{}, ",a\nx,1\n", ""), `column1: String; a: Long ["x",1]`)
	expect(t, read(Format{}, "\"a\",\"b\"\nx,1,2\ny,3,4\n", ""), `column1: String; a: Long; b: Long ["x",1,2]["y",3,4]`, "as R writes it")
	expect(t, read(Format{}, "x,1\ny,2\n", ""), `x: String; 1: Long ["y",2]`, "the first row looks like data")
	expect(t, read(Format{Header: new(false)}, "x,1\ny,2\n", ""), `column1: String; column2: Long ["x",1]["y",2]`)
	expect(t, read(Format{SkipLines: 1}, "x,y,z\na,b\n1,2\n", ""), "a: Long; b: Long [1,2]")
	expect(t, read(Format{}, "a,b\nx,2\nTotal,2\n", ""), `a: String; b: Long ["x",2]["Total",2]`, "t.csv:3: the last row may hold totals")
	got := read(Format{}, "#id,note\n1,\"two\nlines\"\n#2,a;b\n", "")
	if expect(t, got, `"#id": String; note: String ["1","two\nlines"]["#2","a;b"]`); !slices.Equal(got.lines, []uint32{2, 4}) {
		t.Errorf("the lines are %v", got.lines)
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for _, c := range [][3]string{
		{"a,b\n1,2\n3\n", "", "t.csv:3: split at ',', this row has 1 cell where the header on line 1 has 2"},
		{"a,b\n1,2,3\n", "", "t.csv:2: split at ',', this row has 3 cells"},
		{"a,b\n1,\"2\n3,4\n", "", "t.csv:2: a quote opens here and never closes"},
		{"a,b\n1,\"2\"x\n", "", `t.csv:2: "x" follows the closing quote`},
		{"a,a\n1,2\n", "", `t.csv:1: columns 1 and 2 are both named "a"`},
		{"a;b,c\n1;2,3\n", "", "both ; and , divide every row"},
		{"<!DOCTYPE html>\n<p>Not found</p>\n", "", "t.csv:1: this looks like a web page"},
		{"a,b\n1,x\n", "a: Long\nb: Integer", `t.csv:2: column b has "x", which is no Integer`},
		{"a\n2024-13-01\n", "a: Date", `t.csv:2: column a has "2024-13-01", which is no Date`},
		{"b,a\n1,2\n", "a: Long\nb: Long", "t.csv:1: b is column 1 here and column 2 in t.schema"},
		{"a,b,c\n1,2,3\n", "a: Long\nb: Long", "t.csv:1: split at ',', this row has 3 cells where t.schema has 2"},
		{"a\n1\n", "\na: Lnog", `t.schema:2: there is no type "Lnog" (did you mean Long?)`},
		{"a\n1\n", "a Long", "t.schema:1: \"a Long\" is not of the form name: Type"},
		{"a\n1\n", "@scishell-format = 2\na: Long", "use a newer scishell"},
		{"a\n1\n", "a: " + strings.Repeat("Array[", 200) + "Long" + strings.Repeat("]", 200), "nested more than 100 deep"},
	} {
		if got := read(Format{}, c[0], c[1]); got.err == nil || !strings.Contains(got.err.Error(), c[2]) {
			t.Errorf("%q gave %s, %v\nwant %s", c[0], got, got.err, c[2])
		}
	}
}

func TestBadRowsCanBeLeftOut(t *testing.T) {
	got := read(Format{SkipBadRows: true}, "k,n\na,1\nb\nc,x\n\"d\"d,4\ne,5\nf,\"6\ng,7\n", "k: String; n: Long")
	expect(t, got, `k: String; n: Long ["a",1]["e",5]["g",7]`, "bad rows left out of this file: 4")
	var listed []string
	for _, r := range got.rejected {
		listed = append(listed, fmt.Sprint(r.Line, " ", r.Text))
	}
	if want := []string{"3 b", "4 c,x", `5 "d"d,4`, `7 f,"6`}; !slices.Equal(listed, want) || !slices.Equal(got.lines, []uint32{2, 6, 8}) {
		t.Errorf("rejected %q, and kept the lines %v", listed, got.lines)
	}
}

func TestSchemasOfSMV(t *testing.T) {
	const schema = `@has-header = false // a comment
		@delimiter = ;
		s: String[,NA] @metadata={"smvDesc": "a # is no comment here"}
		n: Decimal[18]; t: timestamp[yyyy-MM-dd'T'HH:mm:ss.S]; a: Array[Integer]; m: Map[String, Double];`
	expect(t, read(Format{}, "NA; 12 ;2024-03-31T01:02:03.4;1||3;k|1.5\n;;;;\n", schema),
		`s: String; n: Long; t: Timestamp; a: Array[Long]; m: Map[String,Double] `+
			`[null,12,"2024-03-31 01:02:03.4",[1,null,3],[{"key":"k","value":1.5}]]["",null,null,null,null]`)
}

func TestAStaleSchemaIsPassedOver(t *testing.T) {
	saved := EncoderFor("t.csv").SchemaText(table.Schema{{Name: "a", Type: table.String.Type()}})
	expect(t, read(Format{}, "a\n1\n", saved), `a: String ["1"]`)
	expect(t, read(Format{}, "b\n1\n", saved), "b: Long [1]", "t.csv:1: the header is not the one that was saved with t.schema")
}

func TestFormulasStayText(t *testing.T) {
	texts := []string{"=1+1", "@SUM(A1)", "-A1", "+cmd|x", "\t=1", "'=1", "-", "+/-", "--", "-1.5", "it's"}
	b := table.NewBatch(table.Schema{{Name: "=h", Type: table.String.Type()}}, len(texts), &table.Column{Type: table.String.Type(), N: len(texts), Strings: texts})
	e := EncoderFor("t.csv")
	content := string(e.Header(b.Schema()).Text) + string(e.Rows(b).Text)
	if want := "'=h\n'=1+1\n'@SUM(A1)\n'-A1\n'+cmd|x\n\"'\t=1\"\n''=1\n-\n+/-\n--\n-1.5\nit's\n"; content != want {
		t.Errorf("wrote %q", content)
	}
	expect(t, read(Format{}, content, ""), "=h: String "+strings.Join(rowsOf(b), ""))
}
