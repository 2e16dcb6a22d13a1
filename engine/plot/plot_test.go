package plot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/testenv"
)

func TestBarsAsText(t *testing.T) {
	f := Figure{
		Kind: Bar, Title: "Reads", X: Axis{Label: "site"}, Y: Axis{Label: "n"}, Categories: []string{"lake", "soil", "reef"},
		Series: []Series{{Y: []float64{60, 15, math.NaN()}}},
	}
	want := `Reads
site  n
lake │██████████████████████████████ 60
soil │███████▌ 15
reef │
`
	if got := f.Text(Terminal{Columns: 40}); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTicksAreRound(t *testing.T) {
	date := func(year int, month time.Month) float64 {
		return float64(time.Date(year, month, 3, 0, 0, 0, 0, time.UTC).Unix())
	}
	for want, s := range map[string]span{
		"-0.2 0 0.2 0.4 0.6":              {Axis{}, -0.25, 0.7},
		"1 2 5 10 20":                     {Axis{Log: true}, 0.6, 23},
		"1 10 100 1000":                   {Axis{Log: true}, 0.5, 2000},
		"2020-04 2020-07 2020-10 2021-01": {Axis{Time: true}, date(2020, 1), date(2021, 2)},
		"1980 1990 2000 2010 2020":        {Axis{Time: true}, date(1975, 1), date(2021, 1)},
	} {
		var labels []string
		for _, tick := range s.ticks(5) {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	const hostile = "</text><script>\x1b[2J$x^2$"
	f := Figure{Kind: Bar, Title: hostile, Categories: []string{hostile}, Series: []Series{{Name: hostile, Y: []float64{1}}, {Y: []float64{2}}}}
	if text := f.Text(Terminal{}); strings.Contains(text, "\x1b") {
		t.Errorf("a label's escape reached the terminal: %q", text)
	}
	var svg bytes.Buffer
	if err := f.WriteSVG(&svg); err != nil {
		t.Fatal(err)
	}
	shown := 0
	for decoder := xml.NewDecoder(&svg); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && bytes.HasPrefix(text, []byte("</text><script>")) {
			shown++
		}
	}
	if shown != 3 {
		t.Errorf("the label is shown literally %d times, want 3", shown)
	}
}

func TestThinningKeepsSpikes(t *testing.T) {
	var s Series
	for i := range 200_000 {
		s.X, s.Y = append(s.X, float64(i)), append(s.Y, float64(i%7))
	}
	s.Y[123_457] = 1000
	for _, kind := range []Kind{Line, Scatter} {
		thin := Figure{Kind: kind, Series: []Series{s}}.thinned(350, 220).Series[0]
		if len(thin.X) > 1400 || !slices.Contains(thin.Y, 1000) {
			t.Errorf("%s: %d points are left, the highest at %v", kind, len(thin.X), slices.Max(thin.Y))
		}
	}
}

func TestPNGShowsTheSeries(t *testing.T) {
	var out bytes.Buffer
	if err := (Figure{Kind: Histogram, Edges: []float64{0, 1, 2}, Series: []Series{{Y: []float64{5, 1}}}}).WritePNG(&out); err != nil {
		t.Fatal(err)
	}
	image, err := png.Decode(&out)
	if err != nil {
		t.Fatal(err)
	}
	blue := func(x, y int) bool { r, _, b, _ := image.At(x, y).RGBA(); return r == 0 && b>>8 == 0xb2 }
	if !blue(400, 300) || blue(1000, 300) || !blue(1000, 750) {
		t.Error("the picture does not show a tall bar and then a short one")
	}
}

func TestAnyNumbersFitTheTerminal(t *testing.T) {
	testenv.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 9).Draw(t, "n")
		numbers := rapid.SliceOfN(rapid.Float64Range(-1e300, 1e300), n, n)
		f := Figure{Kind: rapid.SampledFrom([]Kind{Scatter, Line, Bar}).Draw(t, "kind"), Y: Axis{Label: rapid.String().Draw(t, "label")}}
		f.Series = []Series{{X: numbers.Draw(t, "x"), Y: numbers.Draw(t, "y")}}
		if f.Kind == Bar {
			f.Categories, f.Series[0].X = rapid.SliceOfN(rapid.String(), n, n).Draw(t, "categories"), nil
		}
		columns := rapid.IntRange(50, 200).Draw(t, "columns")
		for line := range strings.Lines(f.Text(Terminal{Columns: columns})) {
			if display.Width(strings.TrimSuffix(line, "\n")) > columns {
				t.Fatalf("%q is wider than %d", line, columns)
			}
		}
		if err := f.WriteSVG(io.Discard); err != nil {
			t.Fatal(err)
		}
	})
}
