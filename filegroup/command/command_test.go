package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
)

var sample = valuesOf("name", "S1.tumor", "file", "a b.fa", "n", "3", "ref", "/data/hg.fa", "tool", "bwa", "odd", "5'end", "word", "if")

func TestFilledCommandsReadAsTyped(t *testing.T) {
	for line, want := range map[string]string{
		"mafft {{file}} > {{name}}.aln":            "mafft 'a b.fa' > S1.tumor.aln",
		`echo "{{file}}" '{{file}}' {{odd}}`:       `echo "a b.fa" 'a b.fa' "5'end"`,
		"seq $(({{n}} + 1)); echo {1..{{n}}}":      "seq $((3 + 1)); echo {1..3}",
		`awk '{{print $1}}; {{ name }} {{}}' x`:    `awk '{{print $1}}; {{ name }} {{}}' x`,
		`awk 'NR>1 \{{print}}' \{{name}} {{name}}`: `awk 'NR>1 {{print}}' {{name}} S1.tumor`,
		"{{word}} {{word}} | cat # {{nothing}}":    "'if' if | cat # {{nothing}}",
		`echo ${x:{{n}}:{{n}}} ${a[{{n}}]}`:        `echo ${x:3:3} ${a[3]}`,
	} {
		template, err := Parse(line)
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		if got, err := template.Fill(sample); got != want {
			t.Errorf("%s: got %s (%v), want %s", line, got, err, want)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		" # nothing":                    "the command is empty",
		"echo 'a":                       "column 6 of the command: syntax error",
		"true\ncat {{file}} |":          "line 2, column 14 of the command: syntax error",
		"echo ${{n}}":                   "right after $",
		"{{name}}=3":                    "name of a variable",
		"for {{name}} in a; do :; done": "name of a variable",
		"cat <<{{name}}\n________":      "delimiter",
		`echo $'\x4{{n}}'`:              "unfinished escape",
		"echo $(({{file}}))":            `{{file}} is "a b.fa", which is not a plain whole number`,
		"[[ {{name}} -gt 1 ]]":          "arithmetic",
		"echo ${x:{{name}}}":            "arithmetic",
		"declare -i x={{name}}":         "arithmetic",
		"a[{{name}}]=1":                 "arithmetic",
		"echo >&{{name}}":               "file descriptor",
		"printf -v {{file}} x":          "variable's name",
		"ls | xargs sh -c 'a {{odd}}'":  "run as code",
		"echo `cat {{file}}`":           "write $(...)",
		strings.Repeat("$(", 5000):      "nests brackets",
		strings.Repeat("a", 1<<20):      "move it into a script",
	} {
		template, err := Parse(line)
		if err == nil {
			_, err = template.Fill(sample)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", line, err, want)
		}
	}
}

func TestUnknownKeyGetsAHint(t *testing.T) {
	template, _ := Parse("cat {{flie}}")
	_, err := template.Fill(sample)
	var unknown *UnknownKeyError
	if !errors.As(err, &unknown) {
		t.Fatalf("got %v", err)
	}
	unknown.Known = []string{"file", "name"}
	if want := "unknown key {{flie}} (did you mean file?); the keys are file, name;"; !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v", err)
	}
}

func TestArgumentListsTakeValuesVerbatim(t *testing.T) {
	template, err := ParseArgv([]string{"{{tool}}", "--in={{file}}", "$HOME", `\{{n}}`, "{{ref}}"})
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := template.Argv(sample); !slices.Equal(got, []string{"bwa", "--in=a b.fa", "$HOME", "{{n}}", "/data/hg.fa"}) {
		t.Errorf("got %q", got)
	}
	if got, _ := template.Fill(sample); got != `bwa '--in=a b.fa' '$HOME' '{{n}}' /data/hg.fa` {
		t.Errorf("got %s", got)
	}
	if got := describe(template.Names(sample, valuesOf())); got != "bwa! /data/hg.fa" {
		t.Errorf("got %s", got)
	}
	template, _ = ParseArgv([]string{"sh", "-c", "cat {{file}}"})
	if _, err := template.Argv(sample); err == nil {
		t.Error("a value with a space was put into code")
	}
}

// describe lists names, with ! after a required program.
func describe(names Names) string {
	var all []string
	for _, p := range names.Programs {
		if all = append(all, p.Name); p.Required {
			all[len(all)-1] += "!"
		}
	}
	for _, folder := range names.Folders {
		all = append(all, fmt.Sprintf("PATH=%s", folder))
	}
	return strings.Join(slices.Concat(all, names.Paths, names.Patterns), " ")
}

func TestNamesOfALine(t *testing.T) {
	for line, want := range map[string]string{
		"cd x; a {{file}} | {{tool}} && c $(d)":            "a! bwa! c! d",
		"a && b; c || d; if e; then f; fi; g & h":          "a b c d e f g h!",
		"f() { a; }; f; b":                                 "a b",
		"command -v x && x":                                "-v x x",
		"PATH=/opt/bin:$PATH a; b":                         "a b PATH=/opt/bin",
		"source lib.sh; a":                                 "lib.sh a",
		"a --ref={{ref}} -I/inc </in >/out 2>>/log /log":   "a! /data/hg.fa /inc /in",
		"a ~/x \"$HOME\"/y '/my data/z' /db/*.fa | tee /t": "a! tee! /home/me/x /home/me/y /my data/z /db/*.fa",
		"d=/opt; t=bwa; $t $d/ref; $(b) c":                 "bwa b! /opt /opt/ref",
		"cp /a /b; cp -t d /c":                             "cp! cp! /a /c",
		"timeout 5 a":                                      "timeout! 5 a",
		"sh -c 'a /ref | b'":                               "sh! a b /ref",
	} {
		template, err := Parse(line)
		if err != nil {
			t.Fatal(err)
		}
		if got := describe(template.Names(sample, valuesOf("HOME", "/home/me"))); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

// No line may crash the package, and whatever can be filled in can be run.
func FuzzParse(f *testing.F) {
	for _, place := range places {
		f.Add(place.line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		template, err := Parse(line)
		if err != nil {
			return
		}
		values := func(string) (string, bool) { return "a 'b", true }
		template.Names(values, values)
		filled, err := template.Fill(values)
		if err != nil {
			return
		}
		if _, err := template.Script(values, "report"); err != nil {
			t.Fatalf("%q fills as %q but gives no script: %v", line, filled, err)
		}
	})
}
