package source

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/store/text"
)

var tinySizes = sizes{chunk: 40, maxChunk: 1 << 30, window: 16, maxWindow: 4 << 10}

// result is all that reading a file gives.
type result struct {
	records []any
	lines   []int
	notices []string
}

func readAll(s sizes, format Format, content, scratch string) (r result, err error) {
	file := File{Name: "in", Data: strings.NewReader(content), Size: int64(len(content)),
		Notice: func(message string) { r.notices = append(r.notices, message) }}
	chunks, err := s.split(context.Background(), file, format, scratch)
	for _, chunk := range chunks {
		records, lines, err := chunk.Read(context.Background(), file.Data)
		if err != nil {
			return r, err
		}
		for i, record := range reflect.ValueOf(records).Seq2() {
			r.records, r.lines = append(r.records, record.Interface()), append(r.lines, int(lines.At(int(i.Int()))))
		}
	}
	return r, err
}

func read(t *testing.T, format Format, content string) result {
	t.Helper()
	r, err := readAll(standardSizes, format, content, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// refused checks that each content fails with a message that starts as given, however it is split.
func refused(t *testing.T, format Format, cases map[string]string) {
	t.Helper()
	for content, want := range cases {
		for _, s := range []sizes{standardSizes, tinySizes} {
			if _, err := readAll(s, format, content, t.TempDir()); err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("%q gave %v, want %s", content, err, want)
			}
		}
	}
}

func expect(t *testing.T, got, want any) {
	t.Helper()
	if fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", want) {
		t.Errorf("got  %#v\nwant %#v", got, want)
	}
}

func gzipped(content string, extra []byte) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Extra = extra
	_, _ = w.Write([]byte(content))
	_ = w.Close()
	return out.String()
}

func utf16LE(content string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(content)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func wrap(s string, width int) (lines []string) {
	for ; len(s) > width; s = s[width:] {
		lines = append(lines, s[:width])
	}
	return append(lines, s)
}

// drawRecord returns a random record and its lines.
func drawRecord(t *rapid.T, format Format) (any, []string) {
	id := rapid.StringMatching(`[a-zé][a-z0-9>@+]{0,8}`).Draw(t, "id")
	residues := rapid.StringMatching(`[ACGT]{1,40}`).Draw(t, "residues")
	width := rapid.SampledFrom([]int{7, 100}).Draw(t, "width")
	switch format {
	case BED:
		start, score := rapid.IntRange(0, 1<<40).Draw(t, "start"), float64(rapid.IntRange(-8, 8).Draw(t, "score"))/2
		v := Interval{"c" + id, start, start + width, residues, score, "-", "x\ty"}
		return v, []string{fmt.Sprintf("%s\t%d\t%d\t%s\t%v\t-\tx\ty", v.Chrom, v.Start, v.End, v.Name, v.Score)}
	case FASTA:
		return Sequence{id, "a b", residues}, append([]string{">" + id + " a b"}, wrap(residues, width)...)
	case FASTQ:
		quality := rapid.StringOfN(rapid.RuneFrom([]rune("@+I#")), len(residues), len(residues), -1).Draw(t, "quality")
		lines := append([]string{"@" + id}, wrap(residues, width)...)
		return Read{id, "", residues, quality}, append(append(lines, "+"), wrap(quality, width)...)
	}
	return id + " " + residues, []string{id + " " + residues}
}

func TestRecordsAndLinesDoNotDependOnHowAFileIsSavedOrSplit(t *testing.T) {
	scratch := t.TempDir()
	testenv.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom([]Format{Lines, BED, FASTA, FASTQ}).Draw(t, "format")
		ending := rapid.SampledFrom([]string{"\n", "\r\n", "\r", "\r\r\n"}).Draw(t, "ending")
		var want result
		var clean []string
		content := ""
		for range rapid.IntRange(1, 30).Draw(t, "records") {
			if format != Lines && rapid.IntRange(0, 5).Draw(t, "blank") == 0 {
				content, clean = content+ending, append(clean, "")
			}
			if rapid.IntRange(0, 5).Draw(t, "mark") == 0 {
				content += "\uFEFF"
			}
			record, lines := drawRecord(t, format)
			want.records, want.lines = append(want.records, record), append(want.lines, len(clean)+1)
			content, clean = content+strings.Join(lines, ending)+ending, append(clean, lines...)
		}
		if rapid.Bool().Draw(t, "unended") {
			content = strings.TrimSuffix(content, ending)
		}
		if rapid.Bool().Draw(t, "wide") {
			content = utf16LE(content)
		}
		if rapid.Bool().Draw(t, "compressed") {
			content = gzipped(content, nil)
		}
		for _, s := range []sizes{standardSizes, tinySizes} {
			if got, err := readAll(s, format, content, scratch); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("%q gave %v, %v; want %v", content, got, err, want)
			}
		}
		n := rapid.IntRange(1, len(clean)).Draw(t, "line")
		if got, err := text.Line(strings.NewReader(content), n); err != nil || got != clean[n-1] {
			t.Fatalf("line %d is %q, %v; want %q", n, got, err, clean[n-1])
		}
	})
}

