package filegroup

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/store"
)

// project is a current folder with some files, each holding its own path, and a store.
type project struct {
	t     *testing.T
	root  string
	store *store.Store
}

func newProject(t *testing.T, files ...string) project {
	root := t.TempDir()
	t.Chdir(root)
	for _, file := range files {
		must(t, errors.Join(os.MkdirAll(filepath.Dir(file), 0o777), os.WriteFile(file, []byte(file), 0o644)))
	}
	return project{t, root, openStore(t, ".scishell/store")}
}

func (p project) load(templates ...Template) ([]*Group, error) {
	var groups []*Group
	for _, template := range templates {
		g, err := template.Load(p.t.Context(), p.store, p.root, 0)
		if err != nil {
			return nil, err
		}
		groups = append(groups, g)
	}
	return groups, nil
}

func TestTemplates(t *testing.T) {
	p := newProject(t, "data/S1.tumor.fq.gz", "data/notes", "data/sub/deep.txt", "ref/genome.fa")
	must(t, errors.Join(os.Symlink("../ref", "data/linked"), os.Mkdir("data/void", 0o777)))
	base := OfFile("data/notes").With("n", 1)
	for want, template := range map[string]Template{
		"S1.tumor[S1.tumor.fq.gz]{file:S1.tumor.fq.gz}":                   OfFile("data/S1.tumor.fq.gz"),
		"notes[data/notes]{file:data/notes}":                              OfFile("./data/notes").KeepBaseDir(),
		"N[notes r/genome.fa x]{file:notes n:2}":                          base.Named("N").With("n", 2).Add("ref/genome.fa", "r/").Add("data/notes", "x"),
		"notes[notes ref/genome.fa]{file:notes n:1}":                      base.Add("ref", ""),
		"data[notes sub/deep.txt]{}":                                      OfFiles("data/", "sub/deep.txt", "notes", "./notes"),
		"data[S1.tumor.fq.gz notes]{}":                                    OfDir("data"),
		"data[S1.tumor.fq.gz linked/genome.fa notes sub/deep.txt void]{}": OfDir("data").Recursive(),
		"data[data/sub/deep.txt]{}":                                       OfDir("data").Recursive().KeepBaseDir().Where(func(p string) bool { return strings.HasPrefix(p, "sub/") }),
		"all[data/linked/genome.fa ref/genome.fa]{}":                      OfDir(".").Named("all").Recursive().Where(func(p string) bool { return strings.HasSuffix(p, ".fa") || strings.Contains(p, "format") }),
		"genome[" + p.root[1:] + "/ref/genome.fa]{file:the one I name}":   OfFile(p.root+"/ref/genome.fa").KeepBaseDir().With("file", "the one I name"),
	} {
		groups, err := p.load(template)
		wantOutline(t, want, err, groups...)
	}
}

func TestResolvedTemplateStandsAlone(t *testing.T) {
	p := newProject(t, "data/a")
	outside := filepath.Join(t.TempDir(), "tool")
	must(t, os.WriteFile(outside, nil, 0o700))
	asked := 0
	resolved, err := OfDir("data").Where(func(string) bool { asked++; return true }).Add(outside, "").Resolve()
	must(t, err)
	t.Chdir(t.TempDir())
	groups, err := p.load(resolved)
	must(t, err)
	if files := groups[0].files; asked != 1 || files[0].Source != "data/a" || files[1].Source != outside || files[1].Mode != Executable {
		t.Errorf("Where was asked %d times, and the files are %+v", asked, files)
	}
}

func TestTemplateMistakes(t *testing.T) {
	p := newProject(t, "data/reads.fq", "nested/sub/x", "broken/x", "loop/x")
	must(t, errors.Join(os.Symlink("gone", "broken/link"), os.Symlink(".", "loop/self")))
	for want, template := range map[string]Template{
		"did you mean reads.fq?": OfFile("data/raeds.fq"),
		"take no patterns":       OfFile("data/*.fq"),
		"load it with OfDir":     OfFile("data"),
		"load it with OfFile":    OfDir("data/reads.fq"),
		"is empty":               OfDir(""),
		"use Recursive":          OfDir("nested"),
		"passes Where":           OfDir("data").Where(func(string) bool { return false }),
		"names no files":         OfFiles("data"),
		"not within the folder":  OfFiles("data", "../loop/x"),
		"leads out":              OfDir("data").Add("loop/x", "../x"),
		`link to "gone"`:         OfDir("broken"),
		"links back":             OfDir("loop").Recursive(),
		"not struct {}":          OfDir("data").With("k", struct{}{}).Named("fine"),
		"start it with":          {},
	} {
		_, err := p.load(template)
		wantError(t, err, want)
	}
}

