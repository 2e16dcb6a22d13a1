package provenance_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	. "github.com/scishell/scishell/provenance" //nolint:revive // the tests speak in little but its facts
	"github.com/scishell/scishell/store/packed"
)

func TestAFileNamesOnlyWhatWasReadToMakeIt(t *testing.T) {
	f := newFlow(t)
	inputs := f.files([]string{"a", "b"}, ".fa", ".notes")
	last := f.run(f.run(f.run(inputs, ".fa", ".aln"), ".fa", ".stats"), ".aln", ".nwk")
	for path, want := range map[string][2]string{
		"b.nwk":   {"b.aln b.nwk", "data/b.fa"},
		"b.stats": {"b.stats", "data/b.fa"},
		"b.notes": {"", "data/b.notes"},
	} {
		trace := f.whyFile(last, 1, path)
		expect(t, "commands of "+path, commands(trace), want[0])
		expect(t, "sources of "+path, places(trace.Sources()), want[1])
	}
	expect(t, "commands of the record", commands(f.why(last.id, 0)), "a.aln a.stats a.nwk")
	expect(t, "sources of the record", places(f.why(last.id, 0).Sources()), "data/a.fa data/a.notes")
}

func TestUnobservedReadsAllCountAndTheTreeSaysSo(t *testing.T) {
	f := newFlow(t)
	trace := f.whyFile(f.run(f.files([]string{"a"}, ".fa", ".notes"), "?", ".aln"), 0, "a.aln")
	expect(t, "sources", places(trace.Sources()), "data/a.fa data/a.notes")
	if !strings.Contains(trace.Tree(80), "reads not observed") {
		t.Errorf("the tree hides it:\n%s", trace)
	}
}

func TestASampleSheetFlowKeepsSamplesApart(t *testing.T) {
	f := newFlow(t)
	sheet := f.text("sheet.csv", "t1", "t2", "n1", "n2")
	load := func(first int, names ...string) groups {
		return f.groups("Load", []DatasetID{sheet}, inputGroups(names, ".fq"), [3]int{0, 0, first}, [3]int{0, 1, first + 1})
	}
	tumours, normals, reference := load(0, "t1", "t2"), load(2, "n1", "n2"), f.files([]string{"ref"}, ".fq", ".txt")
	pairs := f.zip(f.run(f.attach(tumours, reference), ".fq", ".bam"), f.run(normals, ".fq", ".bam"))
	last := f.run(f.merge(f.run(pairs, ".bam", ".vcf"), "all"), ".vcf", ".report")
	f.save(last)

	trace := f.whyFile(last, 0, "pair1/pair1.vcf")
	expect(t, "commands", commands(trace), "t2.bam n2.bam pair1.vcf")
	expect(t, "sources", places(trace.Sources()), "data/n2.fq data/ref.fq data/t2.fq sheet.csv:2 sheet.csv:4")
	expect(t, "sources of a file that only passed", places(f.whyFile(last, 0, "pair0/t1.bam").Sources()), "data/ref.fq data/t1.fq sheet.csv:1")
	expect(t, "impact of a line", places(f.impact(sheet, 2).Saved()),
		"out/all/all.report out/all/pair0/n1.bam out/all/pair0/n1.fq out/all/pair0/pair0.vcf")
	expect(t, "impact of a file never read", commands(f.impactFile(reference, 0, "ref.txt")), "")
}

func TestTheMainGroupCountsWhenATaskReadOnlyAttachedFiles(t *testing.T) {
	f := newFlow(t)
	rows := f.groups("Load", []DatasetID{f.text("sheet.csv", "a", "b")}, inputGroups([]string{"a", "b"}, ".fq"), oneToOne(2)...)
	last := f.run(f.attach(rows, f.files([]string{"ref"}, ".fa")), ".fa", ".index")
	expect(t, "after a task", places(f.whyFile(last, 1, "b.index").Sources()), "data/ref.fa sheet.csv:2")
	expect(t, "without one", places(f.whyFile(last, 1, "ref.fa").Sources()), "data/ref.fa")
}

func TestNewInfoWidensTheFocus(t *testing.T) {
	f := newFlow(t)
	last := f.run(f.setInfo(f.run(f.files([]string{"a"}, ".fa", ".notes"), ".fa", ".model"), "model"), ".fa", ".nwk")
	trace := f.whyFile(last, 0, "a.nwk")
	expect(t, "commands", commands(trace), "a.model a.nwk")
	expect(t, "sources", places(trace.Sources()), "data/a.fa data/a.notes")
}

