package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

const (
	sampleSheet = `sample,patient,kind,read 1,read 2
T1,P1,tumour,reads/T1_1.fq,reads/T1_2.fq
N2,P2,normal,reads/N2_1.fq,reads/N2_2.fq
T2,P2,tumour,reads/T2_1.fq,reads/T2_2.fq
N1,P1,normal,reads/N1_1.fq,reads/N1_2.fq
`
	// The intermediates alone hold the words TRIMMED, INDEXED and ALIGNED.
	somaticFlow = `type Row struct{ Sample, Patient, Kind, Read1, Read2 string }
samples := As[Row](sc.ReadCSV("sheet.csv")).Load(func(r Row) Template {
	return Template{}.Add(r.Read1, "1.fq").Add(r.Read2, "2.fq").Named(r.Sample).With("patient", r.Patient).With("kind", r.Kind)
})
index := sc.Files("ref.fa").Run("echo index >> $SEEN/starts; { echo indexed; cat ref.fa; } | tr a-z A-Z > ref.idx", Keep("ref.idx"), Temp())
trimmed := samples.Run("echo trim-{{name}} >> $SEEN/starts; { echo trimmed; cat 1.fq 2.fq; } | tr a-z A-Z > t.fq", Keep("t.fq"), Temp())
aligned := trimmed.Attach(index).Run("echo align-{{name}} >> $SEEN/starts; { echo aligned; tail -q -n +2 ref.idx t.fq; } | tr a-z A-Z > a.bam", Keep("a.bam"), Temp())
of := func(kind string) Dataset[Pair[string, FileGroup]] {
	return aligned.Filter(func(g FileGroup) bool { return g.Info("kind") == kind }).KeyBy(func(g FileGroup) string { return g.Info("patient") })
}
pairs := of("tumour").Join(of("normal")).Map(func(p Pair[string, Joined[FileGroup, FileGroup]]) FileGroup {
	return Combine(p.Key, p.Value.Left.Named("tumour"), p.Value.Right.Named("normal"))
})
calls := pairs.Run("echo call-{{patient}} >> $SEEN/starts; tail -q -n +2 tumour/a.bam normal/a.bam | paste -s -d ' ' > calls", Keep("calls")).Named("calls")
calls.SaveFilesAt("out")
all := calls.Merge("cohort")
all.Lines("calls").SaveText("out/lines")
all.Run("echo report >> $SEEN/starts; cat */calls > report", Keep("report")).SaveFilesAt("out")
`
)

// sourcesOf gives what a result of these samples, at these lines of the sheet, must trace to.
func sourcesOf(samples string, lines ...int) (sources []source) {
	for _, sample := range strings.Fields(samples) {
		sources = append(sources, source{"reads/" + sample + "_1.fq", 0}, source{"reads/" + sample + "_2.fq", 0})
	}
	sources = append(sources, source{"ref.fa", 0})
	for _, line := range lines {
		sources = append(sources, source{"sheet.csv", line})
	}
	return sources
}

func TestASampleSheetFlowTracesEachResultToItsOwnSamples(t *testing.T) {
	witnessed(t, func(t *testing.T, p *project) {
		p.write("sheet.csv", sampleSheet, "ref.fa", "ref\n")
		for _, sample := range []string{"T1", "N1", "T2", "N2", "T3", "N3"} {
			p.write("reads/"+sample+"_1.fq", sample+"a\n", "reads/"+sample+"_2.fq", sample+"b\n")
		}
		calls := func(n int) string { return fmt.Sprintf("REF T%dA T%[1]dB REF N%[1]dA N%[1]dB\n", n) }
		wantNoIntermediates := func() {
			t.Helper()
			history := p.succeed(testenv.Tool(t, "git"), "--git-dir", ".scishell/repo.git", "cat-file", "--batch-all-objects", "--batch")
			for _, word := range []string{"TRIMMED", "INDEXED", "ALIGNED"} {
				wantSame(t, word, p.holding(word))
				wantSame(t, word+" in the history", []bool{strings.Contains(history, word)}, false)
			}
			p.wantSound()
		}
		for _, words := range []string{"align-N1 align-N2 align-T1 align-T2 call-P1 call-P2 index report trim-N1 trim-N2 trim-T1 trim-T2", ""} {
			p.expect("the flow", somaticFlow, "", words)
			p.wantFiles("out", map[string]string{"P1/calls": calls(1), "P2/calls": calls(2), "lines": calls(1) + calls(2), "cohort/report": calls(1) + calls(2)})
			wantNoIntermediates()
			wantSame(t, "P1", p.why("out/P1/calls").Sources, sourcesOf("N1 T1", 2, 5)...)
			wantSame(t, "P2", p.why("out/P2/calls").Sources, sourcesOf("N2 T2", 3, 4)...)
			wantSame(t, "P2 through Merge", p.why("out/lines:2").Sources, sourcesOf("N2 T2", 3, 4)...)
			wantSame(t, "the report", p.why("out/cohort/report").Sources, sourcesOf("N1 N2 T1 T2", 2, 3, 4, 5)...)
			for _, target := range []string{"sheet.csv:3", "reads/T2_2.fq"} {
				impact := p.scishell("impact", target, "--json")
				wantParts(t, impact, "out/P2/calls", "out/cohort/report")
				wantSame(t, target+" reaches P1", []bool{strings.Contains(impact, "out/P1")}, false)
			}
			p.scishell("gc", "--keep", "1")
		}

		// A new patient at the top moves every line, and costs only their tasks and the freed index.
		p.write("sheet.csv", strings.Replace(sampleSheet, "T1,", "N3,P3,normal,reads/N3_1.fq,reads/N3_2.fq\nT3,P3,tumour,reads/T3_1.fq,reads/T3_2.fq\nT1,", 1))
		p.expect("a new patient", somaticFlow, "", "align-N3 align-T3 call-P3 index report trim-N3 trim-T3")
		wantSame(t, "P1, further down", p.why("out/P1/calls").Sources, sourcesOf("N1 T1", 4, 7)...)
		wantNoIntermediates()

		// A changed tumour needs its normal's freed files again, and no other patient's.
		p.write("reads/T2_2.fq", "changed\n")
		plan := p.output(somaticFlow, "--dry-run")
		wantParts(t, plan, "on T2 (input 2.fq changed)", "may then run calls")
		p.expect("changed reads", somaticFlow, "", "align-N2 align-T2 call-P2 index report trim-N2 trim-T2")
		wantSame(t, "report", []string{p.read("out/cohort/report")}, calls(1)+strings.Replace(calls(2), "T2B", "CHANGED", 1)+calls(3))
		wantSame(t, "P2, made again", p.why("out/P2/calls").Sources, sourcesOf("N2 T2", 5, 6)...)
		wantNoIntermediates()

		// A dry run knows that another way of calling needs all the freed files again.
		plan = p.output(strings.Replace(somaticFlow, "paste -s", "paste  -s", 1), "--dry-run")
		wantSame(t, plan, []int{strings.Count(plan, "(command changed)"), strings.Count(plan, "needed again")}, 3, 1+6+6)
		wantSame(t, "started by a dry run", p.started())
	})
}

