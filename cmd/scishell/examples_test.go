package main

import (
	"image/png"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func example(name string) string { return filepath.Join(testenv.Root(), "examples", name) }

func TestQuickStart(t *testing.T) {
	inBothMounts(t, func(t *testing.T, p *project) {
		p.copyIn(example("quickstart"), ".")
		got := p.finish(p.command("scishell", "run", "quickstart.sci"))
		wantSame(t, "status and standard error", []any{got.status, got.stderr}, 0, "")
		wantParts(t, got.stdout, "GCPercent", "2 of them are over 50%", "sort bases.txt | uniq -c > soil.counts", "data/soil.fasta")
		wantSame(t, "sources", p.why("out/vent/vent.counts").Sources, source{"data/vent.fasta", 0})
		wantSame(t, "sources of a record", p.why("rich:1").Sources, source{"data/vent.fasta", 0})
	})
}

func TestCompiledExample(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	p.write("a.fa", ">1\nGA\n>2\nTT\n>3\nGC\n")
	build := p.command("go", "build", "-o", p.path("compiled"), ".")
	build.Dir = example("compiled")
	if got := p.finish(build); got.status != 0 {
		t.Fatal(got.stderr)
	}
	wantParts(t, p.succeed(p.path("compiled"), "a.fa"), "a.fa:1\na.fa:5\n")
	wantSame(t, "sources", p.why("ranked:1").Sources, source{"a.fa", 3})
}

func TestEveryExampleIsRun(t *testing.T) {
	sources := testSources(t)
	for _, name := range append(repositoryFiles(t, ".sci"), repositoryFiles(t, "main.go")...) {
		inner, isExample := strings.CutPrefix(name, "examples/")
		folder, file, _ := strings.Cut(inner, "/")
		if isExample && !anyHas(sources, `example("`+folder, strings.TrimSuffix(file, "main.go")+`"`) {
			t.Errorf("no test runs %s", name)
		}
	}
}

// simulated returns a project with one of the examples that make up their own inputs.
func simulated(t *testing.T, folder string, tools ...string) *project {
	for _, tool := range tools {
		testenv.Tool(t, tool)
	}
	p := newProject(t)
	p.copyIn(folder, ".")
	p.scishell("run", "simulate.sci")
	return p
}

func (p *project) lastDiff() string {
	return p.finish(p.command("scishell", "diff", "last~1", "last")).stdout
}

func TestVariantsExample(t *testing.T) {
	t.Parallel()
	p := simulated(t, example("variants"), "minimap2", "samtools", "bcftools", "bedtools")
	p.scishell("run", "variants.sci")
	wantSame(t, "the changes that were planted in genes", p.sql("SELECT sample, gene, position FROM hits"),
		"s1|abcA|500", "s1|xyzB|1500", "s2|abcA|500", "s2|xyzB|2000")
	wantSame(t, "counts", []string{p.read("out/genes.csv")}, "gene,samples,sites\nabcA,2,1\nxyzB,2,2\n")
	wantSame(t, "sources", p.why("out/s3/s3.vcf").Sources, source{"data/ref.fa", 0}, source{"data/s3_1.fq", 0}, source{"data/s3_2.fq", 0})
	wantParts(t, p.scishell("impact", "data/genes.bed:1"), "out/genes.csv:2-3", "whole file")
	wantParts(t, p.scishell("why", "out/s1/s1.vcf"), "│     samtools index s1.bam\n")
	wantParts(t, p.scishell("replay", "last"), "identical")

	p.write("data/genes.bed", strings.Replace(p.read("data/genes.bed"), "\t900\t", "\t1200\t", 1))
	p.scishell("run", "variants.sci")
	wantSame(t, "steps that ran again", p.sql("SELECT DISTINCT name FROM tasks WHERE session = :session AND state = 'done'"), "annotate")
	wantParts(t, p.lastDiff(), "genes.bed:1 + chr1    400    1200", "position: 1100", "out/genes.csv, because input data/genes.bed changed")
}

func TestMosaicExample(t *testing.T) {
	t.Parallel()
	p := simulated(t, example("mosaic"), "mProject")
	p.scishell("run", "mosaic.sci")
	picture, err := png.Decode(strings.NewReader(p.read("out/sky/mosaic.png")))
	p.must(err)
	// The tiles' skies differ by up to 80 and their noise is 1, so a tile that was not levelled stands out.
	var skies []uint32
	for i := range 9 {
		var patch []uint32
		for j := range 400 {
			grey, _, _, _ := picture.At(22+i%3*48+j%20, 22+i/3*48+j/20).RGBA()
			patch = append(patch, grey>>8)
		}
		slices.Sort(patch)
		skies = append(skies, patch[100])
	}
	if slices.Max(skies)-slices.Min(skies) > 8 || slices.Min(skies) == 0 {
		t.Errorf("the tiles' backgrounds are not level: %v", skies)
	}
	wantSame(t, "sources", []int{len(p.why("out/sky/mosaic.fits").Sources)}, 9)
	wantParts(t, p.scishell("impact", "tiles/tile5.fits"), "out/sky/mosaic.png")
	wantSame(t, "tasks", p.sql("SELECT name, count(*) FROM tasks GROUP BY name"), "add|1", "fit|1", "frame|1", "level|9", "project|9")
	wantParts(t, p.scishell("replay", "last"), "identical")
}

func TestSurveyExample(t *testing.T) {
	t.Parallel()
	p := simulated(t, example("survey"))
	wantParts(t, p.scishell("test", "survey.sci"), "ok   TestSpellings")
	p.scishell("module", "survey.sci", "Weights")
	wantSame(t, "birds, less the two without a good weight", p.sql("SELECT count(*), sum(Birds) FROM Weights"), "6|238")
	wantParts(t, p.scishell("impact", "data/captures.csv:101"), "1810", "× Check", " Captures[99] ")

	p.write("data/captures.csv", strings.Replace(p.read("data/captures.csv"), ",1810", ",18.1", 1))
	got := p.finish(p.command("scishell", "module", "survey.sci", "Weights"))
	wantParts(t, got.stdout+got.stderr, "Sites: up to date", "Captures: computed: data/captures.csv changed")
	wantParts(t, p.lastDiff(), "Birds: 59", "output/Weights.csv, because input data/captures.csv changed")
	if !slices.Contains(p.why("output/Weights.csv:4").Sources, source{"data/captures.csv", 101}) {
		t.Error("the mended line is not behind the robins of the gardens")
	}
	wantParts(t, p.scishell("replay", "last"), "identical")
}
