package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/phrase"
)

func (b *bench) viewer() (rows []row, err error) {
	s := b.sizes(1)
	if err := b.generateIntervals(s, 0); err != nil {
		return nil, err
	}
	b.log.Print("The viewer")
	err = b.inFreshFolder(func(dir string) error {
		share := fmt.Sprint("share=", min(1, 1000/float64(s.genes)))
		if _, err := b.execute(b.scishell(dir, "run", b.script("viewer"), "-p", "data="+s.data, "-p", share)); err != nil {
			return err
		}
		server := b.scishell(dir, "view", "--addr", ":0")
		printed, err := server.StdoutPipe()
		if err = cmp.Or(err, server.Start()); err != nil {
			return err
		}
		defer func() { _, _ = server.Cancel(), server.Wait() }() // it ends by the signal
		link, err := bufio.NewReader(printed).ReadString('\n')
		if err == nil {
			settleDisk()
			rows, err = b.timeViewer(strings.TrimSpace(link), s)
		}
		return err
	})
	return rows, err
}

func (b *bench) timeViewer(link string, s sizes) ([]row, error) {
	var rows []row
	tsx := filepath.Join(b.source, "frontend", "node_modules", ".bin", "tsx")
	_, noNode := exec.LookPath(tsx)
	chromium, noBrowser := exec.LookPath("chromium")
	if err := errors.Join(noNode, noBrowser); err != nil {
		b.log.Print("pages are not timed, which needs chromium, and npm ci in frontend: ", err)
	} else {
		result, err := b.execute(b.command(filepath.Join(b.source, "frontend"), tsx, "bench/timing.ts", chromium, link, fmt.Sprint(b.repeats)))
		var times map[string][]float64
		if err = cmp.Or(err, json.Unmarshal([]byte(result.stdout), &times)); err != nil {
			return nil, err
		}
		rows = []row{
			{title: "Load the graph of 500 steps", ours: seconds(times["graph"]...), target: under(1)},
			{title: "Load a page from the middle of " + phrase.Number(s.intervals) + " records", ours: seconds(times["records"]...), target: under(1)},
			{title: "Click one of them, and see its lineage", ours: seconds(times["lineage"]...), target: under(0.3)},
			{title: "See a record's lineage through all 500 steps", ours: seconds(times["deep"]...), target: under(0.3)},
		}
	}
	var alone []float64
	for round := range b.repeats {
		start := time.Now()
		if err := b.fetch(link, fmt.Sprintf("/api/v1/sessions/last/steps/500/records/%d/why", round)); err != nil {
			return nil, err
		}
		alone = append(alone, time.Since(start).Seconds())
	}
	return append(rows, row{title: "The server's answer alone, for all 500 steps", ours: seconds(alone...), target: under(0.3)}), nil
}

// fetch reads the viewer's answer at a path, with the token of its link.
func (b *bench) fetch(link, path string) error {
	address, err := url.Parse(link)
	if err != nil {
		return err
	}
	address.Path = path
	request, err := http.NewRequestWithContext(b.ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, response.Body)
	return errors.Join(err, response.Body.Close(), agree(path, response.Status, "200 OK"))
}
