package csv

import (
	"math"
	"math/bits"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/table"
)

// forms is a set of the ways in which a cell can be read as something other than text.
type forms uint32

const (
	plainInt   forms = 1 << iota
	plainFloat       // 1234.5
	pointInt
	pointFloat // 1,234.5
	commaInt
	commaFloat // 1.234,5
	boolean
	wholeDay // with any form of a date: it has no time of day
	isoTime
	firstLayout // and one more for each of dateLayouts

	anyFloat  = plainFloat | pointFloat | commaFloat
	anyNumber = plainInt | pointInt | commaInt | anyFloat
	anyTime   = ^(wholeDay - 1)
	allForms  = ^forms(0)
)

// dateLayout is a way to write a date, other than ISO's.
type dateLayout struct {
	layout string
	order  string // if the day and the month could be taken for each other
	unsure bool   // the year has two digits, so it could stand first too
}

var dateLayouts = [...]dateLayout{
	{"2006/1/2", "", false}, {"2006-1-2", "", false},
	{"2/1/2006", DayFirst, false}, {"1/2/2006", MonthFirst, false},
	{"2.1.2006", DayFirst, false}, {"1.2.2006", MonthFirst, false},
	{"2-1-2006", DayFirst, false}, {"1-2-2006", MonthFirst, false},
	{"2 Jan 2006", "", false}, {"2 January 2006", "", false}, {"2-Jan-2006", "", false},
	{"Jan 2, 2006", "", false}, {"January 2, 2006", "", false},
	{"2/1/06", DayFirst, true}, {"1/2/06", MonthFirst, true}, {"02.01.06", DayFirst, true}, {"2-Jan-06", DayFirst, true},
}

var clockLayouts = [...]string{" 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM"}

// formsOf returns those of the wanted forms that a cell fits. It has no space around it.
func formsOf(cell string, wanted forms) (fits forms) {
	if cell == "" {
		return 0
	}
	if wanted&anyNumber != 0 {
		fits = numberForms(cell, wanted)
	}
	if fits != 0 {
		return fits & wanted
	}
	if strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false") {
		return boolean & wanted
	}
	if wanted&anyTime == 0 || len(cell) < len("1/2/06") {
		return 0
	}
	if _, ok := parseISO(cell); ok {
		fits = isoTime
	}
	for i := 0; i < len(dateLayouts) && fits != isoTime; i++ {
		if form := firstLayout << i; wanted&form != 0 {
			if _, ok := parseLayout(cell, dateLayouts[i].layout); ok {
				fits |= form
			}
		}
	}
	if fits&wanted != 0 && strings.IndexByte(cell, ':') < 0 {
		fits |= wholeDay
	}
	return fits & wanted
}

func isDigit(b byte) bool { return b-'0' < 10 }

// plainNumber reads digits with perhaps a minus and a point, if they fit in an int64. places is -1
// without a point.
func plainNumber(cell string) (digits int64, places int, ok bool) {
	text := cell
	if len(text) > 1 && text[0] == '-' {
		text = text[1:]
	}
	if len(text) == 0 || len(text) > 18 {
		return 0, 0, false
	}
	places = -1
	for i := range len(text) {
		if d := text[i] - '0'; d < 10 {
			digits = digits*10 + int64(d)
		} else if text[i] == '.' && places < 0 && len(text) > 1 {
			places = len(text) - 1 - i
		} else {
			return 0, 0, false
		}
	}
	if cell[0] == '-' {
		digits = -digits
	}
	return digits, places, true
}

// shortNumber looks at up to eight bytes at once, of which the first n are a cell. It reports
// whether they are digits with at most one point between them and no leading zero, and if they have the point.
func shortNumber(word uint64, n uint32) (ok, point bool) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	values := word ^ ('0' * ones)
	others := ((values&^highs + (0x80-10)*ones) | values) & (highs >> ((64 - 8*n) & 63))
	at := uint32(bits.TrailingZeros64(others)) >> 3
	if others != 0 && (others&(others-1) != 0 || byte(word>>(8*at&63)) != '.' || at == 0) {
		return false, false
	}
	return n-1 < 8 && (byte(word) != '0' || n == 1 || at == 1), others != 0
}

