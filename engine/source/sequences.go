package source

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scishell/scishell/internal/phrase"
)

// notResidue is 1 for each byte that cannot be part of a sequence. Digits can: they are the states
// of morphological characters and of colour space.
var notResidue = func() (table [256]byte) {
	for b := range table {
		letter, digit := 'a' <= b|0x20 && b|0x20 <= 'z', '0' <= b && b <= '9'
		if !letter && !digit && !strings.ContainsRune("*-.?~_!/", rune(b)) {
			table[b] = 1
		}
	}
	return table
}()

func allResidues(line []byte) bool {
	bad := byte(0)
	for ; len(line) >= 4; line = line[4:] {
		bad |= notResidue[line[0]] | notResidue[line[1]] | notResidue[line[2]] | notResidue[line[3]]
	}
	for _, b := range line {
		bad |= notResidue[b]
	}
	return bad == 0
}

// firstNonResidue returns the first character that is neither a residue nor, if allowed, space.
func firstNonResidue(line []byte, allowSpace bool) (rune, bool) {
	for _, r := range share(line) {
		if (r >= utf8.RuneSelf || notResidue[r] != 0) && (!allowSpace || !unicode.IsSpace(r)) {
			return r, true
		}
	}
	return 0, false
}

// splitTitle divides a header line, less its mark, at the first space or tab.
func splitTitle(title []byte) (id, description string) {
	title = bytes.TrimSpace(title)
	end := bytes.IndexByte(title, ' ')
	if end < 0 {
		end = len(title)
	}
	if tab := bytes.IndexByte(title[:end], '\t'); tab >= 0 {
		end = tab
	}
	return share(title[:end]), share(bytes.TrimSpace(title[end:]))
}

func skipToSequence(p *parser) bool {
	for p.more() && p.rest[0] != '>' {
		p.next()
	}
	return p.more()
}

func parseFASTA(p *parser) (any, error) {
	sequences := []Sequence{}
	var residues []byte // gathered in place, over the line endings between them
	for p.more() {
		line := bytes.TrimSpace(p.next())
		switch {
		case len(line) == 0 || line[0] == ';' || line[0] == '#':
		case line[0] == '>':
			if p.unended {
				return nil, p.fail("the file ends in the middle of a header, so it is probably truncated; copy it again")
			}
			id, description := splitTitle(line[1:])
			sequences, residues = append(sequences, Sequence{ID: id, Description: description}), p.rest[:0]
			p.starts.add(p.line)
		case len(sequences) == 0:
			return nil, p.fail("FASTA starts with a header such as >name, not with %s; %s", phrase.Excerpt(share(line)),
				remedyFor(share(line), "add one, or start other lines with #"))
		default:
			if !allResidues(line) {
				var err error
				if line, err = p.withoutSpace(line); err != nil {
					return nil, err
				}
			}
			residues = append(residues, line...)
			sequences[len(sequences)-1].Residues = share(residues)
		}
	}
	return sequences, nil
}

// withoutSpace returns the residues of a FASTA line that holds something else too.
func (p *parser) withoutSpace(line []byte) ([]byte, error) {
	switch r, found := firstNonResidue(line, true); {
	case r == '>':
		return nil, p.fail("a header starts in the middle of this line, as when a file with no final line ending is joined to another; put it on a line of its own")
	case found:
		return nil, p.fail("%q cannot be part of a sequence; %s", r, remedyFor(share(line), "remove it, or start the line with > if it is a header"))
	case bytes.ContainsAny(line, "0123456789"):
		return nil, p.fail("%s has numbers between its residues; remove them", phrase.Excerpt(share(line)))
	}
	return bytes.Join(bytes.Fields(line), nil), nil
}

// skipToRead parses several reads in a row and stops after them. Lines of qualities may start with
// @ or + too, so the first can be a false one, but by then the parser has fallen into step.
func skipToRead(p *parser) bool {
	const enough = 3
	for ; p.more(); p.next() {
		if p.rest[0] != '@' {
			continue
		}
		trial := *p
		for good := 1; ; good++ {
			if _, err := trial.nextRead(); err != nil || !trial.skipBlankLines() || trial.rest[0] != '@' {
				break
			}
			if good == enough {
				*p = trial
				return true
			}
		}
	}
	return false
}

func parseFASTQ(p *parser) (any, error) {
	const shortestRead = len("@\n+\n")
	reads := make([]Read, 0, min(p.linesLeft()/4, len(p.rest)/shortestRead))
	for p.skipBlankLines() {
		p.starts.add(p.line + 1)
		read, err := p.nextRead()
		if err != nil {
			return nil, err
		}
		reads = append(reads, read)
	}
	return reads, nil
}

// skipBlankLines reports whether any other line is left.
func (p *parser) skipBlankLines() bool {
	for p.more() {
		rest, line := p.rest, p.line
		if rest[0] > ' ' && rest[0] < utf8.RuneSelf || len(bytes.TrimSpace(p.next())) > 0 {
			p.rest, p.line = rest, line
			return true
		}
	}
	return false
}

// joinLine adds a line to a value, and copies only if that makes two. It leaves the text unchanged.
func joinLine(value, line []byte) []byte {
	if len(value) == 0 {
		return line[:len(line):len(line)]
	}
	return append(value, line...)
}

// nextRead parses one FASTQ record, whose sequence and qualities may be wrapped.
func (p *parser) nextRead() (Read, error) {
	const cutShort = "the read that starts at line %d is truncated: %s; copy the file again"
	header := bytes.TrimSpace(p.next())
	if header[0] != '@' {
		return Read{}, p.fail("a FASTQ read starts with a header such as @name, not with %s; %s", phrase.Excerpt(share(header)),
			remedyFor(share(header), "check for a missing or extra line above"))
	}
	start, sequenceLines := p.line, 0
	var residues, quality []byte
	for ; ; sequenceLines++ {
		if !p.skipBlankLines() {
			return Read{}, p.fail(cutShort, start, "it has no + line")
		}
		line := bytes.TrimSpace(p.next())
		if line[0] == '+' {
			break
		}
		if !allResidues(line) {
			r, _ := firstNonResidue(line, false)
			return Read{}, p.fail("%q cannot be part of a sequence; check that the read at line %d has its sequence, + and quality lines", r, start)
		}
		residues = joinLine(residues, line)
	}
	// Were an unwrapped read allowed more lines, short qualities would swallow the next header.
	for lines := 0; len(quality) < len(residues) && (lines == 0 || sequenceLines > 1) && p.skipBlankLines(); lines++ {
		quality = joinLine(quality, bytes.TrimSpace(p.next()))
	}
	switch {
	case len(quality) < len(residues) && !p.more():
		return Read{}, p.fail(cutShort, start, "it has fewer qualities than residues")
	case len(quality) != len(residues):
		return Read{}, p.fail("the read that starts at line %d has %d residues but %d qualities; mend or remove it", start, len(residues), len(quality))
	case !allQualities(quality):
		return Read{}, p.fail("the qualities hold a character outside ! to ~; mend or remove the read that starts at line %d", start)
	}
	id, description := splitTitle(header[1:])
	return Read{id, description, share(residues), share(quality)}, nil
}

// allQualities reports whether each byte is from ! to ~, looking at eight at a time.
func allQualities(quality []byte) bool {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	bad := uint64(0)
	for ; len(quality) >= 8; quality = quality[8:] {
		word := binary.LittleEndian.Uint64(quality)
		bad |= word | (word - '!'*ones) | (word + ones)
	}
	for _, b := range quality {
		bad |= uint64(b | (b - '!') | (b + 1))
	}
	return bad&tops == 0
}