func TestLargeFilesGiveTheSameChunksCompressedOrNot(t *testing.T) {
	for format, record := range map[Format]string{Lines: "a line\n", FASTA: ">a\nACGT\nAC\n", FASTQ: "@a\nACGT\n+\n@III\n"} {
		content, s := strings.Repeat(record, 10_000), standardSizes
		s.chunk = 16 << 10
		var bounds [2][]int
		for i, saved := range []string{content, gzipped(content, nil)} {
			scratch := t.TempDir()
			chunks, err := s.split(t.Context(), File{Name: "in", Data: strings.NewReader(saved), Size: int64(len(saved))}, format, scratch)
			if err != nil || len(chunks) < len(content)/int(s.chunk) {
				t.Fatalf("%s: %d chunks, %v", format, len(chunks), err)
			}
			for _, chunk := range chunks {
				bounds[i] = append(bounds[i], int(chunk.Size()))
				if offset, line := chunk.Start(); saved == content {
					expect(t, line, 1+strings.Count(content[:offset], "\n"))
				} else {
					expect(t, []int{int(offset), line}, []int{0, 0})
				}
			}
			err = Discard(chunks)
			if left, _ := os.ReadDir(scratch); err != nil || len(left) > 0 {
				t.Errorf("Discard gave %v and left %v", err, left)
			}
		}
		expect(t, bounds[0], bounds[1])
	}
}

func TestLines(t *testing.T) {
	expect(t, read(t, Lines, "").records, []any(nil))
	expect(t, read(t, Lines, "\n a \n\nb").records, []any{"", " a ", "", "b"})
	long := strings.Repeat("x", 9<<20)
	if got := read(t, Lines, "a\n"+long+"\nb\n"); !reflect.DeepEqual(got.records, []any{"a", long, "b"}) {
		t.Error("a long line was not read whole")
	}
	refused(t, Lines, map[string]string{
		"a\nb\n\x00\x00\x00":   "in:3: the line holds a NUL byte",
		"\xfd7zXZ\x00\x00\x04": "in:1: the file is compressed with xz",
	})
}

func TestTooLongALineIsRefused(t *testing.T) {
	s := tinySizes
	s.maxChunk = 1000
	_, err := readAll(s, Lines, strings.Repeat("a", 50)+"\n"+strings.Repeat("x", 2000), "")
	if err == nil || !strings.HasPrefix(err.Error(), "in:2: no text record ends within") {
		t.Errorf("got %v", err)
	}
}

func TestAGuessIsToldOnceOrElseRefused(t *testing.T) {
	content := "plain\n" + strings.Repeat("M\xfcller \x80\n", 20)
	got, err := readAll(tinySizes, Lines, content, "")
	if err != nil || got.records[20] != "Müller €" || len(got.notices) != 1 || !strings.HasPrefix(got.notices[0], "in:2: the text is not UTF-8") {
		t.Errorf("got %v, %v", got, err)
	}
	file := File{Name: "in", Data: strings.NewReader(content), Size: int64(len(content))}
	chunks, _ := Split(t.Context(), file, Lines, "")
	var fault *Error
	if _, _, err := chunks[0].Read(t.Context(), file.Data); !errors.As(err, &fault) || fault.Line != 2 {
		t.Errorf("with nobody to tell, got %v", err)
	}
}

var bgzfExtra = []byte("BC\x02\x00\x00\x00")

func TestF21JoinedGzipAndBGZFFilesAreReadWhole(t *testing.T) {
	reads := strings.Repeat("@r\nACGT\n+\nIIII\n", 200)
	for _, part := range []string{gzipped(reads, nil), gzipped(reads, bgzfExtra) + gzipped("", bgzfExtra)} {
		expect(t, len(read(t, FASTQ, strings.Repeat(part, 5)).records), 1000)
	}
}

func TestF22TruncatedDownloadNamesTheFileAndLeavesNothing(t *testing.T) {
	var reads strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&reads, "@r%d\nACGT\n+\nIIII\n", i)
	}
	whole, scratch := gzipped(reads.String(), nil), t.TempDir()
	for _, size := range []int{0, 1, 5, len(whole) / 2, len(whole) - 1} {
		_, err := Split(t.Context(), File{Name: "r.fq.gz", Data: strings.NewReader(whole), Size: int64(size)}, FASTQ, scratch)
		var fault *Error
		if !errors.As(err, &fault) || fault.Name != "r.fq.gz" || !strings.Contains(err.Error(), "truncated") || size > 5 && fault.Line < 20_000 {
			t.Errorf("cut to %d bytes: %v", size, err)
		}
	}
	if left, _ := os.ReadDir(scratch); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestSplitStopsWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Split(ctx, File{Name: "in", Data: strings.NewReader("a\n"), Size: 2}, Lines, ""); err != context.Canceled {
		t.Errorf("got %v", err)
	}
}

