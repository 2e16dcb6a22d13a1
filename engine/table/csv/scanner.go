package csv

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/internal/phrase"
)

// dialect is how a file marks its cells. A quote of 0 is none, since text holds no NUL.
type dialect struct{ separator, quote byte }

// span is where a cell lies in its text, without its quotes or the space around it.
type span struct{ from, to uint32 }

func (c span) empty() bool { return c.from == c.to }

// padding follows a scanner's text, so that its last line ends and it can be read a block at a time.
var padding = strings.Repeat("\n", blockSize+1)

// blockSize is how many bytes cellEnds looks at.
const blockSize = 64

// scanner finds the cells in text that has LF endings.
type scanner struct {
	dialect
	text    string
	at, end int
	line    int // on which at lies
}

// newScanner takes the text for its own.
func newScanner(text []byte, line int, d dialect) *scanner {
	padded := append(text, padding...)
	return &scanner{dialect: d, text: unsafe.String(&padded[0], len(padded)), end: len(text), line: line}
}

func (s *scanner) more() bool { return s.at < s.end }

func (s *scanner) nextLine() string {
	line, _, _ := strings.Cut(s.text[s.at:], "\n")
	s.at, s.line = s.at+len(line)+1, s.line+1
	return line
}

// cellEnd returns where the next separator or line ending is.
func cellEnd(text []byte, at int, separators uint64) int {
	const ones, highs, newlines = 0x0101010101010101, 0x8080808080808080, '\n' * 0x0101010101010101
	for ; ; at += 8 {
		word := binary.LittleEndian.Uint64(text[at:])
		a, b := word^separators, word^newlines
		if zeros := ((a-ones)&^a | (b-ones)&^b) & highs; zeros != 0 {
			return at + bits.TrailingZeros64(zeros)>>3
		}
	}
}

// cellEnds has a bit for each separator and line ending in a block.
func cellEnds(block *[blockSize]byte, separators uint64) uint64 {
	const lows, newlines, gather = 0x7f7f7f7f7f7f7f7f, '\n' * 0x0101010101010101, 0x0002040810204081
	inWord := func(at int) uint64 {
		word := binary.LittleEndian.Uint64(block[at:])
		low := word & lows
		others := ((low^separators)+lows)&((low^newlines)+lows) | word | lows
		return ^others * gather >> 56 << at
	}
	return inWord(0) | inWord(8) | inWord(16) | inWord(24) | inWord(32) | inWord(40) | inWord(48) | inWord(56)
}

var errUnclosed = errors.New("a quote opens here and never closes; close it, or check that the file is whole")

// row appends the cells of the next row. After a fault the scanner has not moved.
func (s *scanner) row(cells []span) ([]span, error) {
	text, separators := unsafe.Slice(unsafe.StringData(s.text), len(s.text)), uint64(s.separator)*0x0101010101010101
	for at, lines := s.at, 1; ; at++ {
		from := at
		at = cellEnd(text, at, separators)
		cell := span{uint32(from), uint32(at)}
		// Space, and the bytes that the other kinds of space are made of, are not from ! to DEL.
		if at > from && (text[from]-'!' > 0x7f-'!' || text[at-1]-'!' > 0x7f-'!' || text[from] == s.quote) {
			if cell = s.trimmed(from, at); !cell.empty() && text[cell.from] == s.quote {
				closing, err := s.closingQuote(int(cell.from) + 1)
				if err != nil {
					return cells, err
				}
				at = cellEnd(text, closing+1, separators)
				if after := s.trimmed(closing+1, at); !after.empty() {
					return cells, fmt.Errorf("%s follows the closing quote of a value that opens here; inside quotes, write a quote twice, "+
						`or say Quote("") if quotes are plain text in this file`,
						phrase.Excerpt(s.text[after.from:after.to]))
				}
				cell = span{cell.from + 1, uint32(closing)}
				lines += bytes.Count(text[cell.from:cell.to], []byte{'\n'})
			}
		}
		if cells = append(cells, cell); text[at] == '\n' {
			s.at, s.line = at+1, s.line+lines
			return cells, nil
		}
	}
}

