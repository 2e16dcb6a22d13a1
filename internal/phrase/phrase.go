// Package phrase words counts, durations, lists and excerpts in one way for all messages and reports.
package phrase

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Number gives a count with commas between its thousands.
func Number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural gives a count with its noun, such as "1,200 records".
func Plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Few lists the first of some things, and counts those past most.
func Few(things []string, most int) string {
	if len(things) <= most {
		return strings.Join(things, ", ")
	}
	return strings.Join(things[:most], ", ") + " and " + Number(len(things)-most) + " more"
}

// Excerpt quotes the start of some text for a message.
func Excerpt(s string) string {
	const most = 40
	if short := fmt.Sprintf("%.*s", most, s); len(short) < len(s) {
		return strconv.Quote(short) + "…"
	}
	return strconv.Quote(s)
}

// Duration gives a duration to two or three figures.
func Duration(d time.Duration) string {
	switch {
	case d < time.Millisecond:
		return "<1 ms"
	case d < time.Second:
		return fmt.Sprintf("%d ms", d.Milliseconds())
	case d < time.Minute:
		return fmt.Sprintf("%.1f s", d.Seconds())
	case d < time.Hour:
		return fmt.Sprintf("%d min %d s", d/time.Minute, d%time.Minute/time.Second)
	}
	return fmt.Sprintf("%d h %d min", d/time.Hour, d%time.Hour/time.Minute)
}