// hasLeadingZero tells an identifier such as 007 from a number.
func hasLeadingZero(cell string) bool {
	if cell[0] == '-' || cell[0] == '+' {
		cell = cell[1:]
	}
	return len(cell) > 1 && cell[0] == '0' && isDigit(cell[1])
}

func numberForms(cell string, wanted forms) forms {
	if hasLeadingZero(cell) {
		return 0
	}
	_, places, ok := plainNumber(cell)
	switch {
	case ok && places < 0:
		return anyNumber
	case ok && (places != 3 || wanted&commaFloat == 0):
		return plainFloat | pointFloat
	}
	fits := styledForms(cell, plainInt, plainFloat) | styledForms(unstyled(cell, '.'), pointInt, pointFloat)
	if wanted&commaFloat != 0 {
		fits |= styledForms(unstyled(cell, ','), commaInt, commaFloat)
	}
	return fits
}

// styledForms says what a number in Go's notation fits. More digits than an int64 holds are an identifier.
func styledForms(number string, asInt, asFloat forms) forms {
	if number == "" || hasLeadingZero(number) {
		return 0
	}
	if strings.Trim(number[1:], "0123456789") == "" {
		if _, err := strconv.ParseInt(number, 10, 64); err != nil {
			return 0
		}
		return asInt | asFloat
	}
	if _, ok := parseFloat(number); ok {
		return asFloat
	}
	return 0
}

// otherMarks brings typographic signs, and the marks that can only part thousands, to one form.
var otherMarks = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")

// unstyled returns a number in Go's notation, or nothing if its thousands are not parted in threes.
func unstyled(cell string, decimal byte) string {
	thousands := ","
	if decimal == ',' {
		thousands = "."
	}
	whole, fraction, hasFraction := strings.Cut(otherMarks.Replace(cell), string(decimal))
	groups := strings.Split(strings.ReplaceAll(whole, " ", thousands), thousands)
	for i, group := range groups {
		first := strings.TrimLeft(group, "+-")
		if i > 0 && (len(group) != 3 || strings.Trim(group, "0123456789") != "") || i == 0 && len(groups) > 1 && (first == "" || len(first) > 3 || first[0] == '0') {
			return ""
		}
	}
	if whole = strings.Join(groups, ""); hasFraction {
		return whole + "." + fraction
	}
	return whole
}

// plainFloatOf reads a number whose digits and power of ten are both exact, so that their quotient
// is rounded once, as it must be.
func plainFloatOf(number string) (float64, bool) {
	digits, places, ok := plainNumber(number)
	if !ok || digits <= -1<<53 || digits >= 1<<53 || digits == 0 && number[0] == '-' {
		return 0, false
	}
	return float64(digits) / math.Pow10(max(places, 0)), true
}

func parseFloat(number string) (float64, bool) {
	if x, ok := plainFloatOf(number); ok {
		return x, true
	}
	x, err := strconv.ParseFloat(number, 64)
	if err != nil || strings.ContainsAny(number, "_xX") {
		return 0, false
	}
	return x, true
}

var monthLengths = [...]int{0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}

// isoDate reads a date such as 2024-03-31, other than a leap day.
func isoDate(cell string) (year, month, day int, ok bool) {
	if len(cell) != len(time.DateOnly) || cell[4] != '-' || cell[7] != '-' {
		return 0, 0, 0, false
	}
	a, b, c, d, e, f, g, h := cell[0]-'0', cell[1]-'0', cell[2]-'0', cell[3]-'0', cell[5]-'0', cell[6]-'0', cell[8]-'0', cell[9]-'0'
	year, month, day = int(a)*1000+int(b)*100+int(c)*10+int(d), int(e)*10+int(f), int(g)*10+int(h)
	return year, month, day, max(a, b, c, d, f, h) < 10 && month <= 12 && day >= 1 && day <= monthLengths[month]
}

// parseISO is table.ParseTime, and quick for a date alone.
func parseISO(cell string) (int64, bool) {
	if year, month, day, ok := isoDate(cell); ok {
		return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).UnixMicro(), true
	}
	return table.ParseTime(cell)
}

func parseLayout(cell, layout string) (int64, bool) {
	clocks := clockLayouts[:]
	if strings.IndexByte(cell, ':') < 0 {
		clocks = []string{""}
	}
	for _, clock := range clocks {
		if t, err := time.Parse(layout+clock, cell); err == nil {
			return t.UnixMicro(), true
		}
	}
	return 0, false
}
