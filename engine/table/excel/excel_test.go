package excel

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/internal/scantest"
	"github.com/scishell/scishell/internal/testenv"
)

func TestWorkbooksAsPeopleMakeThem(t *testing.T) {
	dir := t.TempDir()
	testenv.Python(t, "openpyxl", `import sys, os, datetime as dt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
os.chdir(sys.argv[1])
def book(name, rows, then=lambda b, s: None):
    b = openpyxl.Workbook()
    for row in rows: b.active.append(row)
    then(b, b.active)
    b.save(name)
def formats(b, s): s["B2"].number_format, s["C2"].number_format = "00000", '0.0 "days";[Red]-0.0'
typed = [["gene ", "zip", "n", "day", "at", "clock", "ok", "id"],
  ["SEPT2", 501, 1.5, dt.date(2024, 2, 1), dt.datetime(2024, 2, 1, 12, 30, 1), dt.timedelta(hours=25, minutes=1), True, "007"], [],
  ["NA", None, "NA", None, None, dt.time(8, 5), "#N/A", "12"]]
book("typed", typed, formats)
book("mac", typed, lambda b, s: (formats(b, s), setattr(b, "epoch", CALENDAR_MAC_1904)))
book("titled", [["Table S1"], [], [None, "a", "b", "a"], [None, 1, 2, 3]], lambda b, s: s.merge_cells("A1:D1"))
book("indexed", [[None, "n"], ["x", 1]])
book("spoilt", [["gene", "n"], ["TP53", "#DIV/0!"], [dt.date(2024, 9, 2), 1]], lambda b, s: s.merge_cells("B3:B4"))
book("pasted", [["n", "day"], ["1,5", "01/02/2024"]])
book("summed", [["k", "n"], ["a", 1], ["Total:", 1]])
book("formula", [["n"], ["=1+1"]])
book("sheets", [], lambda b, s: (b.create_sheet("Data").append(["a"]), b.create_sheet("More").append([1, 2])))`, dir)
	const typed = `gene: String; zip: String; n: Double; day: Date; at: Timestamp; clock: String; ok: Boolean; id: String
2 {"gene":"SEPT2","zip":"00501","n":1.5,"day":"2024-02-01","at":"2024-02-01 12:30:01","clock":"25:01:00","ok":true,"id":"007"}
4 {"gene":"NA","zip":null,"n":null,"day":null,"at":null,"clock":"08:05:00","ok":null,"id":"12"}`
	for _, c := range []struct {
		name   string
		format Format
		want   string
	}{
		{"typed", Format{}, typed},
		{"mac", Format{}, typed},
		{"titled", Format{}, `notice: f: row 3 is taken for the header, and what is above it for a title; if that is wrong, use HeaderRow(n)
notice: f: a second column is headed "a", so column D is named "a_2"
a: Long; b: Long; a_2: Long
4 {"a":1,"b":2,"a_2":3}`},
		{"titled", Format{HeaderRow: new(2)}, `error: "f": row 2 is empty`},
		{"indexed", Format{}, "A: String; n: Long\n" + `2 {"A":"x","n":1}`},
		{"spoilt", Format{}, `notice: f: "gene" is read as text, since it mixes text and dates (A3 is a date: Excel may have made it of a name such as SEPT2)
notice: f: a formula that failed is read as null: B2 is #DIV/0! (1 in all)
notice: f: of merged cells such as "B3:B4", only the first has the value; FillForward copies it down
gene: String; n: Long
2 {"gene":"TP53","n":null}
3 {"gene":"2024-09-02","n":1}`},
		{"pasted", Format{}, `notice: f: the numbers in "n" are stored as text, and stay so; Cast("Double") converts them
notice: f: the dates in "day" are stored as text, and stay so; Cast converts them, as with "Date" or "Date[dd/MM/yyyy]"
n: String; day: String
2 {"n":"1,5","day":"01/02/2024"}`},
		{"summed", Format{}, `notice: f: row 3 may hold totals, but is read like the others; if that is wrong, leave it out with Where
k: String; n: Long
2 {"k":"a","n":1}
3 {"k":"Total:","n":1}`},
		{"formula", Format{}, `error: "f": cell A2: its formula has never been calculated`},
		{"sheets", Format{}, `notice: f: only the sheet "Data" is read, and not ["More"]; choose with Sheet(…)` + "\na: Null"},
		{"sheets", Format{Sheet: "more", HeaderRow: new(0)}, "A: Long; B: Long\n" + `1 {"A":1,"B":2}`},
		{"sheets", Format{Sheet: "Dato"}, `error: "f": there is no sheet "Dato" (did you mean Data?)`},
	} {
		content, err := os.ReadFile(filepath.Join(dir, c.name))
		if err != nil {
			t.Fatal(err)
		}
		scantest.Want(t, scantest.Read(t, c.format, "f", content), c.want)
	}
}

