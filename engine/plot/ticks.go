package plot

import (
	"math"
	"strconv"
	"time"
)

// tick is a labelled place on an axis.
type tick struct {
	value float64
	label string
}

// ticks returns round values within the span: about n of them, and seldom fewer than two.
func (s span) ticks(n int) []tick {
	switch {
	case s.Time && s.high-s.low >= 2:
		return timeTicks(s.low, s.high, n)
	case s.Log && s.high/s.low >= 100:
		var ticks []tick
		stride := math.Ceil((math.Log10(s.high) - math.Log10(s.low)) / float64(n))
		for power := math.Ceil(math.Log10(s.low) - 1e-9); power <= math.Log10(s.high)+1e-9; power += stride {
			ticks = append(ticks, tick{math.Pow10(int(power)), number(math.Pow10(int(power)))})
		}
		return ticks
	case s.Log && s.high/s.low >= 5 && s.low > 1e-290:
		var ticks []tick
		for v := math.Pow10(int(math.Floor(math.Log10(s.low)))); v <= s.high; v = roundStep(v * 2.2) {
			if v >= s.low {
				ticks = append(ticks, tick{v, number(v)})
			}
		}
		return ticks
	}
	var ticks []tick
	step := roundStep(s.high/float64(n) - s.low/float64(n))
	first := math.Ceil(s.low/step - 1e-9)
	for i := 0.0; i <= float64(2*n) && (first+i)*step <= s.high+step*1e-9; i++ {
		ticks = append(ticks, tick{(first + i) * step, number((first + i) * step)})
	}
	return ticks
}

// roundStep returns the nearest to step of 1, 2 and 5 times a power of ten.
func roundStep(step float64) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(max(step, 1e-300)))))
	for _, choice := range []struct{ below, times float64 }{{1.5, 1}, {3.2, 2}, {7.1, 5}} {
		if step/unit < choice.below {
			return choice.times * unit
		}
	}
	return 10 * unit
}

// tidy returns v without the noise that arithmetic leaves in its last digits.
func tidy(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 13, 64), 64)
	return v
}

func number(v float64) string {
	v = tidy(v)
	if size := math.Abs(v); v != 0 && (size >= 1e13 || size < 1e-4) {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v+0, 'f', -1, 64) // adding zero drops the sign of -0
}

const day = 24 * 60 * 60

func timeTicks(low, high float64, n int) (ticks []tick) {
	wanted := (high - low) / float64(n)
	add := func(t time.Time, layout string) {
		if seconds := float64(t.Unix()); seconds >= low && seconds <= high {
			ticks = append(ticks, tick{seconds, t.Format(layout)})
		}
	}
	for _, step := range []int64{1, 5, 15, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, day, 2 * day, 7 * day, 14 * day} {
		if float64(step) < wanted*0.7 {
			continue
		}
		layout := time.DateOnly
		if step < 60 {
			layout = time.TimeOnly
		} else if step < day {
			layout = "Jan 2 15:04"
		}
		for at := int64(low) / step * step; float64(at) <= high; at += step {
			add(time.Unix(at, 0).UTC(), layout)
		}
		return ticks
	}
	months, layout := 12*max(1, int(roundStep(wanted/(365*day)))), "2006"
	for _, step := range []int{6, 3, 1} {
		if float64(step*30*day) >= wanted*0.7 {
			months, layout = step, "2006-01"
		}
	}
	years := max(1, months/12)
	start := time.Date(time.Unix(int64(low), 0).UTC().Year()/years*years, 1, 1, 0, 0, 0, 0, time.UTC)
	for t := start; float64(t.Unix()) <= high; t = t.AddDate(0, months, 0) {
		add(t, layout)
	}
	return ticks
}

// write writes one value of the axis in full.
func (a Axis) write(v float64) string {
	if a.Log {
		v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 4, 64), 64)
	}
	if !a.Time {
		return number(v)
	}
	if t := time.Unix(int64(v), 0).UTC(); t.Unix()%day != 0 {
		return t.Format(time.DateTime)
	}
	return time.Unix(int64(v), 0).UTC().Format(time.DateOnly)
}