func TestF10OddNamesAreLoadedAndSavedAsTheyAre(t *testing.T) {
	names := []string{"a b.txt", "5'end.fa", "a;b", "$HOME.txt", "-rf", "*", "line\nbreak.txt", `back\slash`, "{{name}}", "é.txt"}
	if os.WriteFile(filepath.Join(t.TempDir(), "\xe9"), nil, 0o666) == nil {
		names = append(names, "caf\xe9.txt")
	}
	p := newProject(t, names...)
	groups, err := p.load(ForFiles(names)...)
	must(t, err)
	saver := NewSaver(p.store, "out", SaveOptions{})
	for i, g := range groups {
		file, _ := g.Info("file")
		_, err := g.File(file)
		must(t, err)
		saved, err := saver.Save(t.Context(), g, saver.Folder(g.Name()))
		must(t, err)
		if got, _ := os.ReadFile(saved[0].Path); string(got) != names[i] || filepath.Base(saved[0].Path) != names[i] {
			t.Errorf("%q was saved at %q with %q", names[i], saved[0].Path, got)
		}
	}
}

func TestF11ClashNamesBothFiles(t *testing.T) {
	p := newProject(t, "run1/reads.fq", "run2/reads.fq")
	must(t, os.WriteFile("run2/reads.fq", []byte("run1/reads.fq"), 0o644)) // equal bytes do not make them one file
	_, err := OfFile("run1/reads.fq").Add("run2/reads.fq", "").Resolve()
	wantError(t, err, "run1/reads.fq", "run2/reads.fq", "Add(path, as)")
	groups, err := p.load(ForFiles([]string{"run1/reads.fq", "run2/reads.fq"})...)
	must(t, err)
	_, err = Merge("all", groups)
	wantError(t, err, `"run1/reads.fq" and "run2/reads.fq"`, "Named")
	_, err = Attach(groups[0], groups[1:])
	wantError(t, err, `"run1/reads.fq" and "run2/reads.fq"`)
}

func TestPairs(t *testing.T) {
	for _, c := range []struct{ pattern, files, want string }{
		{"reads/*_{1,2}.fq", "reads/A_1_1.fq reads/A_1_2.fq reads/B_1.fq reads/B_2.fq", "A_1:A_1_1.fq,A_1_2.fq B:B_1.fq,B_2.fq"},
		{"./**/*_R[12]_001.fq.gz", "x/S_L1_R1_001.fq.gz x/S_L1_R2_001.fq.gz", "S_L1:S_L1_R1_001.fq.gz,S_L1_R2_001.fq.gz"},
		{"*{_1,_2}.{fq,fastq}", "a_1.fastq a_2.fastq", "a:a_1.fastq,a_2.fastq"},
		{"{A,B}.[1-2].*", "A.1.fq A.2.fq", "A:A.1.fq,A.2.fq"},
		{"S1_R{1,2}.fq", "S1_R1.fq S1_R2.fq", "S1:S1_R1.fq,S1_R2.fq"},
		{"*.{tumor,normal}.bam", "P.normal.bam P.tumor.bam", "P:P.tumor.bam,P.normal.bam"},
		{"*.bam{,.bai}", "s.bam s.bam.bai", "s:s.bam,s.bam.bai"},
		{"{1,2}_*.fq", "1_s.fq 2_s.fq", "s:1_s.fq,2_s.fq"},
		{"*/R{1,2}.fq", "S7/R1.fq S7/R2.fq", "S7:R1.fq,R2.fq"},
		{"d/{tumor,normal}/*.bam", "d/normal/P.bam d/tumor/P.bam", "P:tumor/P.bam,normal/P.bam"},
	} {
		p := newProject(t, strings.Fields(c.files)...)
		templates, err := ForPairs(c.pattern, strings.Fields(c.files))
		must(t, err)
		groups, err := p.load(templates...)
		must(t, err)
		var got []string
		for _, g := range groups {
			got = append(got, g.name+":"+g.info["file1"]+","+g.info["file2"])
			if _, ok := g.at(g.info["file2"]); !ok || len(g.files) != 2 {
				t.Errorf("%s gave %s", c.pattern, outline(g))
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s gave %s, want %s", c.pattern, got, c.want)
		}
	}
	_, err := ForPairs("*_{1,2}.fq", []string{"A_1.fq", "A_2.fq", "B_2.fq", "C_1.fq"})
	wantError(t, err, `"B_2.fq" has no mate "B_1.fq"`, "C_1.fq")
	for _, pattern := range []string{"*.fq", "*_{1,2,3}.fq", "{a,b}/**/x"} {
		_, err = ForPairs(pattern, nil)
		wantError(t, err, "how mates differ")
	}
}

func FuzzPairs(f *testing.F) {
	f.Add("d/*_{1,2}.fq", "d/a_1.fq", "d/a_2.fq")
	f.Add("[12]/*", "1/a", "2/a")
	f.Fuzz(func(t *testing.T, pattern, a, b string) {
		if templates, err := ForPairs(pattern, []string{a, b}); err == nil && a != b && len(templates) > 1 {
			t.Errorf("two files made %d pairs", len(templates))
		}
	})
}
