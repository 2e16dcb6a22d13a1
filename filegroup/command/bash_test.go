package command

import (
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func valuesOf(pairs ...string) Values {
	return func(key string) (string, bool) {
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == key {
				return pairs[i+1], true
			}
		}
		return "", false
	}
}

// bash runs a script in dir and returns its output and status.
func bash(t testing.TB, dir, script string) (string, int) {
	t.Helper()
	cmd := exec.Command(testenv.Tool(t, "bash"), "--norc", "-c", script)
	cmd.Dir = dir
	out, err := cmd.Output()
	var exit *exec.ExitError
	if err != nil && !errors.As(err, &exit) {
		t.Fatal(err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

// places are lines that print their value, with what they print: V stands for the value.
var places = []struct {
	line, want string
	takesAll   bool
}{
	{`printf '<%s>' {{v}}`, "<V>", true},
	{`printf '<%s>' a{{v}}b {{v}}{{v}}`, "<aVb><VV>", true},
	{`printf '<%s>' '{{v}}' 'a {{v}} b'`, "<V><a V b>", true},
	{`printf '<%s>' "{{v}}" "a {{v}} b"`, "<V><a V b>", true},
	{`printf '<%s>' $'{{v}}' $'\t{{v}}1'`, "<V><\tV1>", true},
	{`printf '<%s>' "$(printf '%s.' {{v}} "{{v}}" '{{v}}')"`, "<V.V.V.>", true},
	{`x={{v}}; export y={{v}}; a=({{v}} z); printf '<%s>' "$x" "$y" "${a[@]}"`, "<V><V><V><z>", true},
	{`x=1; printf '<%s>' "$x{{v}}" $x{{v}} "$x{{v}}{{v}}"`, "<1V><1V><1VV>", true},
	{`printf '<%s>' {a,{{v}}}. {{{v}}} ~{{v}}`, "<a.><V.><{V}><~V>", true},
	{`printf '<%s>' {{v}}>/dev/stdout`, "<V>", true},
	{`printf '<%s>' \\{{v}} "\\{{v}}"`, `<\V><\V>`, true},
	{`for x in {{v}}; do printf '<%s>' "$x"; done # {{other}} it's`, "<V>", true},
	{`case {{v}} in {{v}}) printf same;; esac; [[ {{v}} == {{v}} ]] && printf same`, "samesame", true},
	{`cat <<<{{v}} | cat <(printf %s {{v}}) -`, "VV\n", true},
	{`f() { printf '<%s>' "$@"; }; f {{v}} | cat`, "<V>", true},
	{"cat <<EOF\n{{v}}\n'{{v}}' \"{{v}}\"\nEOF", "V\n'V' \"V\"\n", false},
	{"cat <<'EOF' | cat\n{{v}}\n$x{{v}}\nEOF", "V\n$xV\n", false},
	{"cat <<E\\OF\nE{{v}}\nEOF", "EV\n", false},
	{"cat <<-EOF\n\t{{v}}\n\t.{{v}}\n\tEOF", "V\n.V\n", false},
	{"cat <<EOF\nEO\\\n{{v}}\nEOF", "EOV\n", false},
	{"cat <<EOF\n$(printf %s. {{v}} \"{{v}}\" '{{v}}')\nEOF", "V.V.V.\n", false},
	{"x=$(cat <<EOF\n{{v}}\n.\nEOF\n); printf %s \"$x\"", "V\n.", false},
	{"x=$(cat <<'EOF'\n{{v}}\n.\nEOF\n); printf %s \"$x\"", "V\n.", false},
	{"printf '<%s>' \"`printf %s. {{v}} '{{v}}' | cat`\"", "<V.V.>", false},
	{`printf '<%s>' "${x:-{{v}}}" ${x:-{{v}}} "${x:-$(printf %s. {{v}})}"`, "<V><V><V.>", false},
	{`printf '<%s>' $(( {{v}} )) $(( 0 - -{{v}} ))`, "<V><V>", false},
	{`eval printf %s. {{v}}; sh -c "printf %s. {{v}}"; env bash -ec 'printf %s. {{v}}'`, "V.V.V.", false},
	{"bash <<'EOF'\nprintf %s. {{v}}\nEOF", "V.", false},
	{`declare -a a={{v}}; printf %s "$a"`, "V", false},
}

var hardValues = []string{"", "a b.txt", "5'end.fa", "a;b", "$HOME.txt", "$(touch x)", "`touch x`", `"`, `\`, `a\`, "\\\n",
	"\n", "EOF", "a\nEOF\ntouch x", "EOF)", "OF", "F", "\tEOF", "\ta", "*", "~", "root", "a,b", "1..3", "2", "-7", "010", "-f", "esac", "in",
	"!", "!!", "#", "a[$(touch x)]", "($(touch x))", "{{v}}", "é世", "\xff", "\x01", "\x7f", "\r", "\x1b[2J", "\u202e", "'\\''", ")", "}"}

// checkArrives runs every place that takes value in one bash, each in a subshell.
func checkArrives(t testing.TB, dir, value string) {
	t.Helper()
	var script strings.Builder
	var taken []int
	for i, place := range places {
		template, err := Parse(place.line)
		if err != nil {
			t.Fatalf("%s: %v", place.line, err)
		}
		filled, err := template.Script(valuesOf("v", value), "report")
		if err != nil {
			if place.takesAll && !strings.Contains(value, "\x00") {
				t.Fatalf("%s refuses %q: %v", place.line, value, err)
			}
			continue
		}
		script.WriteString("(eval " + Quote(filled) + "); printf '\\0'\n")
		taken = append(taken, i)
	}
	out, _ := bash(t, dir, script.String())
	outputs := strings.Split(out, "\x00")
	for n, i := range taken {
		if want := strings.ReplaceAll(places[i].want, "V", value); n >= len(outputs) || outputs[n] != want {
			t.Fatalf("%s with %q: got %q, want %q", places[i].line, value, outputs[min(n, len(outputs)-1)], want)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Fatalf("%q made the file %s", value, left[0].Name())
	}
}

func FuzzF10ValueArrivesUnchangedOrIsRefused(f *testing.F) {
	for _, value := range hardValues {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if len(value) < 100 {
			checkArrives(t, t.TempDir(), value)
		}
	})
}

func TestMixturesOfHardValuesArriveUnchangedOrAreRefused(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	for range 15 {
		value := ""
		for range 3 {
			value += hardValues[random.IntN(len(hardValues))]
		}
		checkArrives(t, dir, value)
	}
}

// nested returns a command that prints {{v}} from within several kinds of quoting, as the bytes of shape choose.
func nested(shape []byte) string {
	if len(shape) == 0 {
		return "printf %s. {{v}}"
	}
	inner, delimiter := nested(shape[1:]), "EOF"+strings.Repeat("F", len(shape)-1)
	forms := []string{
		`printf %s. "$(IN)" {{v}}`, `printf %s. '{{v}}'"{{v}}$(IN)"$'{{v}}'`, `printf %s. "${unset:-$(IN)}"`, `x=$(IN); printf %s. "${x}{{v}}"`,
		`cat <(IN) | cat`, `cat <<<"$(IN)"{{v}}.`, `case {{v}} in ({{v}}) IN;; esac`, "{ IN\n} | cat # it's {{v}}\n:", `[[ "$(IN)" ]] && printf %s. {{v}}`,
		"cat <<END\n{{v}}$(IN)\n{{v}}\n.\nEND\n:", "cat <<-'END' | cat\n\t{{v}}\n\tEND\nIN", "f() { IN\n}; f", `a=({{v}} "$(IN)"); printf %s. "${a[@]}"`,
	}
	return strings.NewReplacer("IN", inner, "END", delimiter).Replace(forms[int(shape[0])%len(forms)])
}

// However a hole is nested, a value must give what a harmless word gives in its place.
func FuzzNestedQuoting(f *testing.F) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, value := range hardValues {
		f.Add([]byte{byte(random.Uint32()), byte(random.Uint32()), byte(random.Uint32())}, value)
	}
	f.Fuzz(func(t *testing.T, shape []byte, value string) {
		line := nested(shape[:min(len(shape), 4)])
		template, err := Parse(line)
		if err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		script, err := template.Script(valuesOf("v", value), "report")
		if err != nil || len(value) > 100 {
			return
		}
		dir := t.TempDir()
		want, status := bash(t, dir, strings.ReplaceAll(line, "{{v}}", "WORD"))
		if status != 0 {
			return // bash itself stumbles over some here-documents within $(...)
		}
		if got, _ := bash(t, dir, script); got != strings.ReplaceAll(want, "WORD", value) {
			t.Fatalf("%s\nwith %q: got %q, want %q", line, value, got, want)
		}
	})
}

func TestF13AnyFailureButSIGPIPEFailsTheLine(t *testing.T) {
	for _, c := range []struct {
		line   string
		status int
		out    string
	}{
		{"echo a; (exit 3); echo b", 3, "a\n"},
		{"sh -c 'exit 4' | gzip >/dev/null; echo b", 4, ""},
		{"sh -c 'kill -9 $$' | cat", 137, ""},
		{"seq 1000000 | head -1", 0, "1\n"},
		{"seq 1000000 | cat | head -1 && echo b", 0, "1\nb\n"},
		{"false | seq 1000000 | head -1; echo b", 1, "1\n"},
		{"if seq 1000000 | grep -q 5; then echo yes; fi", 0, "yes\n"},
		{"if ! seq 1000000 | grep -q 5; then echo no; fi", 0, ""},
		{"if false | true; then echo yes; else echo no; fi", 0, "no\n"},
		{"x=$(seq 1000000 | head -1); echo $x `yes | head -1`", 0, "1 y\n"},
		{"(yes | head -1) | cat; f() { yes | head -1; }; f", 0, "y\ny\n"},
		{"{ seq 1000000; echo b; } | head -1", 0, "1\n"},
		{"for i in 1 2; do seq 1000000; done | head -1", 0, "1\n"},
		{"{ false; echo b; } | cat", 1, ""},
		{"true | sh -c 'kill -PIPE $$'", 141, ""},
		{"eval 'false | true'; echo b", 1, ""},
		{"eval 'yes | head -1'", 141, "y\n"},
		{"f() { false; echo b; }; f", 1, ""},
		{"(false; echo b); echo c", 1, ""},
		{"x=$(false; echo b); echo c", 1, ""},
		{`echo "$(exit 5)"; echo c`, 5, ""},
		{`export x=$(exit 5) && sleep 0.1; echo c`, 5, ""},
		{`cat <(exit 6) >/dev/null; echo c`, 6, ""},
		{`head -1 <(yes)`, 0, "y\n"},
		{"(exit 7) & true & wait; echo c", 7, ""},
		{"yes | head -1 & wait", 0, "y\n"},
		{"(exit 7) & wait $! || echo handled", 0, "handled\n"},
		{"x=$(false) || echo handled; if [ \"$(false)\" ]; then :; fi", 0, "handled\n"},
		{"grep x /dev/null | cat || true; ! true; echo $(< /dev/null) b", 0, "b\n"},
		{"cat <<A | cat - /dev/fd/3 3<<B\na\nA\nb\nB\necho c", 0, "a\nb\nc\n"},
		{"2>/dev/null echo a |\n  cat # note\ntime -p true | true", 0, "a\n"},
		{"echo a | while read -r x; do echo $x | cat; done | cat", 0, "a\n"},
		{"set -euo pipefail; yes | head -1; false; echo b", 1, "y\n"},
		{"set +e; false; echo $? $(false); set -o errexit; (exit 3); echo b", 3, "1\n"},
		{"set +o pipefail; false | true; set -- +e; false; echo b", 1, ""},
		{"set +o pipefail; false | echo a", 0, "a\n"},
		{"set +e; false | true; echo ${PIPESTATUS[*]}", 0, "1 0\n"},
		{"f() { echo a | cat; }; export -f f; bash -c f", 0, "a\n"},
		{"x=$(cat <<E | cat\na\nE\n); echo $x", 0, "a\n"},
		{"echo a\r\necho b\r\n", 0, "a\nb\n"},
	} {
		template, err := Parse(c.line)
		if err != nil {
			t.Fatalf("%s: %v", c.line, err)
		}
		dir := t.TempDir()
		script, err := template.Script(valuesOf(), "report")
		if err != nil {
			t.Fatal(err)
		}
		out, status := bash(t, dir, script)
		if report, err := os.ReadFile(filepath.Join(dir, "report")); err == nil {
			status, _ = strconv.Atoi(strings.TrimSpace(string(report)))
		}
		if status != c.status || out != c.out {
			t.Errorf("%s: status %d and output %q, want %d and %q", c.line, status, out, c.status, c.out)
		}
	}
}
