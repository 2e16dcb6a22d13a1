package script

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"unicode/utf16"
)

func read(t *testing.T, text string) []Cell {
	t.Helper()
	cells, err := Read("s", ".", strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return cells
}

func TestSplitsAtMarkersWithTrueLines(t *testing.T) {
	for text, want := range map[string][]Cell{
		"a\n// %%\n\nb\n// %% \n// note\n// %%\nc": {{"s", 1, "a\n"}, {"s", 3, "\nb\n"}, {"s", 8, "c"}},
		"x := `\n// %%\n`\n/*\n// %%\n*/":          {{"s", 1, "x := `\n// %%\n`\n/*\n// %%\n*/"}},
		"a // %%\n // %%\n// %% b\n":               {{"s", 1, "a // %%\n // %%\n// %% b\n"}},
		"f(\n// %%\ns := \"`\n// %%\ng()":          {{"s", 1, "f(\n"}, {"s", 3, "s := \"`\n"}, {"s", 5, "g()"}},
		"#!/usr/bin/env scishell\na":               {{"s", 1, "///usr/bin/env scishell\na"}},
		"// run\npackage main\n// %%\nvar a int":   {{"s", 1, "// run\npackage main\n// %%\nvar a int"}},
		"//line x:90\na\n// %%\n/* open":           {{"s", 1, "//line x:90\na\n"}, {"s", 4, "/* open"}},
		"":                                         nil,
	} {
		if got := read(t, text); !slices.Equal(got, want) {
			t.Errorf("%q:\ngot  %+v\nwant %+v", text, got, want)
		}
	}
}

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	const clean = "a := `é\n𝄞`\n// %%\nb\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	saved := []string{windows, "\ufeff" + windows, strings.ReplaceAll(clean, "\n", "\r")}
	for _, text := range []string{"\ufeff" + windows, clean} {
		var little, big []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			little, big = append(little, byte(unit), byte(unit>>8)), append(big, byte(unit>>8), byte(unit))
		}
		saved = append(saved, string(little), string(big))
	}
	for _, text := range saved {
		if got := read(t, text); !slices.Equal(got, read(t, clean)) {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}

func inFolder(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	tree := fstest.MapFS{}
	for name, text := range files {
		tree[name] = &fstest.MapFile{Data: []byte(text)}
	}
	if err := os.CopyFS(".", tree); err != nil {
		t.Fatal(err)
	}
}

func TestIncludesCountFromTheIncludingFile(t *testing.T) {
	inFolder(t, map[string]string{
		"main.sci":    "a\n//sci:include lib/one.sci\nd",
		"lib/one.sci": "//sci:include \"t w o.sci\"\nc", "lib/t w o.sci": "b",
	})
	want := []Cell{{"main.sci", 1, "a\n"}, {"lib/t w o.sci", 1, "b"}, {"lib/one.sci", 2, "c"}, {"main.sci", 3, "d"}}
	if got, err := ReadFile("main.sci"); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	files := map[string]string{
		"a": "//sci:include b", "b": "\n//sci:include ./a", "lost": "x\n//sci:include helpres.sci", "helpers.sci": "",
		"nested": "func f() {\n\t//sci:include a\n}", "bare": "//sci:include", "latin": "a\n// caf\xe9", "zip": "PK\x03\x04\x00\x00",
		"rich": `{\rtf1 x}`, "dir/x": "", "big": strings.Repeat(" ", maxBytes+1), "twice40": "x",
	}
	for i := range 40 {
		files[fmt.Sprint("twice", i)] = strings.Repeat(fmt.Sprintf("//sci:include twice%d\n", i+1), 2)
	}
	inFolder(t, files)
	for name, want := range map[string]string{
		"a":       "b:2: a script cannot include itself: a includes b includes a",
		"lost":    "lost:2: cannot read helpres.sci: no such file or directory (did you mean helpers.sci?)",
		"helpers": "(did you mean helpers.sci?)",
		"nested":  "nested:2: //sci:include must stand on a line of its own",
		"bare":    "needs the name of a file",
		"latin":   "latin:2: this line is not UTF-8",
		"zip":     "not a text file", "rich": "rich text", "dir": "is a directory", "big": "may hold 16 MB", "twice0": "1000 times",
	} {
		if _, err := ReadFile(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", name, err, want)
		}
	}
}

func TestTypography(t *testing.T) {
	for source, want := range map[string]string{
		"a\nf(“x”)":       `s:6:3: replace the curly quote “ with a straight "`,
		"a\u00a0:= 1":     "s:5:2: replace the special space U+00A0",
		"a := –1":         "s:5:6: replace the dash",
		"a\u200b := 1":    "delete the invisible character U+200B",
		`f("“x”") // ‘y’`: "",
	} {
		err := Cell{"s", 5, source}.CheckTypography()
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", source, err)
		}
	}
}

// FuzzCellsLieAtTheirLines holds that every cell is found in the text at the line that it names.
func FuzzCellsLieAtTheirLines(f *testing.F) {
	f.Add("a\n// %%\n`\n// %%\n`\r\n// %%\r\nb /*\n*/ // %%")
	f.Fuzz(func(t *testing.T, data string) {
		text, err := decode("s", []byte(data))
		if err != nil || strings.Contains(text, includeDirective) {
			return
		}
		lines := strings.SplitAfter(text, "\n")
		for _, cell := range read(t, data) {
			if !strings.HasPrefix(strings.Join(lines[cell.Line-1:], ""), cell.Source) {
				t.Errorf("%+v is not at its line", cell)
			}
			_ = cell.CheckTypography()
		}
	})
}
