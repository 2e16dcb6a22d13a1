package sci

// Parallelize makes a dataset of a copy of the slice's elements.
func Parallelize[T any](sc *Session, records []T) Dataset[T] {
	return declared[T](sc.core().Parallelize(records))
}

// TextFile is the lines, without their endings, of the files that a pattern matches, in order of
// path. Patterns take *, **, ?, [a-z] and {a,b}, and one that matches nothing is an error. Files may
// be compressed with gzip, bzip2 or zstd.
func (sc *Session) TextFile(pattern string) Dataset[string] {
	return declared[string](sc.core().Read("TextFile", pattern, []string(nil)))
}

// Interval is one line of a BED file. Start counts from 0 and End is not included.
type Interval struct {
	Chrom      string
	Start, End int
	Name       string  // empty if there is no such column
	Score      float64 // 0 if there is no such column
	Strand     string  // "+", "-" or "."; empty if there is no such column
	Rest       string  // all other columns, joined by tabs
}

// ReadBED is the intervals of the BED files that a pattern matches. Header lines are skipped.
func (sc *Session) ReadBED(pattern string) Dataset[Interval] {
	return declared[Interval](sc.core().Read("ReadBED", pattern, []Interval(nil)))
}

// Sequence is one entry of a FASTA file. ID is the first word of its header, and Description the rest.
type Sequence struct {
	ID, Description, Residues string
}

// ReadFASTA is the sequences of the FASTA files that a pattern matches.
func (sc *Session) ReadFASTA(pattern string) Dataset[Sequence] {
	return declared[Sequence](sc.core().Read("ReadFASTA", pattern, []Sequence(nil)))
}

// Read is one entry of a FASTQ file.
type Read struct {
	ID, Description, Residues, Quality string
}

// ReadFASTQ is the reads of the FASTQ files that a pattern matches.
func (sc *Session) ReadFASTQ(pattern string) Dataset[Read] {
	return declared[Read](sc.core().Read("ReadFASTQ", pattern, []Read(nil)))
}
