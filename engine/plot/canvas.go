package plot

import (
	"math"
	"strings"
)

// canvas is a grid of Braille characters, each two dots wide and four high.
type canvas struct {
	columns, rows int
	dots          []uint8
	series        []int // which last drew in each character
}

func newCanvas(columns, rows int) *canvas {
	return &canvas{columns, rows, make([]uint8, columns*rows), make([]int, columns*rows)}
}

// dot returns which of n dots lies at a fraction of the way.
func dot(fraction float64, n int) int {
	return min(max(int(math.Round(fraction*float64(n-1))), 0), n-1)
}

// line joins two points, given as fractions of the canvas from its lower left corner.
func (c *canvas) line(series int, x0, y0, x1, y1 float64) {
	steps := math.Ceil(max(math.Abs(x1-x0)*float64(c.columns*2), math.Abs(y1-y0)*float64(c.rows*4)))
	for i := 0.0; i <= steps; i++ {
		way := i / max(steps, 1)
		x, y := dot(x0+(x1-x0)*way, c.columns*2), dot(1-y0-(y1-y0)*way, c.rows*4)
		cell := y/4*c.columns + x/2
		c.dots[cell] |= [2][4]uint8{{0x01, 0x02, 0x04, 0x40}, {0x08, 0x10, 0x20, 0x80}}[x%2][y%4]
		c.series[cell] = series
	}
}

func (c *canvas) row(row int, glyph func(series int, dots uint8) string) string {
	var text strings.Builder
	for cell := row * c.columns; cell < (row+1)*c.columns; cell++ {
		if c.dots[cell] == 0 {
			text.WriteByte(' ')
		} else {
			text.WriteString(glyph(c.series[cell], c.dots[cell]))
		}
	}
	return strings.TrimRight(text.String(), " ")
}
