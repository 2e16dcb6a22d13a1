package engine

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/scishell/scishell/engine/plot"
	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/store/packed"
)

func (a *action) figure(d *Dataset, request plot.Request) (plot.Figure, error) {
	schema, err := a.columnsOf(d)
	if err != nil {
		return plot.Figure{}, err
	}
	figure, leftOut, err := request.Gather(schema, func(visit func(*table.Batch) error) error { return a.eachBatch(d, visit) })
	if err == nil && leftOut > 0 {
		a.engine.noticeOnce(fmt.Sprintf("the plot of %s leaves out %s with a value that is missing or has no place on its axis",
			figure.Y.Label+" by "+figure.X.Label, phrase.Plural(leftOut, "row")))
	}
	return figure, err
}

func (d *Dataset) figure(request plot.Request) (figure plot.Figure, err error) {
	err = d.engine.act(func(a *action) (err error) {
		figure, err = a.figure(d, request)
		return err
	})
	return figure, err
}

// PlotText draws a plot of the table with characters, and no colour.
func (d *Dataset) PlotText(request plot.Request) (string, error) {
	figure, err := d.figure(request)
	if err != nil {
		return "", err
	}
	return strings.TrimSuffix(figure.Text(plot.Terminal{Columns: display.Columns(d.engine.Screen())}), "\n"), nil
}

// ShowPlot draws a plot of the table on the caller's screen.
func (d *Dataset) ShowPlot(request plot.Request) error {
	figure, err := d.figure(request)
	if err != nil {
		return ignoreDryRun(err)
	}
	var svg strings.Builder
	screen := d.engine.Screen()
	if rich.Draws(screen) {
		err = figure.WriteSVG(&svg)
	}
	item := rich.Image(svg.String(), figure.Text(plot.Terminal{Columns: display.Columns(screen)}))
	item.Coloured = figure.Text(plot.Terminal{Columns: display.Columns(screen), Colour: true})
	return errors.Join(err, rich.Show(screen, item))
}

// SavePlot writes a plot of the table, which descends from all its rows.
func (d *Dataset) SavePlot(request plot.Request, path string, overwrite bool) error {
	write := map[string]func(plot.Figure, io.Writer) error{".svg": plot.Figure.WriteSVG, ".png": plot.Figure.WritePNG}[strings.ToLower(filepath.Ext(path))]
	if write == nil {
		return fmt.Errorf("cannot save a plot as %q; end the name in .svg or .png", path)
	}
	return d.saveTable(func(a *action, _ table.Schema) error {
		figure, err := a.figure(d, request)
		if err != nil {
			return err
		}
		return a.saveWhole(d, path, overwrite, func(w io.Writer) (packed.Ints, error) { return packed.Ints{}, write(figure, w) })
	})
}
