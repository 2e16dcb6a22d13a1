package plot

import (
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/scishell/scishell/internal/display"
)

// palette starts with Okabe and Ito's colours, which colour-blind readers can tell apart.
var palette = []color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0x56, 0xb4, 0xe9, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x7f, 0x7f, 0x7f, 0xff}, {0xbc, 0xbd, 0x22, 0xff},
	{0x88, 0x22, 0x55, 0xff}, {0x8c, 0x6d, 0x31, 0xff}, {0x6a, 0x51, 0xa3, 0xff}, {0x44, 0xaa, 0x99, 0xff},
}

// maxSeries is how many series can be told apart.
const maxSeries = 12

const imageWidth, imageHeight = 7 * vg.Inch, 4.4 * vg.Inch

// WriteSVG draws the figure as SVG.
func (f Figure) WriteSVG(w io.Writer) error { return f.write(w, vgsvg.New(imageWidth, imageHeight)) }

// WritePNG draws the figure as PNG, at 200 dots to the inch.
func (f Figure) WritePNG(w io.Writer) error {
	return f.write(w, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(imageWidth, imageHeight), vgimg.UseDPI(200))})
}

func (f Figure) write(w io.Writer, to vg.CanvasWriterTo) error {
	p, legend := f.frame()
	for n, s := range f.thinned(350, 220).Series {
		drawn, err := f.plotterOf(n, s)
		if err != nil {
			return err
		}
		p.Add(drawn)
		legend.Add(label(s.Name), drawn)
	}
	f.scale(p)
	page := draw.New(to)
	page.SetColor(color.White)
	page.Fill(page.Path())
	page = draw.Crop(page, 8, -14, 8, -10)
	if len(f.Series) > 1 { // beside the data, so that it hides none
		size := legend.Rectangle(page).Size()
		legend.Draw(draw.Crop(page, page.Size().X-size.X+6, 0, 0, -18))
		page = draw.Crop(page, 0, -size.X-6, 0, 0)
	}
	p.Draw(page)
	_, err := to.WriteTo(w)
	return err
}

// label makes a user's text fit for an image.
func label(text string) string { return display.Cut(display.Escape(text), 28) }

// frame returns all that surrounds the data.
func (f Figure) frame() (*plot.Plot, plot.Legend) {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = display.Escape(f.Title), display.Escape(f.X.Label), display.Escape(f.Y.Label)
	for _, style := range []*text.Style{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &legend.TextStyle} {
		style.Font.Variant, style.Font.Size, style.Color = "Sans", 10, color.Gray{0x22}
	}
	p.Title.TextStyle.Font.Size, p.Title.Padding = 13, 8
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.Padding, axis.Tick.Length, axis.Color, axis.Tick.Color = 6, 4, color.Gray{0x66}, color.Gray{0x66}
	}
	legend.Top, legend.Left, legend.ThumbnailWidth, legend.Padding = true, true, 12, 3
	legend.Add(label(f.Legend))
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xe8}, color.Gray{0xe8}
	if f.Kind == Bar || f.Kind == Histogram {
		grid.Vertical.Color = nil
	}
	p.Add(grid)
	return p, legend
}

type thumbnailed interface {
	plot.Plotter
	plot.Thumbnailer
}

func (f Figure) plotterOf(n int, s Series) (thumbnailed, error) {
	colour := palette[n%len(palette)]
	points := make(plotter.XYs, len(s.X))
	for i := range points {
		points[i] = plotter.XY{X: s.X[i], Y: s.Y[i]}
	}
	switch {
	case f.Kind == Histogram:
		if len(f.Series) > 1 {
			colour.A = 0x90
		}
		return bars{colour, s.Y, func(i int) (float64, float64) { return f.Edges[i], f.Edges[i+1] }}, nil
	case f.Kind == Bar:
		width := 0.8 / float64(len(f.Series))
		return bars{colour, s.Y, func(i int) (float64, float64) {
			left := float64(i) - 0.4 + float64(n)*width
			return left, left + width
		}}, nil
	case f.Kind == Line && len(points) > 1:
		line, err := plotter.NewLine(points)
		if err == nil {
			line.Color, line.Width = colour, 1.4
		}
		return line, err
	}
	dots, err := plotter.NewScatter(points)
	if err == nil {
		colour.A = 0xc0
		dots.GlyphStyle = draw.GlyphStyle{Color: colour, Radius: 2.2, Shape: draw.CircleGlyph{}}
	}
	return dots, err
}

// scale gives the axes the spans and ticks that the text has too.
func (f Figure) scale(p *plot.Plot) {
	x, y := f.spans()
	for axis, s := range map[*plot.Axis]span{&p.X: x, &p.Y: y} {
		var ticks plot.ConstantTicks
		for _, t := range s.ticks(6) {
			ticks = append(ticks, plot.Tick{Value: min(max(t.value, s.low), s.high), Label: t.label})
		}
		if axis.Min, axis.Max, axis.Tick.Marker = s.low, s.high, ticks; s.Log {
			axis.Scale = plot.LogScale{}
		}
	}
	if f.Kind != Bar {
		return
	}
	var ticks plot.ConstantTicks
	widest, stride := vg.Length(0), 1+len(f.Categories)/36
	for i := 0; i < len(f.Categories); i += stride {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: label(f.Categories[i])})
		widest = max(widest, p.X.Tick.Label.Width(label(f.Categories[i])))
	}
	p.X.Min, p.X.Max, p.X.Tick.Marker = -0.6, float64(len(f.Categories))-0.4, ticks
	if (widest+6)*vg.Length(len(ticks)) > imageWidth*0.7 {
		p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/4, draw.XRight, draw.YTop
	}
}

// bars are upright bars. Those of package plotter have a fixed width and no logarithmic scale.
type bars struct {
	colour  color.Color
	heights []float64
	sides   func(i int) (left, right float64)
}

func (b bars) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	base := max(p.Y.Min, 0)
	for i, height := range b.heights {
		if height != 0 && height >= p.Y.Min {
			left, right := b.sides(i)
			gap := min(0.4, (x(right)-x(left))/10)
			b.fill(&c, vg.Rectangle{Min: vg.Point{X: x(left) + gap, Y: y(base)}, Max: vg.Point{X: x(right) - gap, Y: y(height)}})
		}
	}
}

func (b bars) Thumbnail(c *draw.Canvas) { b.fill(c, c.Rectangle) }

func (b bars) fill(c *draw.Canvas, r vg.Rectangle) {
	c.SetColor(b.colour)
	c.Fill(r.Path())
}