func TestTheSessionsOwnCodeCanReadAFreedFile(t *testing.T) {
	witnessed(t, func(_ *testing.T, p *project) {
		p.write("in", "")
		const script = `temporary := func(word string) Dataset[FileGroup] {
	made := sc.Files("in").Run("echo made >> $SEEN/starts; printf " + word + " > t", Keep("t"), Temp())
	made.Run("wc t > size", Keep("size")).Count()
	return made
}
fmt.Print(temporary("a").First().File("t").Text())
temporary("b").ForEach(func(g FileGroup) { io.Copy(os.Stdout, g.File("t").Open()) })
temporary("c").RunPlan(func(g FileGroup) Plan { fmt.Print(g.File("t").Text()); return Plan{Line: "rm t"} }).Count()
temporary("d").Map(func(g FileGroup) string { return g.File("t").Text() }).ForEach(func(s string) { fmt.Print(s) })
fmt.Print(temporary("e").Collect()[0].Name())`
		p.expect("first", script, "abcdin", strings.Repeat("made ", 5+4))
		p.expect("again", script, "abcdin", strings.Repeat("made ", 4))
		p.fail(`random := sc.Files("in").Run("head -c 9 /dev/urandom > t", Keep("t"), Temp())
random.Run("wc t > size", Keep("size")).Count()
random.First().File("t").Text()`, "came out differently")
	})
}

func TestWhyLeavesOutWhatAProgramNeverTouched(t *testing.T) {
	cases := []struct{ step, read, given string }{
		{`sc.FileGroups(OfDir("in")).Run("cat b > r")`, "b", "a b c"},
		{`sc.FileGroups(OfDir("in")).Run("ls > /dev/null; wc -c < c > r")`, "c", "a b c"},
		{`sc.FileGroups(OfDir("in")).Run("stat -c %s a > r")`, "a", "a b c"},
		{`sc.FileGroups(OfDir("in")).Run("mv a r")`, "a", "a b c"},
		{`sc.FileGroups(OfDir("in")).Run("cat a > x; cat b > /dev/null").Run("cat c > r")`, "c", "a b c"},
		{`sc.FileGroups(OfDir("in")).Run("ln -s b link").Run("cat link > r")`, "b", "a b c"},
		{`in.Merge("m").Run("cat a/a c/c > r")`, "a c", "a b c"},
		{`in.Run("cat {{file}} > copy").Merge("m").Run("cat b/copy > r")`, "b", "a b c"},
		{`in.Merge("m").Merge("again").Run("cat m/c/c > r")`, "c", "a b c"},
		{`a.Attach(b.Union(c)).Run("cat a c > r")`, "a c", "a b c"},
		{`a.Attach(b.Run("cat b > index")).Run("cat a > r")`, "a", "a b"},
		{`a.Attach(b.Union(c).Merge("refs")).Run("cat {{file}} b/b > r")`, "a b", "a b c"},
		{`a.Zip(b).Map(func(j Joined[FileGroup, FileGroup]) FileGroup { return Combine("p", j.Left, j.Right) }).Run("cat b/b > r")`, "b", "a b"},
		{`in.Merge("m").Split("b").Run("cat b > r")`, "b", "b"},
		{`in.Merge("m").Only("a", "c").Run("cat c/c > r")`, "c", "a c"},
	}
	script := `in, a, b, c := sc.Files("in/*"), sc.Files("in/a"), sc.Files("in/b"), sc.Files("in/c")` + "\n"
	for i, c := range cases {
		script += fmt.Sprintf("%s.Map(func(g FileGroup) FileGroup { return g.Named(\"g\") }).SaveFilesAt(\"out/%d\")\n", c.step, i)
	}
	witnessed(t, func(t *testing.T, p *project) {
		p.write("in/a", "same", "in/b", "same", "in/c", "same") // so that content cannot tell them apart
		for _, round := range []string{"run", "reused"} {
			p.output(script)
			for i, c := range cases {
				names := c.given
				if p.variable("SCISHELL_MOUNT") == "fuse" {
					names = c.read
				}
				var want []source
				for _, name := range strings.Fields(names) {
					want = append(want, source{"in/" + name, 0})
				}
				wantSame(t, round+": "+c.step, p.why(fmt.Sprintf("out/%d/g/r", i)).Sources, want...)
			}
		}
	})
}
