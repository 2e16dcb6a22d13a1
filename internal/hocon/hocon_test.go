package hocon

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

var readable = map[string]string{
	"":                                     `{}`,
	"input.string = 12 chr1 1000 100000":   `{"input":{"string":"12 chr1 1000 100000"}}`,
	"\uFEFFa = 1\r\nb : two  words \r\n":   `{"a":1,"b":"two  words"}`,
	`{"a": [1, 2.50, -1e+3, null, true,]}`: `{"a":[1,2.50,-1e+3,null,true]}`,
	"a { b = 1 } # c\na.c = 2 // d\n":      `{"a":{"b":1,"c":2}}`,
	"a { b = 1 }, a = 3, a { c = 2 }":      `{"a":{"c":2}}`,
	"a = [1\n2\n,3] [4]":                   `{"a":[1,2,3,4]}`,
	`"a.b".c d = 007, e = 10.0.1, f = 1x`:  `{"a.b":{"c d":"007"},"e":"10.0.1","f":"1x"}`,
	"a = \"\"\"x\n\"y\"\"\"\"":             `{"a":"x\n\"y\""}`,
	`a = "\u00e9\\<" /data/x.bed`:          `{"a":"é\\< /data/x.bed"}`,
	"a = ${b.c}/x, b { c = d, e = ${a} }":  `{"a":"d/x","b":{"c":"d","e":"d/x"}}`,
	"a = 1, a = ${?no}, b = ${?no}":        `{"a":1}`,
	"a = [${?no}], b = ${?no}5":            `{"a":[],"b":5}`,
	"a = x, a = ${a}y, a = ${a}z":          `{"a":"xyz"}`,
	"a = ${?a} [1]":                        `{"a":[1]}`,
	"a.b = [1], a { b += 2, b += 3 }":      `{"a":{"b":[1,2,3]}}`,
	"# c\ra = 1\rb = 2":                    `{"a":1,"b":2}`,
	"a += 1":                               `{"a":[1]}`,
	"a = {x=1}, b = ${a} {y=2}, b.z = 3":   `{"a":{"x":1},"b":{"x":1,"y":2,"z":3}}`,
	"include = 1, include me = 2":          `{"include":1,"include me":2}`,
	"a = ${?PATH}":                         `{}`,
}

func TestParse(t *testing.T) {
	for text, want := range readable {
		if c, err := Parse(text); err != nil || c.JSON() != want {
			t.Errorf("%q gives %s, %v; want %s", text, c.JSON(), err, want)
		}
	}
}

func TestMistakesNameTheirPlace(t *testing.T) {
	doubling := "a0 = xxxxxxxx"
	for i := range 60 {
		doubling += fmt.Sprintf("\na%d = [${a%d}, ${a%[2]d}]", i+1, i)
	}
	for text, want := range map[string]string{
		`include "other.conf"`:                "line 1, column 1: a configuration cannot include",
		"a {\n include required(file(\"x\"))": "line 2, column 2: a configuration cannot include",
		"a = ${PATH}":                         "never the environment",
		"a = ${b}, b = ${a}":                  "has no value",
		"a { b = ${a} }":                      "needs its own value",
		"a = chr1:100":                        "column 9: did not expect ':'; if it is part of a value, put the value in double quotes",
		"a = {":                               "column 5: this bracket is never closed",
		`a = "x`:                              "not closed",
		`a = "C:\data"`:                       `write a backslash as \\`,
		"a = [1] x":                           "cannot be joined",
		"a = [1,,2]":                          "expected a value",
		"a = 1, a += 2":                       "+= adds to an array",
		"just words":                          "expected = or :",
		"[1]":                                 "not an array",
		"{} x":                                "after the closing brace",
		"a..b = 1":                            "expected a key",
		"a = \xe9":                            "not UTF-8",
		"a = " + strings.Repeat("[", 1e6):     "64 deep",
		strings.Repeat("a.", 1e5) + "a = 1":   "64 deep",
		strings.Repeat("a += 1\n", 1e5):       "built on each other",
		doubling:                              "may add 4 MB",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestValues(t *testing.T) {
	c, err := Parse(`"input.string" = x, n = 1e6, half = 0.5, ok = yes, wait = 2 minutes, one = a, db { password = hunter2, none = null }`)
	if err != nil {
		t.Fatal(err)
	}
	show := func(value any, err error) string { return fmt.Sprint(value, " ", err) }
	for got, want := range map[string]string{
		show(c.Text("input.string")): "x <nil>",
		show(c.Int("n")):             "1000000 <nil>",
		show(c.Int("half")):          `0 half must be a whole number, not "0.5"`,
		show(c.Bool("ok")):           "true <nil>",
		show(c.Duration("wait")):     fmt.Sprint(2*time.Minute, " <nil>"),
		show(c.Texts("one")):         "[a] <nil>",
		show(c.Text("db")):           " db must be text, not an object",
		show(c.Text("db.none")):      " the configuration has no db.none",
		show(c.Float("halff")):       "0 the configuration has no halff (did you mean half?)",
		show(c.Object("db")):         `{"none":null,"password":"<hidden>"} <nil>`,
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// FuzzParse wants no panic, a result that reads back as itself, and agreement with encoding/json.
func FuzzParse(f *testing.F) {
	for text, result := range readable {
		f.Add(text)
		f.Add(result)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := Parse(text)
		if err != nil {
			return
		}
		again, err := Parse(c.JSON())
		if err != nil {
			t.Fatalf("%s does not read back: %v", c.JSON(), err)
		}
		decoder, want := json.NewDecoder(strings.NewReader(c.JSON())), map[string]any{}
		decoder.UseNumber()
		if err := decoder.Decode(&want); err != nil || !reflect.DeepEqual(again.values, want) {
			t.Fatalf("%s reads as %v, and by encoding/json as %v, %v", c.JSON(), again.values, want, err)
		}
	})
}