func TestALineOfAGroupsFileLeadsToThatFileAlone(t *testing.T) {
	f := newFlow(t)
	inputs := f.files([]string{"a"}, ".fa", ".notes")
	ran := f.run(inputs, ".fa", ".tsv")
	digest := must(f.store.Put([]byte("one\ntwo\n")))
	lines := f.step(Dataset{Op: "Lines", Inputs: []DatasetID{ran.id}, Values: InFiles}, 4, nil, [3]int{0, 0, 0}, [3]int{0, 1, 0}, [3]int{0, 2, 0}, [3]int{0, 3, 0})
	f.Partition(Partition{Dataset: lines, Count: 4, Spans: []Span{
		{First: 0, Path: "a.notes", InGroup: true, Digest: digest, Lines: packed.Sequence(1, 1, 2)},
		{First: 2, Path: "a.tsv", InGroup: true, Digest: digest, Lines: packed.Sequence(1, 1, 2)},
	}})
	f.Saved(Saved{Session: f.session, Path: "lines.txt", Record: RecordID{Dataset: lines, Partition: Whole}, Lines: packed.Sequence(1, 1, 4)})

	expect(t, "a line of an input", places(f.why(lines, 1).Sources())+commands(f.why(lines, 1)), "data/a.notes:2")
	expect(t, "a line of an output", places(f.why(lines, 3).Sources())+" "+commands(f.why(lines, 3)), "data/a.fa a.tsv")
	expect(t, "impact of a file", places(f.impactFile(inputs, 0, "a.fa").Saved()), "lines.txt:3 lines.txt:4")
	start := inputs.file(0, "a.notes")
	start[0].Line = 2
	expect(t, "impact of a line", places(must(f.tracer.ImpactFrom(ctx, f.session, start)).Saved()), "lines.txt:2")
}

func TestACapturedGroupKeepsItsLineage(t *testing.T) {
	f := newFlow(t)
	reference := f.files([]string{"ref"}, ".fa")
	index, samples := f.run(reference, ".fa", ".index"), f.files([]string{"a"}, ".fq")
	combined := Group{Name: "a", Files: slices.Concat(samples.list[0].Files, index.list[0].Files)}
	last := f.run(f.groups("Map", []DatasetID{samples.id}, []Group{combined}, oneToOne(1)...), ".index", ".bam")
	trace := f.whyFile(last, 0, "a.bam")
	expect(t, "why", commands(trace)+" "+places(trace.Sources()), "ref.index a.bam data/ref.fa")
	if !strings.Contains(trace.Tree(80), "data/ref.fa") {
		t.Errorf("the tree does not lead there:\n%s", trace)
	}
	expect(t, "impact", commands(f.impactFile(reference, 0, "ref.fa")), "ref.index a.bam")
}

func TestImpactByFileMirrorsWhy(t *testing.T) {
	base := newFlow(t)
	testenv.Check(t, func(t *rapid.T) {
		f := base.nextSession()
		var sources []groups
		source := func() groups {
			n := len(sources)
			sources = append(sources, f.files([]string{fmt.Sprint("a", n), fmt.Sprint("b", n)}, ".x", ".y"))
			return sources[n]
		}
		last := source()
		for step := range rapid.IntRange(1, 6).Draw(t, "steps") {
			switch op := rapid.SampledFrom([]string{"run", "run", "merge", "attach", "info", "zip"}).Draw(t, "op"); op {
			case "run":
				reads := rapid.SampledFrom([]string{".x", ".y", ".z", "0.x", "1.y", "?"}).Draw(t, "reads")
				last = f.run(last, reads, fmt.Sprint("-", step, rapid.SampledFrom([]string{".x", ".z"}).Draw(t, "writes")))
			case "merge":
				last = f.merge(last, fmt.Sprint("m", step))
			case "attach":
				last = f.attach(last, f.setInfo(source(), fmt.Sprint("shared", step)))
			case "info":
				last = f.setInfo(last, fmt.Sprint("key", step))
			case "zip":
				last = f.zip(last, source())
			}
		}
		f.save(last)

		in, out := rapid.SampledFrom(sources).Draw(t, "source"), rapid.IntRange(0, len(last.list)-1).Draw(t, "output")
		var back, forth []string
		asked := map[string]bool{}
		for i, g := range in.list {
			for _, file := range g.Files {
				asked[file.Source] = true
				for _, s := range f.impactFile(in, i, file.Path).Saved() {
					if path, found := strings.CutPrefix(s.Path, "out/"+last.list[out].Name+"/"); found {
						forth = append(forth, file.Source+" > "+path)
					}
				}
			}
		}
		for _, file := range last.list[out].Files {
			for _, s := range f.whyFile(last, out, file.Path).Sources() {
				if asked[s.Path] {
					back = append(back, s.Path+" > "+file.Path)
				}
			}
		}
		slices.Sort(back)
		if slices.Sort(forth); !slices.Equal(back, forth) {
			t.Fatalf("why finds\n%q\nbut impact\n%q", back, forth)
		}
	})
}
