// Package text reads files as lines, however they were saved.
//
// [Decode] undoes compression and UTF-16, which it knows by content and never by name. [Clean]
// then gives any stretch of whole lines one form. Readers and lineage both go through this package,
// so they agree on which line has which number.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// headSize is how much of a file decides what it is.
const headSize = 4096

// maxLayers allows for a file that was compressed twice by mistake.
const maxLayers = 3

// Stream is the decoded content of a file. It must be closed.
type Stream struct {
	io.Reader
	// Plain is set if the content is the file's own bytes.
	Plain   bool
	closers []func()
}

// Decode opens a file that may be compressed with gzip, bzip2 or zstd, and may be UTF-16 or
// UTF-32. It refuses one that is not text. Its errors, and those of Read, give a cause and a remedy.
func Decode(r io.Reader) (*Stream, error) {
	s := &Stream{Reader: r, Plain: true}
	for layers := 0; ; layers++ {
		more, err := s.unwrap()
		if more && layers == maxLayers {
			err = fmt.Errorf("the file is compressed more than %d times over; unpack it first", maxLayers)
		}
		if err != nil {
			s.Close()
			return nil, err
		}
		if !more {
			return s, nil
		}
	}
}

// Close frees the decompressors. It leaves the file open.
func (s *Stream) Close() {
	for _, closer := range s.closers {
		closer()
	}
}

// unwrap takes off one layer, and reports whether there may be another below it.
func (s *Stream) unwrap() (bool, error) {
	head := make([]byte, headSize)
	n, err := fill(s.Reader, head)
	head = head[:n]
	// A failure that came after some text is met again by Read, when its line is known.
	if n == 0 && err != nil && err != io.EOF {
		return false, err
	}
	if err != nil {
		s.Reader = failing{err}
	}
	s.Reader = io.MultiReader(bytes.NewReader(head), s.Reader)
	if name := compressionOf(head); name != "" {
		s.Plain = false
		return true, s.decompress(name, bufio.NewReaderSize(s.Reader, 64<<10))
	}
	if wide := wideEncodingOf(head); wide != nil {
		wide.in = bufio.NewReaderSize(s.Reader, 16<<10)
		s.Reader, s.Plain = wide, false
		return false, nil
	}
	return false, refuseBinary(head)
}

// fill is io.ReadFull, except that the end of the input stays io.EOF however much was read.
func fill(r io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = r.Read(buffer[n:])
		n += more
	}
	return n, err
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

var binaryFormats = []struct {
	offset              int
	magic, name, remedy string
}{
	{0, "\xfd7zXZ\x00", "compressed with xz", "unpack it with `xz -d`, or use gzip, bzip2 or zstd"},
	{0, "\x04\x22\x4d\x18", "compressed with lz4", "unpack it with `lz4 -d`, or use gzip, bzip2 or zstd"},
	{0, "\x1f\x9d", "compressed with compress", "unpack it with `gzip -d`"},
	{0, "PK\x03\x04", "a zip archive or an Office document", "unzip it, or if it is a workbook use ReadExcel"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it first"},
	{0, "Rar!\x1a\x07", "a RAR archive", "unpack it first"},
	{257, "ustar\x00", "a tar archive", "unpack it with `tar -xf`"},
	{257, "ustar  \x00", "a tar archive", "unpack it with `tar -xf`"},
	{0, "\xd0\xcf\x11\xe0", "an Office document", "save it as text or CSV"},
	{0, "%PDF-1.", "a PDF document", "export its text first"},
	{0, "BAM\x01", "BAM", "convert it with `samtools view` or `samtools fastq`"},
	{0, "CRAM\x03", "CRAM", "convert it with `samtools view` or `samtools fastq`"},
	{0, "BCF\x02", "BCF", "convert it with `bcftools view`"},
	{0, "\xeb\xf2\x89\x87", "bigBed", "convert it with `bigBedToBed`"},
	{0, "\x26\xfc\x8f\x88", "bigWig", "convert it with `bigWigToBedGraph`"},
	{0, "\x43\x27\x41\x1a", "2bit", "convert it with `twoBitToFa`"},
	{0, "\x6c\x1b\x01", "a PLINK genotype table", "convert it with `plink --recode`"},
	{0, "TBI\x01", "a tabix index", "narrow the pattern so that it leaves indexes out"},
	{0, "PAR1\x15", "Parquet", "read it with ReadParquet"},
	{0, "\x89HDF", "HDF5", "export it as text or CSV"},
	{0, "\x89PNG", "a PNG image", "narrow the pattern so that it leaves images out"},
}

func refuseBinary(head []byte) error {
	for _, f := range binaryFormats {
		if len(head) > f.offset && bytes.HasPrefix(head[f.offset:], []byte(f.magic)) {
			return fmt.Errorf("the file is %s, not text; %s", f.name, f.remedy)
		}
	}
	// A NUL after lines of good text is damage, which Clean reports with its line.
	if before, _, found := bytes.Cut(head, []byte{0}); found && (Count(before) == 0 || bytes.ContainsFunc(before, isControl)) {
		return errors.New("the file holds NUL bytes, so it is binary, not text; convert it to text, or narrow the pattern so that it leaves this file out")
	}
	return nil
}

// isControl reports whether r is a control character that text does not usually hold.
func isControl(r rune) bool { return r < ' ' && (r < '\t' || r > '\r') && r != ctrlZ && r != '\x1b' }
