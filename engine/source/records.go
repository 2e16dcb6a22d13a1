package source

// Interval is one line of a BED file. Start counts from 0 and End is not included.
type Interval struct {
	Chrom      string
	Start, End int
	Name       string  // empty if there is no such column
	Score      float64 // 0 if there is no such column, or it holds "."; NaN if it is not a number
	Strand     string  // "+", "-", or for none ".", "*" or "?"; empty if there is no such column
	Rest       string  // the columns that the fields above do not hold, joined by tabs
}

// Sequence is one entry of a FASTA file.
type Sequence struct {
	ID, Description, Residues string
}

// Read is one entry of a FASTQ file.
type Read struct {
	ID, Description, Residues, Quality string
}
