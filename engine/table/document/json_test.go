package document

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scishell/scishell/engine/table/internal/scantest"
)

func read(t testing.TB, content string) string { return scantest.Read(t, JSON{}, "f", []byte(content)) }

func TestWhatIsRead(t *testing.T) {
	const two = "z: Long; a: String\n%d {\"z\":1,\"a\":null}\n%d {\"z\":null,\"a\":\"007\"}"
	for content, want := range map[string]string{
		`{"z":1}` + "\n" + `{"a":"007"}`:                     fmt.Sprintf(two, 1, 2),
		"\ufeff{\"z\":1}\r\n\r\n\ufeff{\"a\":\"007\"}\r\n":   fmt.Sprintf(two, 1, 3),
		"{\"z\":1}\r{\"a\":\"007\"}\r":                       fmt.Sprintf(two, 1, 2),
		`[{"z":1},{"a":"007"}]`:                              fmt.Sprintf(two, 1, 1),
		"[\n {\n  \"z\": 1\n },\n {\"a\": \"007\"}\n]\n[]\n": fmt.Sprintf(two, 2, 5),
		"":                             "notice: f is empty, so it gives no rows\n",
		`[1, 2.5, NaN, null, "-Inf"]`:  "value: Double\n1 {\"value\":1}\n1 {\"value\":2.5}\n1 {\"value\":\"NaN\"}\n1 {\"value\":null}\n1 {\"value\":\"-Inf\"}",
		`{"id": 12345678901234567890}`: "id: String\n1 {\"id\":\"12345678901234567890\"}",
		`{"id": 9007199254740993}`:     "id: Long\n1 {\"id\":9007199254740993}",
		`{"s": {"b": [[], [1]]}} {"s": {"a": "\u00e9\n"}}`: "s: Struct[b: Array[Array[Long]], a: String]\n" +
			`1 {"s":{"b":[[],[1]],"a":null}}` + "\n" + `1 {"s":{"b":null,"a":"é\n"}}`,
		`[9007199254740993, 0.5]`: `notice: f: "value" is read as text, since it mixes numbers and whole numbers of many digits` +
			"\nvalue: String\n1 {\"value\":\"9007199254740993\"}\n1 {\"value\":\"0.5\"}",
		`[true, [1]]`:      `notice: f: "value" is read as text, since it mixes booleans and arrays` + "\nvalue: String\n1 {\"value\":\"true\"}\n1 {\"value\":\"[1]\"}",
		"{\"a\":\"\xe9\"}": "notice: f:1: the text is not UTF-8, so it is read as Windows-1252; if that is wrong, convert it with iconv\na: String\n1 {\"a\":\"é\"}",

		"{\"a\":1}\n{\"a\":2":     "error: f:2: the file ends in the middle",
		"[{\"a\":1}\n":            "error: f:1: the file ends in the middle",
		"[\n{\"a\":1},\n]":        `error: f:3: this is not JSON: "]" stands where a value should; remove the comma`,
		"{\"a\":1,\n\"a\":2}":     `error: f:2: the object that ends here has the key "a" twice`,
		`{'a': 1}`:                `error: f:1: this is not JSON: "'a': 1}" stands where a key in double quotes should; JSON puts`,
		`{"zip": 00501}`:          `error: f:1: this is not JSON: "00501}"`,
		`{"p": "C:\data"}`:        `error: f:1: the text "C:\\data" has a bad escape`,
		"{\"a\":\"x\n{\"a\":1}":   "error: f:1: text in quotes is not closed",
		"a,b\n1,2\n":              `error: f:1: this is not JSON: "a,b" stands where an object or an array should`,
		strings.Repeat("[", 1000): "error: f:1: objects and arrays are nested more than 100 deep",
	} {
		scantest.Want(t, read(t, content), want)
	}
}

func TestKeysThatAreData(t *testing.T) {
	var nested, top strings.Builder
	for i := range manyKeys + 1 {
		fmt.Fprintf(&nested, "{\"m\": {\"k%d\": %[1]d}}\n", i)
		fmt.Fprintf(&top, "{\"k%d\": 1}\n", i)
	}
	if got := read(t, nested.String()); !strings.HasPrefix(got, "m: Map[String,Long]\n1 {\"m\":[{\"key\":\"k0\",\"value\":0}]}\n") {
		t.Errorf("got %.200s", got)
	}
	scantest.Want(t, read(t, top.String()), "error: f:1001: the records so far have 1001 different keys")
}

func TestALateKeyAndLinesAcrossPartitions(t *testing.T) {
	long := strings.Repeat("x", partSize/3)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	content := "[\n" + strings.Repeat(`{"s": "`+long+"\"},\r\n", 7) + `{"late": 1}]`
	if _, err := io.WriteString(w, content); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	want := "s: String; late: Long\n"
	for line := 2; line <= 8; line++ {
		want += fmt.Sprintf("%d {\"s\":\"…\",\"late\":null}\n", line)
	}
	for _, file := range []string{content, packed.String()} {
		scantest.Want(t, strings.ReplaceAll(read(t, file), long, "…"), want+`9 {"s":null,"late":1}`)
	}
	scantest.Want(t, read(t, packed.String()[:packed.Len()-20]), "error: f:")
}

// FuzzJSON holds the parser against the standard one, and against itself with a window of a few bytes.
func FuzzJSON(f *testing.F) {
	for _, seed := range []string{`{"a":[1,-0.5e3,"\ud83d\ude00",{"b":null}],"c":true}`, "\ufeff[12,\r\n{}\r\r\n,\"é\"]{\"a\":-0}", `{"a":1e999}`, `[1 2]`, `{"a":tru}`} {
		f.Add(seed, uint8(1))
	}
	f.Fuzz(func(t *testing.T, content string, window uint8) {
		all := func(window int) (text string) {
			records := NewRecords("f", strings.NewReader(content))
			for records.window = window; ; {
				record, err := records.Next(t.Context())
				if err != nil {
					return fmt.Sprint(text, err == io.EOF)
				}
				text += fmt.Sprintln(records.Line, Text(record))
			}
		}
		if whole, pieces := all(len(content)+1), all(int(window)+1); whole != pieces {
			t.Errorf("at once:\n%s\nin pieces:\n%s", whole, pieces)
		}
		var theirs, ours any
		value, err := Parse(content)
		if json.Unmarshal([]byte(content), &theirs) != nil || !utf8.ValidString(content) || strings.Count(content, "[")+strings.Count(content, "{") > 99 {
			return
		}
		if err != nil && !strings.Contains(err.Error(), "twice") {
			t.Fatal(err)
		} else if err == nil && len(content) < 19 { // a longer number may be kept as text
			if err := json.Unmarshal(AppendJSON(nil, value), &ours); err != nil || !reflect.DeepEqual(ours, theirs) {
				t.Errorf("got %v (%v), want %v", ours, err, theirs)
			}
		}
	})
}