func readPath(t *testing.T, format Format, path ...string) []any {
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	r := read(t, format, string(content))
	expect(t, r.notices, []string(nil))
	return r.records
}

func TestKnownAnswersForBED(t *testing.T) {
	dir := testenv.Data(t, "bed")
	ranges := []Interval{{Chrom: "chr1", Start: 1000, End: 100_000}, {Chrom: "chr1", Start: 1e6, End: 2e6},
		{Chrom: "chr1", Start: 150e6, End: 160e6}, {Chrom: "chr21", Start: 30e6, End: 35e6}}
	for name, want := range map[string][6]int{ // rows, total length, rows in each range
		"refseq.chr1.exons.bed.gz":  {43_424, 13_596_083, 23, 925, 5515, 0},
		"aluY.chr1.bed.gz":          {11_628, 3_250_474, 4, 183, 777, 0},
		"simpleRepeats.chr1.bed.gz": {72_670, 7_840_523, 29, 700, 3566, 0},
		"knownGene.hg18.chr21.bed":  {828, 46_123_508, 0, 0, 0, 190},
	} {
		var got [6]int
		strands := map[string]int{}
		for _, record := range readPath(t, BED, dir, name) {
			v := record.(Interval)
			got[0], got[1] = got[0]+1, got[1]+v.End-v.Start
			strands[v.Strand]++
			for i, r := range ranges {
				if v.Chrom == r.Chrom && v.Start >= r.Start && v.End <= r.End {
					got[2+i]++
				}
			}
		}
		expect(t, got, want)
		if strings.HasPrefix(name, "refseq") {
			expect(t, strands, map[string]int{"+": 22_679, "-": 20_745})
		}
	}
}

func TestKnownAnswersForFASTA(t *testing.T) {
	paths, err := Match(filepath.Join(testenv.Data(t, "sciphy"), "*"))
	if err != nil {
		t.Fatal(err)
	}
	sequences, residues, shortest, longest := 0, 0, 1<<30, 0
	for _, path := range paths {
		for _, record := range readPath(t, FASTA, path) {
			n := len(record.(Sequence).Residues)
			sequences, residues, shortest, longest = sequences+1, residues+n, min(shortest, n), max(longest, n)
		}
	}
	expect(t, []int{len(paths), sequences, residues, shortest, longest}, []int{200, 2000, 491_154, 58, 1017})
}

// FuzzRead checks that nothing panics and that splitting never changes what a good file gives.
func FuzzRead(f *testing.F) {
	for format, sample := range []string{"a\r\nb\rc\n", "#x\nc\t1\t2\tn\t0\t+\tr\nc 1 2\n", ">a b\nAC\nG T\n", "@a\nAC\nGT\n+\n@I\n+I\n", "a;\"b\"\n1;\"2\n\"\"\"\n"} {
		f.Add(uint8(format), strings.Repeat(sample, 8))
	}
	f.Fuzz(func(t *testing.T, number uint8, content string) {
		format, scratch := Format(int(number)%len(formats)), t.TempDir()
		whole, err := readAll(standardSizes, format, content, scratch)
		if err != nil {
			if !errors.As(err, new(*Error)) || strings.ContainsAny(err.Error(), "\x1b\n\r") {
				t.Fatalf("a poor error: %q", err)
			}
			return
		}
		split, err := readAll(tinySizes, format, content, scratch)
		if err != nil {
			t.Fatal(err)
		}
		expect(t, split.records, whole.records)
		expect(t, split.lines, whole.lines)
	})
}

func Benchmark(b *testing.B) {
	samples := map[Format]string{
		Lines: "the quick brown fox %d jumps over the lazy dog %d and runs %d\n",
		BED:   "chr1\t1%07d\t2%07d\tpeak%d\t960\t+\n",
		FASTA: ">s%d %d %d\n" + strings.Repeat(strings.Repeat("ACGT", 15)+"\n", 8),
		FASTQ: "@r%d %d %d\n" + strings.Repeat("ACGTA", 30) + "\n+\n" + strings.Repeat("IIF#:", 30) + "\n",
	}
	for format, sample := range samples {
		var content []byte
		n := 0
		for ; len(content) < 16<<20; n++ {
			content = fmt.Appendf(content, sample, n, n, n)
		}
		file := File{Name: "in", Data: bytes.NewReader(content), Size: int64(len(content))}
		b.Run(format.String(), func(b *testing.B) {
			b.SetBytes(file.Size)
			for b.Loop() {
				chunks, err := Split(b.Context(), file, format, "")
				for i := 0; i < len(chunks) && err == nil; i++ {
					_, _, err = chunks[i].Read(b.Context(), file.Data)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/record")
		})
	}
}