// plainRows adds rows to a grid, until it has that many, for as long as they are of the commonest
// kind: every cell is there, unquoted and without space around it, and the first is neither empty
// nor of the length and initial of other. It is only a quicker way to do what row does.
func (s *scanner) plainRows(g *grid, rows int, other string) {
	text, separators := unsafe.Slice(unsafe.StringData(s.text), len(s.text)), uint64(s.separator)*0x0101010101010101
	cells, lines, start, quote := g.cells, g.lines, s.at, s.quote
	for start < s.end && len(lines) != rows && len(cells)+g.width <= cap(cells) {
		row, at := cells[len(cells):len(cells)+g.width], start
		plain := true
		for i := range row {
			from := at
			at = cellEnd(text, at, separators)
			row[i] = span{uint32(from), uint32(at)}
			if first := text[from]; (text[at] == '\n') != (i == len(row)-1) ||
				at > from && (first-'!' > 0x7f-'!' || text[at-1]-'!' > 0x7f-'!' || first == quote) {
				plain = false
				break
			}
			at++
		}
		if n := int(row[0].to) - start; !plain || n == 0 || n == len(other) && text[start] == other[0] {
			break
		}
		cells, lines, start = cells[:len(cells)+g.width], append(lines, uint32(s.line+len(lines)-len(g.lines))), at
	}
	s.at, s.line = start, s.line+len(lines)-len(g.lines)
	g.cells, g.lines = cells, lines
}

// trustedRows fills an empty grid with rows that plainRows has taken before, and so checks nothing.
func (s *scanner) trustedRows(g *grid, rows int) {
	text, separators := unsafe.Slice(unsafe.StringData(s.text), len(s.text)), uint64(s.separator)*0x0101010101010101
	cells, n, from := g.cells[:rows*g.width], 0, uint32(s.at)
	for block := s.at; n < len(cells) && block <= s.end; block += blockSize {
		for ends := cellEnds((*[blockSize]byte)(text[block:]), separators); ends != 0 && n < len(cells); ends &= ends - 1 {
			to := uint32(block + bits.TrailingZeros64(ends))
			cells[n], from = span{from, to}, to+1
			n++
		}
	}
	g.cells, g.lines = cells, g.lines[:rows]
	for row := range g.lines {
		g.lines[row] = uint32(s.line + row)
	}
	s.at, s.line = s.end, s.line+rows
}

func (s *scanner) trimmed(from, to int) span {
	cell := strings.TrimSpace(s.text[from:to])
	from += strings.Index(s.text[from:to], cell)
	return span{uint32(from), uint32(from + len(cell))}
}

func (s *scanner) closingQuote(at int) (int, error) {
	for {
		next := strings.IndexByte(s.text[at:], s.quote)
		if next < 0 {
			return 0, errUnclosed
		}
		if at += next; s.text[at+1] != s.quote {
			return at, nil
		}
		at += 2
	}
}

// grid is rows of equally many cells.
type grid struct {
	text  string
	quote byte
	width int
	cells []span
	lines []uint32 // on which each row starts
}

func (g *grid) raw(c span) string { return g.text[c.from:c.to] }

// word returns the eight bytes from a place, which the padding makes sure of.
func (g *grid) word(at uint32) uint64 {
	return binary.LittleEndian.Uint64(unsafe.Slice(unsafe.StringData(g.text), len(g.text))[at:])
}

func (g *grid) quoted(c span) bool { return c.from > 0 && g.text[c.from-1] == g.quote }

// value returns a cell as text.
func (g *grid) value(c span) string {
	text := g.raw(c)
	if g.quoted(c) && strings.IndexByte(text, g.quote) >= 0 {
		text = strings.ReplaceAll(text, string([]byte{g.quote, g.quote}), string(g.quote))
	}
	if text != "" && (text[0] == guard || text[0] == '=') {
		return unguarded(text)
	}
	return text
}

func (g *grid) values(cells []span) []string {
	values := make([]string, len(cells))
	for i, c := range cells {
		values[i] = g.value(c)
	}
	return values
}

func allEmpty(cells []span) bool {
	for _, c := range cells {
		if !c.empty() {
			return false
		}
	}
	return true
}
