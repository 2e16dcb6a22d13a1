package source

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
)

type bedParser struct {
	*parser
	// chroms lets intervals share a few copies of the chromosomes' names. Comparing those stays in
	// the processor's cache, where reaching into the text would not.
	chroms     [256]string
	toldScores bool
}

// atEndedLine keeps a last line that has no ending with the one before, to be compared with it.
func atEndedLine(p *parser) bool { return bytes.IndexByte(p.rest, '\n') >= 0 }

func parseBED(text *parser) (any, error) {
	p := bedParser{parser: text}
	const shortestLine = len("c\t0\t0\n")
	intervals := make([]Interval, min(p.linesLeft(), len(p.rest)/shortestLine+1))
	n, previous := 0, ""
	for p.more() {
		line := share(p.next())
		if n == len(intervals) { // only lines too short to be intervals are left
			intervals = append(intervals, Interval{})
		}
		if v := &intervals[n]; !p.parseTidy(v, line) {
			*v = Interval{}
			if found, err := p.parseUntidy(v, line); err != nil {
				return nil, err
			} else if !found {
				continue
			}
		}
		if p.unended && len(bedColumns(line)) < len(bedColumns(previous)) {
			return nil, p.fail("the last line has fewer columns than the one before and no line ending, so the file is " +
				"probably truncated; copy it again, or if it is whole, add a line ending")
		}
		if 2*len(line) > 3*len(previous) && isTwoLines(line, previous) {
			return nil, p.fail("this line holds two intervals, as when a file with no final line ending is joined to another; " +
				"put the second on a line of its own")
		}
		p.starts.add(p.line)
		n, previous = n+1, line
	}
	return intervals[:n], nil
}

// isTwoLines reports whether a line has the columns of two like the one before, run together.
func isTwoLines(line, previous string) bool {
	tabs := strings.Count(previous, "\t")
	if tabs < 2 || strings.Count(line, "\t") != 2*tabs {
		return false
	}
	second := strings.Split(line, "\t")[tabs:]
	start, isStart := parsePosition(second[1])
	end, isEnd := parsePosition(second[2])
	_, isNumber := parseScore(second[0])
	return isStart && isEnd && start <= end && !isNumber
}

// parseTidy is the fast path, for lines as programs write them. It reports whether this is one.
func (p *bedParser) parseTidy(v *Interval, line string) bool {
	at, slot := 0, byte(0)
	for ; at < len(line) && line[at] > ' '; at++ {
		slot = slot*31 + line[at]
	}
	if at == 0 || at == len(line) || line[at] != '\t' || !isTidy(line[:at]) || line[0] == '#' || !isTidy(line) {
		return false
	}
	if p.chroms[slot] != line[:at] {
		p.chroms[slot] = line[:at]
	}
	v.Chrom = p.chroms[slot]
	if v.Start, at = digitsAt(line, at+1); at < 0 {
		return false
	}
	if v.End, at = digitsAt(line, at+1); at < 0 || v.End < v.Start {
		return false
	}
	if at == len(line) {
		return true
	}
	line = line[at+1:]
	if at = strings.IndexByte(line, '\t'); at < 0 {
		v.Name = line
		return isTidy(line)
	}
	if v.Name, line = line[:at], line[at+1:]; at == 0 || !isTidy(v.Name) {
		return false
	}
	score, at := digitsAt(line, 0)
	if v.Score = float64(score); at < 0 {
		column, _, _ := strings.Cut(line, "\t")
		var ok bool
		if v.Score, ok = parseScore(column); !ok {
			return false
		}
		at = len(column)
	}
	if at == len(line) {
		return true
	}
	line = line[at+1:]
	if len(line) == 1 || line[1] == '\t' {
		if v.Strand = strandOf(line[0]); v.Strand != "" {
			if len(line) > 1 {
				v.Rest = line[2:]
			}
			return true
		}
	}
	v.Rest = line
	column, _, _ := strings.Cut(line, "\t")
	return column != "" && isTidy(column)
}

// isTidy reports whether s, which is not empty, surely has no quotes or space around it.
func isTidy(s string) bool { return s[0]-'#' <= '~'-'#' && s[len(s)-1]-'#' <= '~'-'#' }

// digitsAt reads a column of digits and returns where it ends, or -1 if it is anything else.
func digitsAt(line string, start int) (n, end int) {
	const mostDigits = 18
	if end = start; start+8 <= len(line) {
		n, end = leadingDigits(line[start : start+8])
		end += start
	}
	for ; end < len(line) && line[end]-'0' <= 9; end++ {
		n = n*10 + int(line[end]-'0')
	}
	if end == start || end-start > mostDigits || end < len(line) && line[end] != '\t' {
		return 0, -1
	}
	return n, end
}

