package source

import (
	"math"
	"strings"
	"testing"
)

func TestF23BEDSkipsTrackBrowserAndCommentLines(t *testing.T) {
	got := read(t, BED, "browser position chr1:1-9\ntrack name=\"a b\"\tcolor=1\n# c\nchrom\tchromStart\tchromEnd\n"+
		"chr1\t1\t2\n\ntrack\ntrack\t3\t4\n#chr1\t5\t6\ntracker 7 8\n")
	expect(t, got.records, []any{Interval{Chrom: "chr1", Start: 1, End: 2}, Interval{Chrom: "track", Start: 3, End: 4}, Interval{Chrom: "tracker", Start: 7, End: 8}})
	expect(t, got.lines, []int{5, 8, 10})
}

func TestBEDAsOtherProgramsWriteIt(t *testing.T) {
	want := []any{Interval{"chr1", 100000, 200000, "n", 1.5, "+", "a\tb"}}
	for _, line := range []string{
		"chr1\t100000\t200000\tn\t1.5\t+\ta\tb",
		"chr1  100000 200000 n 1.5 + a b ",
		" chr1 \t 100000\t200000 \t n\t1.5 \t+ \ta\tb\t\t",
		"\"chr\"\t\"start\"\t\"end\"\n\"chr1\"\t1e+05\t2e+05\t\"n\"\t1.5\t\"+\"\ta\tb\n",
		"chr1\t100000.0\t200000.0\tn\t15e-1\t+\ta\tb",
	} {
		expect(t, read(t, BED, line).records, want)
	}
}

func TestBEDKeepsColumnsThatAreNotStandard(t *testing.T) {
	got := read(t, BED, "c\t1\t2\ta name\t.\t7\t8\nc\t1\t2\t\t\t\tx\nc\t1\t2\tn\t0,5\t+\n")
	expect(t, got.records, []any{Interval{"c", 1, 2, "a name", 0, "", "7\t8"}, Interval{"c", 1, 2, "", 0, "", "x"}, Interval{"c", 1, 2, "n", math.NaN(), "+", "0,5\t+"}})
	if len(got.notices) != 1 || !strings.HasPrefix(got.notices[0], `in:3: the score "0,5" is not a number`) {
		t.Errorf("notices: %q", got.notices)
	}
}

func TestBEDFilesJoinedWithoutALineEndingAreRefused(t *testing.T) {
	for _, line := range []string{"chr1\t1\t2\tname", "chr1\t1\t2\tname\t0\t+"} {
		refused(t, BED, map[string]string{line + "\n" + line + line + "\n": "in:2: this line holds two intervals"})
	}
}

func TestBadBED(t *testing.T) {
	good := strings.Repeat("chr1\t1\t2\tname\n", 9)
	refused(t, BED, map[string]string{
		good + "chr1\t5\n":                       "in:10: a BED line needs chrom, start and end",
		good + "chr1\t5\t6":                      "in:10: the last line has fewer columns",
		good + "chr1\t5\t4\n":                    "in:10: the end, 4, is before the start, 5",
		good + "chr1\t-5\t4\n":                   `in:10: the start, "-5", is not`,
		good + "chr1\t5\t1.000\n":                `in:10: the end, "1.000", is not`,
		good + "chr1\t5\t99999999999999999999\n": `in:10: the end, "99999999999999999999", is not`,
		good + "chr1\t5\t1.23E+08\n":             `in:10: the end, "1.23E+08", is not a whole number from 0 up; a spreadsheet`,
		good + "\t5\t6\n":                        "in:10: the chrom column is empty",
		"chr1,5,6\n":                             `in:1: a BED line needs chrom, start and end in columns of their own, unlike "chr1,5,6"; separate columns with tabs`,
	})
}

// FuzzBEDFastPath holds the fast parser to the general one.
func FuzzBEDFastPath(f *testing.F) {
	for _, line := range []string{"c\t1\t2", "c\t1\t2\tn", "c\t1\t2\tn\t-1.5", "c\t1\t2\tn\t5\t+", "c\t1\t2\tn\t.\t-\tr\ts", "c\t1234567\t1234567890\tn\t5\tr"} {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		p := bedParser{parser: &parser{origin: &origin{}}}
		var fast, general Interval
		if p.parseTidy(&fast, line) {
			if found, err := p.parseUntidy(&general, line); !found || err != nil {
				t.Fatalf("only the fast path takes %q: %v", line, err)
			}
			expect(t, fast, general)
		}
	})
}

func TestFASTA(t *testing.T) {
	got := read(t, FASTA, "; old comment\n\n>a\tfirst one \nACgt AC\n\n-N* \n>empty\n> b\nMK")
	expect(t, got.records, []any{Sequence{"a", "first one", "ACgtAC-N*"}, Sequence{"empty", "", ""}, Sequence{"b", "", "MK"}})
	expect(t, got.lines, []int{3, 7, 8})
	refused(t, FASTA, map[string]string{
		"ACGT\n":               "in:1: FASTA starts with a header",
		"@r\nAC\n+\nII\n":      `in:1: FASTA starts with a header such as >name, not with "@r"; this looks like FASTQ`,
		"<!DOCTYPE html>\n":    `in:1: FASTA starts with a header such as >name, not with "<!DOCTYPE html>"; this looks like a web page`,
		">a\nAC\nGT>b\nAC\n":   "in:3: a header starts in the middle",
		">a\n 1 acgt acgt\n":   `in:2: "1 acgt acgt" has numbers`,
		">a\nAC\x1b[2J\n":      `in:2: '\x1b' cannot be part`,
		">a\nACGT\n>second on": "in:3: the file ends in the middle of a header",
	})
}

func TestFASTQ(t *testing.T) {
	got := read(t, FASTQ, "@a 1:N\nACGT\n+a 1:N\n@+I~\n@empty\n\n+\n\n@wrapped\nAC\nG\n+\n@!\n+\n\n")
	expect(t, got.records, []any{Read{"a", "1:N", "ACGT", "@+I~"}, Read{"empty", "", "", ""}, Read{"wrapped", "", "ACG", "@!+"}})
	expect(t, got.lines, []int{1, 5, 9})
	good := strings.Repeat("@r\nACGT\n+\nIIII\n", 5)
	refused(t, FASTQ, map[string]string{
		good + "@r\nAC":                           "in:22: the read that starts at line 21 is truncated",
		good + "@r\nACGT\n+\nII":                  "in:24: the read that starts at line 21 is truncated",
		good + "@r\nACGT\n+\nII\n" + good:         "in:24: the read that starts at line 21 has 4 residues but 2 qualities",
		good + "@r\nACGT\n+\nIIII" + good:         "in:24: the read that starts at line 21 has 4 residues but 6 qualities",
		good + "@r\nACGT\nIIII\n" + good:          "in:24: '@' cannot be part of a sequence",
		good + "@r\nACGTACGTA\n+\nII IIIIII\n":    "in:24: the qualities hold a character outside",
		good + "@r\nACGTACGTA\n+\nIIIIIIII\x7f\n": "in:24: the qualities hold a character outside",
		">a\nACGT\n":                              "in:1: a FASTQ read starts with a header",
	})
}
