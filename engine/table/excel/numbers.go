package excel

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"
	"time"
)

// numberFormat is what the way in which a cell shows a number says about its meaning.
type numberFormat struct {
	date, clock bool
	text        bool // whatever is typed stays text
	digits      int  // to which zeros pad an identifier
}

type styleSheet struct {
	Codes []struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	} `xml:"numFmts>numFmt"`
	Styles []struct {
		ID int `xml:"numFmtId,attr"`
	} `xml:"cellXfs>xf"`
}

func (s styleSheet) formats() []numberFormat {
	custom := map[int]numberFormat{}
	for _, code := range s.Codes {
		custom[code.ID] = formatOf(code.Code)
	}
	formats := make([]numberFormat, len(s.Styles))
	for i, style := range s.Styles {
		var known bool
		if formats[i], known = custom[style.ID]; !known {
			formats[i] = builtIn(style.ID)
		}
	}
	return formats
}

// builtIn returns a format that has only a number. Those from 27 to 36 and from 50 on are East Asian.
func builtIn(id int) numberFormat {
	clock := id >= 18 && id <= 21 || id >= 45 && id <= 47 || id == 32 || id == 33
	return numberFormat{text: id == 49, clock: clock, date: !clock && (id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 50 && id <= 58)}
}

// decoration finds what a format shows as it is, and its colours, conditions and languages.
var decoration = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^hms\]][^\]]*\]|\[ma[^\]]*\]|general|standard|am/pm|a/p`)
})

func formatOf(code string) numberFormat {
	if len(code) > 1 && strings.Trim(code, "0") == "" {
		return numberFormat{digits: len(code)}
	}
	code = decoration().ReplaceAllString(strings.ToLower(code), "")
	clock := strings.ContainsAny(code, "hs")
	date := strings.ContainsAny(code, "dy") || !clock && strings.Contains(code, "m")
	return numberFormat{date: date, clock: clock && !date}
}

const millisecondsPerDay = 24 * 60 * 60 * 1000

// Days count from these. Excel believes in 29 February 1900, so the first holds from March of that year.
var (
	epoch1900 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	epoch1904 = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
)

const (
	firstSoundDay = 61
	lastDay       = 2958465 // the end of 9999
)

// value returns what a number means in this format.
func (f numberFormat) value(x float64, from1904 bool) any {
	milliseconds := int64(math.Round(x * millisecondsPerDay))
	switch whole := x == math.Trunc(x) && math.Abs(x) < 1e15; {
	case f.clock && x >= 0 && x < 1000: // a time of day or a duration; more is a date that only shows its time
		hours := fmt.Sprintf("%02d", milliseconds/(millisecondsPerDay/24))
		return hours + time.UnixMilli(milliseconds).UTC().Format(":04:05.999")
	case (f.date || f.clock) && math.Abs(x) < lastDay+1:
		epoch := epoch1900
		if from1904 {
			epoch = epoch1904
		} else if x > 0 && x < firstSoundDay-1 {
			milliseconds += millisecondsPerDay
		}
		return time.UnixMilli(epoch.UnixMilli() + milliseconds).UTC()
	case whole && f.digits > 0 && x >= 0:
		return fmt.Sprintf("%0*d", f.digits, int64(x))
	case whole:
		return int64(x)
	}
	return x
}