// leadingDigits returns the value and number of the digits that eight bytes start with, by
// arithmetic on all of them at once.
func leadingDigits(eight string) (n, count int) {
	const ones = 0x0101010101010101
	word := binary.LittleEndian.Uint64([]byte(eight)) ^ '0'*ones
	count = bits.TrailingZeros64((word|(word+6*ones))&(0xf0*ones)) / 8
	word <<= 64 - 8*count
	word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
	word = (word*100 + word>>16) & 0x0000ffff0000ffff
	return int(uint32(word*10_000 + word>>32)), count
}

func strandOf(b byte) string {
	const strands = "+-.*?"
	if i := strandIndex[b]; i > 0 {
		return strands[i-1 : i]
	}
	return ""
}

// A table, because a branch on the strand would be mispredicted half the time.
var strandIndex = [256]uint8{'+': 1, '-': 2, '.': 3, '*': 4, '?': 5}

func parseScore(column string) (float64, bool) {
	switch column {
	case "", ".":
		return 0, true
	case "NA":
		return math.NaN(), true
	}
	score, err := strconv.ParseFloat(column, 64)
	return score, err == nil && !strings.ContainsAny(column, "_xX")
}

// bedColumns splits a line at tabs or, if it has none, at spaces.
func bedColumns(line string) []string {
	if line = strings.TrimRight(line, " \t"); strings.Contains(line, "\t") {
		return strings.Split(line, "\t")
	}
	return strings.Fields(line)
}

// unwrap takes off the padding and quotes that spreadsheets and R put around a value.
func unwrap(column string) string {
	column = strings.TrimSpace(column)
	if n := len(column); n >= 2 && column[0] == '"' && column[n-1] == '"' {
		return strings.ReplaceAll(column[1:n-1], `""`, `"`)
	}
	return column
}

// parseUntidy reads any line, and reports whether it holds an interval.
func (p *bedParser) parseUntidy(v *Interval, line string) (found bool, err error) {
	raw := bedColumns(line)
	var c [6]string
	for i := range min(len(raw), len(c)) {
		c[i] = unwrap(raw[i])
	}
	if strings.TrimSpace(line) == "" || strings.HasPrefix(c[0], "#") {
		return false, nil
	}
	start, startOK := parsePosition(c[1])
	end, endOK := parsePosition(c[2])
	switch {
	case (!startOK || !endOK) && isBEDHeading(c[0], c[1], c[2]):
		return false, nil
	case len(raw) < 3:
		remedy := "separate columns with tabs, and start other lines with #"
		return false, p.fail("a BED line needs chrom, start and end in columns of their own, unlike %s; %s", phrase.Excerpt(line), remedyFor(line, remedy))
	case c[0] == "":
		return false, p.fail("the chrom column is empty; fill it in, or remove the tab before it")
	case !startOK:
		return false, p.badPosition("start", c[1], line)
	case !endOK:
		return false, p.badPosition("end", c[2], line)
	case end < start:
		return false, p.fail("the end, %d, is before the start, %d; swap them, or check that the line is whole", end, start)
	}
	*v = Interval{Chrom: c[0], Start: start, End: end, Name: c[3]}
	if len(c[5]) == 1 {
		v.Strand = strandOf(c[5][0])
	}
	used := 5
	if v.Strand != "" || c[5] == "" {
		used = 6
	}
	var isScore bool
	if v.Score, isScore = parseScore(c[4]); !isScore {
		v.Score, used = math.NaN(), 4
		if !p.toldScores {
			p.toldScores = true
			err = p.guess(p.line, "the score "+phrase.Excerpt(c[4])+" is not a number", "Score is NaN and Rest starts with that column",
				"write scores like 12.5, or . for none")
		}
	}
	v.Rest = strings.Join(raw[min(used, len(raw)):], "\t")
	return true, err
}

// isBEDHeading recognises a genome browser's settings and a row of column names.
func isBEDHeading(first, second, third string) bool {
	word, _, _ := strings.Cut(strings.ToLower(first), " ")
	second, third = strings.ToLower(second), strings.ToLower(third)
	return (word == "track" || word == "browser") && (second == "" || second[0] > '9') ||
		(strings.Contains(second, "start") || strings.Contains(second, "begin")) && (strings.Contains(third, "end") || strings.Contains(third, "stop"))
}

// parsePosition also takes pandas' 100.0 and R's 1e+05, which are exact. It refuses a spreadsheet's
// 1.23E+08, which is rounded, and 1.000, which may be a thousand.
func parsePosition(column string) (int, bool) {
	if n, err := strconv.Atoi(strings.TrimSuffix(column, ".0")); err == nil {
		return n, n >= 0
	}
	f, err := strconv.ParseFloat(column, 64)
	return int(f), err == nil && strings.Contains(column, "e+") && f >= 0 && f < 1<<53 && f == math.Trunc(f)
}

func (p *bedParser) badPosition(name, column, line string) error {
	remedy := "write it in plain digits, and start lines that are not intervals with #"
	if strings.Contains(column, "E+") {
		remedy = "a spreadsheet has rounded it, so export the column again as whole numbers"
	}
	return p.fail("the %s, %s, is not a whole number from 0 up; %s", name, phrase.Excerpt(column), remedyFor(line, remedy))
}