func TestTextStaysText(t *testing.T) {
	day := time.Date(2024, 2, 1, 0, 0, 0, 0, time.UTC)
	schema := table.Schema{
		{Name: "=s", Type: table.String.Type()}, {Name: "n", Type: table.Int.Type()}, {Name: "x", Type: table.Float.Type()},
		{Name: "d", Type: table.Date.Type()}, {Name: "t", Type: table.Time.Type()}, {Name: "b", Type: table.Bool.Type()},
	}
	file := scantest.Write(t, NewWriter, schema,
		[]any{"=1+1", int64(1), 0.1, day, day.Add(3723004 * time.Millisecond), true},
		[]any{"007", int64(1234567890123456789), math.NaN(), nil, nil, false},
		[]any{" <a>\r\n_x0041_\x01", nil, nil, nil, nil, nil})
	path := filepath.Join(t.TempDir(), "a.xlsx")
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
	scantest.Want(t, testenv.Python(t, "openpyxl", `import sys
for row in list(openpyxl.load_workbook(sys.argv[1]).active)[:3]: print(*[f"{c.data_type}:{c.value}" for c in row])`, path),
		"s:=s s:n s:x s:d s:t s:b\ns:=1+1 n:1 n:0.1 d:2024-02-01 00:00:00 d:2024-02-01 01:02:03.004000 b:True\ns:007 s:1234567890123456789 s:NaN n:None n:None b:False")
	scantest.Want(t, scantest.Read(t, Format{}, "f", file), `notice: f: "n" is read as text, since it mixes numbers and text (B3 is text)
=s: String; n: String; x: Double; d: Date; t: Timestamp; b: Boolean
2 {"=s":"=1+1","n":"1","x":0.1,"d":"2024-02-01","t":"2024-02-01 01:02:03.004","b":true}
3 {"=s":"007","n":"1234567890123456789","x":"NaN","d":null,"t":null,"b":false}
4 {"=s":" \u003ca\u003e\r\n_x0041_\u0001","n":null,"x":null,"d":null,"t":null,"b":null}`)

	for content, want := range map[string]string{
		string(file[:len(file)/2]): "the workbook is damaged or incomplete", "a,b\n": "this is no .xlsx workbook", "\xd0\xcf\x11\xe0": "the workbook is in the old .xls format",
		string(withSheet(t, `<worksheet><sheetData><row><c><v>1</v></c></row>`)): "the workbook is damaged",
	} {
		scantest.Want(t, scantest.Read(t, Format{}, "f", []byte(content)), `error: "f": `+want)
	}
	w, _ := NewWriter(schema[:1], io.Discard)
	long := &table.Column{Type: schema[0].Type, N: 1, Strings: []string{strings.Repeat("a", maxText+1)}}
	for want, b := range map[string]*table.Batch{"a cell holds 32767": table.NewBatch(schema[:1], 1, long), "a sheet holds 1048575": table.NewBatch(nil, maxRows)} {
		if err := w.Write(b); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v; want %s", err, want)
		}
	}
}

// withSheet returns a workbook whose sheet has this XML.
func withSheet(t testing.TB, sheet string) []byte {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for i, part := range fixedParts {
		if i == len(fixedParts)-1 {
			part[1] = sheet
		}
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: part[0]})
		_, _ = io.WriteString(w, part[1])
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func FuzzSheet(f *testing.F) {
	f.Add(`<w><row r="2"><c r="B2" t="inlineStr"><is><r><t>a</t></r><rPh><t>x</t></rPh></is></c></row><row><c s="3"><v>45000.5</v></c><c t="s"><v>0</v></c></row></w>`)
	f.Add(`<w><row><c t="str"><f/><v>NA</v></c><c t="d"><v>2024-02-01</v></c></row><row><c s="4"><v>NaN</v></c><c t="e"><v>#REF!</v></c></row><mergeCell ref="A1:A2"/></w>`)
	f.Fuzz(func(t *testing.T, sheet string) {
		if got := scantest.Read(t, Format{}, "f", withSheet(t, sheet)); strings.HasPrefix(got, `error: "f": row `) {
			t.Errorf("a cell does not fit the type that was found for it: %s", got)
		}
	})
}
