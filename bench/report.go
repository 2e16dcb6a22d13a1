package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// figure is repeated measurements of one thing. Without any, it stands for a missing peer.
type figure struct {
	samples []float64
	format  func(float64) string
}

func seconds(samples ...float64) figure   { return figure{samples, inSeconds} }
func byteCount(samples ...float64) figure { return figure{samples, inBytes} }

func (f figure) missing() bool { return len(f.samples) == 0 }

func (f figure) median() float64 {
	sorted := slices.Sorted(slices.Values(f.samples))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// per divides the figure among n items.
func (f figure) per(n int) figure {
	each := figure{format: f.format}
	for _, sample := range f.samples {
		each.samples = append(each.samples, sample/float64(n))
	}
	return each
}

func (f figure) String() string {
	switch len(f.samples) {
	case 0:
		return "missing"
	case 1:
		return f.format(f.samples[0])
	}
	spread := (slices.Max(f.samples) - slices.Min(f.samples)) / 2 / f.median()
	return fmt.Sprintf("%s ±%.0f%%", f.format(f.median()), 100*spread)
}

// row is a figure of scishell's, what it is compared with, if anything, and its target, if any.
type row struct {
	title   string
	ours    figure
	against string
	theirs  figure
	target  target
}

// A target describes itself for a row, and says whether the row meets it.
type target func(r row) (text, verdict string)

func verdict(met bool) string {
	if met {
		return "yes"
	}
	return "**no**"
}

func under(limit float64) target {
	return func(r row) (string, string) { return "under " + r.ours.format(limit), verdict(r.ours.median() < limit) }
}

func atMost(limit float64) target {
	return func(r row) (string, string) {
		return "at most " + r.ours.format(limit), verdict(r.ours.median() <= limit)
	}
}

// within allows so many times the other's figure.
func within(times float64) target {
	return compared(fmt.Sprintf("at most %g×", times), func(ours, theirs float64) bool { return ours <= times*theirs })
}

// faster demands that the other takes over so many times as long.
func faster(times float64) target {
	text := "faster"
	if times != 1 {
		text = fmt.Sprintf("%g× faster", times)
	}
	return compared(text, func(ours, theirs float64) bool { return ours*times < theirs })
}

func compared(text string, met func(ours, theirs float64) bool) target {
	return func(r row) (string, string) {
		if r.theirs.missing() {
			return text, "unknown"
		}
		return text, verdict(met(r.ours.median(), r.theirs.median()))
	}
}

func markdown(rows []row) string {
	table := [][]string{{"Figure", "scishell", "Compared with", "Ratio", "Target", "Met"}, {"---", "--:", "---", "--:", "---", "---"}}
	for _, r := range rows {
		var against, ratio, goal, met string
		if r.against != "" {
			against = r.against + ": " + r.theirs.String()
		}
		if !r.theirs.missing() {
			ratio = inRatio(r.ours.median() / r.theirs.median())
		}
		if r.target != nil {
			goal, met = r.target(r)
		}
		table = append(table, []string{r.title, r.ours.String(), against, ratio, goal, met})
	}
	var text strings.Builder
	for _, cells := range table {
		text.WriteString("| " + strings.Join(cells, " | ") + " |\n")
	}
	return text.String()
}

// rounded gives three significant digits, and never an exponent.
func rounded(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	return strconv.FormatFloat(x, 'f', -1, 64)
}

func inRatio(ratio float64) string {
	if ratio < 1 {
		return "1/" + rounded(1/ratio)
	}
	return rounded(ratio) + "×"
}

func inSeconds(s float64) string {
	if s < 1 {
		return rounded(1000*s) + " ms"
	}
	return rounded(s) + " s"
}

func inBytes(n float64) string {
	units := []string{"bytes", "kB", "MB", "GB"}
	for n >= 1000 && len(units) > 1 {
		n, units = n/1000, units[1:]
	}
	return rounded(n) + " " + units[0]
}
