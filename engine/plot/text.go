package plot

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/display"
)

// Terminal is where a figure is drawn as text.
type Terminal struct {
	Columns int // 0 if unknown
	Colour  bool
}

// Text draws the figure with Unicode blocks and dots.
func (f Figure) Text(t Terminal) string {
	width := min(max(cmp.Or(t.Columns, 80), 40), 100) - 1
	var out strings.Builder
	if f.Title != "" {
		fmt.Fprintln(&out, display.Cut(display.Escape(f.Title), width))
	}
	if f.Kind == Histogram || f.Kind == Bar {
		f.textBars(&out, width, t)
	} else {
		f.textPoints(&out, width, t)
	}
	return out.String()
}

// paint gives text the colour of a series.
func (t Terminal) paint(series int, text string) string {
	if !t.Colour || text == "" {
		return text
	}
	c := palette[series%len(palette)]
	cube := func(level uint8) int { return max(0, (int(level)-35)/40) }
	return fmt.Sprintf("\x1b[38;5;%dm%s\x1b[39m", 16+36*cube(c.R)+6*cube(c.G)+cube(c.B), text)
}

func padded(text string, width int) string {
	text = display.Cut(display.Escape(text), width)
	return strings.Repeat(" ", width-display.Width(text)) + text
}

// textBars lays bars on their side, which leaves each a line for its label.
func (f Figure) textBars(out *strings.Builder, width int, t Terminal) {
	labels := f.Categories
	for i := 1; i < len(f.Edges); i++ {
		labels = append(labels, fmt.Sprintf("[%s, %s)", f.X.write(f.Edges[i-1]), f.X.write(f.Edges[i])))
	}
	labelWidth, nameWidth, numberWidth := display.Width(f.X.Label), 0, 0
	for _, label := range labels {
		labelWidth = max(labelWidth, display.Width(display.Escape(label)))
	}
	for _, s := range f.Series {
		if len(f.Series) > 1 {
			nameWidth = min(max(nameWidth, display.Width(display.Escape(s.Name))+1), width/6)
		}
		for _, v := range s.Y {
			numberWidth = max(numberWidth, len(barNumber(v)))
		}
	}
	labelWidth = min(labelWidth, width*4/9)
	room := float64(max(width-labelWidth-nameWidth-numberWidth-3, 1))
	_, y := f.spans()
	base := y.low
	if !y.Log {
		base = 0
	}
	fmt.Fprintln(out, padded(f.X.Label, labelWidth+nameWidth), "", display.Cut(display.Escape(f.Y.Label), width-labelWidth-nameWidth-2))
	for i, label := range labels {
		for n, s := range f.Series {
			bar := ""
			if v := s.Y[i]; !math.IsNaN(v) && (v > 0 || !y.Log) {
				from, to := math.Round(y.at(min(v, base))*room), y.at(max(v, base))*room
				bar = strings.Repeat(" ", int(from)) + t.paint(n, blocks(to-from, v != 0))
			}
			if fmt.Fprint(out, padded(label, labelWidth)); nameWidth > 0 {
				fmt.Fprint(out, " ", padded(s.Name, nameWidth-1))
			}
			fmt.Fprintln(out, strings.TrimRight(" │"+bar+" "+barNumber(s.Y[i]), " "))
			label = ""
		}
	}
}

func barNumber(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	if v != math.Trunc(v) && math.Abs(v) < 1e5 {
		return strconv.FormatFloat(v, 'g', 6, 64)
	}
	return number(math.Round(v))
}

// blocks returns a bar of that many characters, to an eighth of one.
func blocks(length float64, visible bool) string {
	eighths := max(int(math.Round(length*8)), 0)
	if visible {
		eighths = max(eighths, 1)
	}
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}

const textRows = 16

func (f Figure) textPoints(out *strings.Builder, width int, t Terminal) {
	x, y := f.spans()
	labels, labelWidth := make([]string, textRows), 0
	for _, tick := range y.ticks(4) {
		labels[dot(1-y.at(tick.value), textRows*4)/4] = tick.label
		labelWidth = max(labelWidth, len(tick.label))
	}
	c := newCanvas(width-labelWidth-2, textRows)
	for n, s := range f.Series {
		for i := range s.X {
			from := i
			if f.Kind == Line {
				from = max(i-1, 0)
			}
			c.line(n, x.at(s.X[from]), y.at(s.Y[from]), x.at(s.X[i]), y.at(s.Y[i]))
		}
	}
	// Without colour, only a sign of its own tells one series from another.
	glyph := func(series int, dots uint8) string {
		if len(f.Series) > 1 && !t.Colour {
			return string("*o+x#@%=~^&$"[series%12])
		}
		return t.paint(series, string(rune(0x2800+int(dots))))
	}
	fmt.Fprintln(out, display.Cut(display.Escape(f.Y.Label), width))
	for row, label := range labels {
		edge := " │"
		if label != "" {
			edge = " ┤"
		}
		fmt.Fprintln(out, padded(label, labelWidth)+edge+c.row(row, glyph))
	}
	rule, under := textAxis(x, c.columns)
	indent := strings.Repeat(" ", labelWidth+1)
	fmt.Fprintf(out, "%s└%s\n%s %s\n%s\n", indent, rule, indent, under, padded(f.X.Label, min(width, labelWidth+2+(c.columns+display.Width(f.X.Label))/2)))
	for n, s := range f.Series {
		if len(f.Series) > 1 {
			fmt.Fprintln(out, indent, glyph(n, 0xff), display.Cut(display.Escape(s.Name), c.columns-2))
		}
	}
}

// textAxis returns the line of a horizontal axis, and as many of its labels as fit below it.
func textAxis(x span, columns int) (string, string) {
	rule, labels := []rune(strings.Repeat("─", columns)), ""
	for _, tick := range x.ticks(max(2, columns/14)) {
		at := dot(x.at(tick.value), columns*2) / 2
		start := max(0, min(at-len(tick.label)/2, columns-len(tick.label)))
		if labels == "" || start > len(labels) {
			rule[at] = '┬'
			labels += strings.Repeat(" ", start-len(labels)) + tick.label
		}
	}
	return string(rule), labels
}
