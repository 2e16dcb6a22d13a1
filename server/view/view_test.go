package view

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/server/notebook"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/store"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// client calls a viewer that listens in a new folder.
type client struct {
	*testing.T
	base string
}

// serve makes files, given as path and content in turn, and starts a viewer beside them.
func serve(t *testing.T, files ...string) client {
	t.Chdir(t.TempDir())
	c := client{T: t}
	for i := 0; i < len(files); i += 2 {
		c.write(files[i], files[i+1])
	}
	config := session.Config{Settings: must(settings.Resolve(".", map[string]string{"workspace": ".scishell", "compile": "never"})), Stdout: os.Stdout, Stderr: os.Stderr}
	server := must(Listen(Config{Session: config}, ":0", "key"))
	c.base, _, _ = strings.Cut(server.Link, "/?")
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- server.Serve(ctx) }()
	t.Cleanup(func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return c
}

func (c client) write(name, text string) {
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		c.Fatal(err)
	}
	if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
		c.Fatal(err)
	}
}

// do sends "METHOD PATH" with the token, unless a header, given as name and value in turn, replaces it.
func (c client) do(line string, body any, headers ...string) (*http.Response, string) {
	method, path, _ := strings.Cut(line, " ")
	request := must(http.NewRequestWithContext(c.Context(), method, c.base+path, strings.NewReader(string(must(json.Marshal(body))))))
	request.Header.Set("Authorization", "Bearer key")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response := must(http.DefaultClient.Do(request))
	defer func() { _ = response.Body.Close() }()
	return response, string(must(io.ReadAll(response.Body)))
}

// call decodes an answer of the API that must succeed.
func call[T any](c client, method, path string, body any) (answer T) {
	c.Helper()
	response, text := c.do(method+" "+apiPrefix+path, body)
	if err := json.Unmarshal([]byte(text), &answer); err != nil || response.StatusCode != http.StatusOK {
		c.Fatalf("%s %s: %s: %s", method, path, response.Status, text)
	}
	return answer
}

func get[T any](c client, path string) T {
	c.Helper()
	return call[T](c, "GET", path, nil)
}

func (c client) submit(cells ...string) []notebook.Snapshot {
	return call[struct{ Runs []notebook.Snapshot }](c, "POST", "/notebook/runs", map[string]any{"cells": cells}).Runs
}

func (c client) await(run notebook.Snapshot, reached func(notebook.Snapshot) bool) notebook.Snapshot {
	for !reached(run) {
		run = get[notebook.Snapshot](c, fmt.Sprintf("/notebook/runs/%s?after=%d", run.ID, run.Revision))
	}
	return run
}

func isOver(run notebook.Snapshot) bool {
	return run.State != notebook.Queued && run.State != notebook.Running
}

// run runs a cell, which must end in a state, and then ends its session.
func (c client) run(source string, want notebook.State) {
	c.Helper()
	if run := c.await(c.submit(source)[0], isOver); run.State != want {
		c.Fatalf("got %+v", run)
	}
	call[any](c, "POST", "/notebook/restart", nil)
}

func same[T any](c client, what string, got, want T) {
	c.Helper()
	if !reflect.DeepEqual(got, want) {
		c.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestEveryRouteIsGuardedAndDocumented(t *testing.T) {
	manual := string(must(os.ReadFile(filepath.Join(testenv.Root(), "docs", "viewer-api.md"))))
	c := serve(t)
	lines := []string{"GET /", "GET /assets/index.js", "GET " + apiPrefix + "/content/1"}
	wildcard := regexp.MustCompile(`\{\w+\}`)
	for pattern := range new(Viewer).endpoints() {
		if !regexp.MustCompile("`" + wildcard.ReplaceAllString(pattern, "[A-Z]+") + "[`?]").MatchString(manual) {
			t.Errorf("the manual lacks %s", pattern)
		}
		lines = append(lines, strings.Replace(wildcard.ReplaceAllString(pattern, "1"), " ", " "+apiPrefix, 1))
	}
	for _, line := range lines {
		for header, want := range map[[2]string]int{
			{"Authorization", ""}: 401, {"Authorization", "Bearer other"}: 401, {"Origin", "http://other.example"}: 403, {"Host", "other.example"}: 403,
		} {
			response, _ := c.do(line, map[string]any{"cells": []string{"1"}}, header[:]...)
			same(c, fmt.Sprint(line, header), response.StatusCode, want)
		}
	}
	same(c, "sessions", len(get[struct{ Sessions []any }](c, "/sessions").Sessions), 0)
	if _, err := os.Stat(".scishell"); err == nil {
		t.Error("a workspace was made, though no cell ran")
	}
}

func TestBadRequestsAreExplained(t *testing.T) {
	c := serve(t)
	c.run(`sc.Parallelize([]int{1}).Count()`, notebook.Done)
	const step = "GET /sessions/last/steps/1"
	for line, want := range map[string]string{
		"GET /sessions/nope":                       `404 there is no session \"nope\"`,
		"GET /sessions/last/steps/9/records":       "404 has no step 9",
		step + "/records?limit=0":                  "400 limit must be from 1",
		step + "/records?from=-1":                  "400 from must be a whole number",
		step + "/records/5/why":                    "404 has no record 5",
		step + "/records/3.0/impact":               "404 no such record",
		step + "/tasks/0":                          "404 has no task",
		"GET /content/notes.txt/preview":           "400 named by their digest",
		"GET /content/" + strings.Repeat("ab", 32): "404 not in the store",
		"GET /notebook/script?path=../beside.sci":  "400 in the project's folder",
		"GET /notebook/script?path=notes.txt":      "400 ends in .sci",
		"GET /notebook/runs/gone":                  "404 no longer kept",
		"GET /compare?a=last":                      "404 there is no session",
		"GET /nothing":                             "404 the API has no",
		"POST /sql":                                "400 not the JSON",
	} {
		response, text := c.do(strings.Replace(line, " ", " "+apiPrefix, 1), "text")
		if fmt.Sprint(response.StatusCode) != want[:3] || !strings.Contains(text, want[4:]) {
			t.Errorf("%s: got %s %s", line, response.Status, text)
		}
	}
}

func TestASessionThatGoesOnIsReadAgain(t *testing.T) {
	c := serve(t)
	reached := func(source string) int {
		c.await(c.submit(source)[0], isOver)
		return len(get[struct{ Nodes []nodeJSON }](c, "/sessions/last/steps/1/records/0/impact").Nodes)
	}
	same(c, "at first", reached("a := sc.Parallelize([]int{1}); b := a.Distinct(); a.Count()"), 1)
	same(c, "later", reached("b.Count()"), 2)
}

func TestStepsOutliveTheExpiryOfEarlierJobs(t *testing.T) {
	c := serve(t)
	for _, run := range c.submit("sc.Parallelize([]int{1}).Count()", "sc.Parallelize([]int{7}).Count()") {
		c.await(run, isOver)
	}
	call[any](c, "POST", "/notebook/restart", nil)
	db := must(sql.Open("sqlite", filepath.Join(".scishell", "provenance.db")))
	must(db.Exec("DELETE FROM dataset WHERE number = 1"))
	same(c, "closing", db.Close(), nil)
	same(c, "the rows", get[pageJSON](c, "/sessions/last/steps/2/records").Records[0].Rows, [][]string{{"7"}})
	response, _ := c.do("GET "+apiPrefix+"/sessions/last/steps/1/records", nil)
	same(c, "the expired step", response.StatusCode, http.StatusNotFound)
}

func TestABrowserMayKeepItsCopyOfThePages(t *testing.T) {
	c := serve(t)
	first, _ := c.do("GET /assets/index.js", nil)
	for line, want := range map[string]int{"GET /assets/index.js": http.StatusNotModified, "GET /": http.StatusOK} {
		response, _ := c.do(line, nil, "If-None-Match", first.Header.Get("ETag"))
		same(c, line, response.StatusCode, want)
	}
}

func TestStepsHaveTheirStates(t *testing.T) {
	c := serve(t, "a.txt", "a", "b.txt", "b")
	const flow = `files := sc.Files("*.txt")
files.Run("cp {{file}} copy").Count()
files.Run("true").First()
numbers := sc.Parallelize([]int{1, 0})
numbers.Map(func(n int) int { return n }).Persist().Count()
numbers.Map(func(n int) int { return 1 / n }).Filter(func(int) bool { return true }).Count()`
	states := func() (states string) {
		c.run(flow, notebook.Failed)
		for _, step := range get[sessionJSON](c, "/sessions/last").Steps {
			states += fmt.Sprint(step.State, ":", step.Records, " ")
		}
		return states
	}
	same(c, "at first", states(), "done:2 done:2 partial:1 done:2 done:2 failed:0 lazy:0 ")
	same(c, "again", states(), "done:2 reused:2 partial:1 reused:2 reused:2 failed:0 lazy:0 ")
}

type pageJSON struct {
	Records     []recordJSON
	Next, Total int
}

func TestRecordsArePagedSearchedAndTraced(t *testing.T) {
	var bed strings.Builder
	for i := range 300 {
		fmt.Fprintf(&bed, "chr%d\t%d\t%d\n", i%3, i, i+1)
	}
	c := serve(t, "a.bed", "# a comment\n"+bed.String())
	c.run(`sc.ReadBED("a.bed").SortByDesc(func(v Interval) int { return v.Start }).
	Map(func(v Interval) string { return v.Chrom }).Distinct().SaveText("chroms.txt")`, notebook.Done)

	last := get[pageJSON](c, "/sessions/last/steps/2/records?from=298")
	same(c, "the last page", []any{len(last.Records), last.Next, last.Total, last.Records[0].Rows[0][:3]}, []any{2, 300, 300, []string{"chr1", "1", "2"}})
	var found []int
	for from := 0; from < 300; {
		p := get[pageJSON](c, fmt.Sprint("/sessions/last/steps/1/records?search=CHR2&limit=30&from=", from))
		for _, r := range p.Records {
			found = append(found, r.Line.Number)
		}
		from = p.Next
	}
	same(c, "the lines found", []int{len(found), found[0], found[99]}, []int{100, 4, 301})

	type trace struct{ Nodes []nodeJSON }
	why := get[trace](c, "/sessions/last/steps/4/records/0/why").Nodes
	source := why[len(why)-1]
	same(c, "the source", []any{len(why), source.Count, len(source.Members), source.Files[0].Lines, source.Files[0].Ranges[1]}, []any{4, 100, foldedMembers, 100, [2]int{7, 7}})
	same(c, "whether the trace left the input unparsed", source.Members[0].Pending, true)
	rest := get[trace](c, "/sessions/last/steps/4/records/0/why?from=99&limit=50&node="+source.ID).Nodes
	same(c, "the last member", []int{len(rest), len(rest[0].Members), rest[0].Members[0].Index}, []int{1, 1, 299})
	line := get[previewJSON](c, "/content/"+source.Files[0].Digest+"/preview?from=7&limit=1")
	same(c, "line 7", line.Lines, []string{"chr2\t5\t6"})

	other := get[trace](c, "/sessions/last/steps/4/records/1/why").Nodes
	same(c, "another record, through the same edges", other[len(other)-1].Files[0].Ranges[1], [2]int{6, 6})

	impact := get[trace](c, "/sessions/last/steps/1/records/0.0/impact").Nodes
	saved := impact[len(impact)-1].Files[0]
	same(c, "what was saved", []any{saved.Path, saved.Ranges}, []any{"chroms.txt", [][2]int{{3, 3}}})
}

func TestFilesAreComparedAndNeverServedAsPages(t *testing.T) {
	const svg = `<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg"/>`
	c := serve(t, "in/kept.svg", svg, "in/edited.csv", "a,b\n1,2\n", "in/gone.html", "<html><svg/></html>")
	c.run(`sc.Files("in/*").Count()`, notebook.Done)
	c.write("in/edited.csv", "a,b\n1,3\n")
	c.write("in/new.bin", "\x00\x01\x02\x00\x00\x03\xff")
	same(c, "removing", os.Remove("in/gone.html"), nil)
	c.run(`sc.Files("in/*").Count()`, notebook.Done)

	files := get[struct{ Files []versionJSON }](c, "/sessions/last/files?against=last~1").Files
	var changes []string
	for _, f := range files {
		changes = append(changes, f.Change+" "+f.Place)
	}
	same(c, "changes", changes, []string{"changed inputs/in/edited.csv", "removed inputs/in/gone.html", "same inputs/in/kept.svg", "added inputs/in/new.bin"})
	edited, page, picture, binary := "/content/"+files[0].Digest, "/content/"+files[1].Digest, "/content/"+files[2].Digest, "/content/"+files[3].Digest
	same(c, "the diff", get[previewJSON](c, "/content/"+files[0].Before+"/diff/"+files[0].Digest).Lines[1:], []string{" a,b", "-1,2", "+1,3"})
	same(c, "the table", get[previewJSON](c, edited+"/preview").Table, [][]string{{"a", "b"}, {"1", "3"}})
	same(c, "whether it is binary", get[previewJSON](c, binary+"/preview").Binary != "", true)

	for path, want := range map[string]string{page + "?name=" + url.QueryEscape("a\r\n\".html"): "application/octet-stream", picture + "/image": "image/svg+xml"} {
		response, _ := c.do("GET "+apiPrefix+path, nil)
		h := response.Header
		if h.Get("Content-Type") != want || !strings.HasPrefix(h.Get("Content-Disposition"), "attachment") || !strings.HasPrefix(h.Get("Content-Security-Policy"), "sandbox;") {
			t.Errorf("%s has the headers %v", path, h)
		}
	}
	response, _ := c.do("GET "+apiPrefix+page+"/image", nil)
	same(c, "a page as an image", response.StatusCode, http.StatusUnsupportedMediaType)
}

func TestEndlessOutputIsCutAndInterrupted(t *testing.T) {
	c := serve(t)
	runs := c.submit("kept := 1", `for { fmt.Println(strings.Repeat("é", 500)) }`, "kept = 2")
	c.await(runs[1], func(run notebook.Snapshot) bool {
		return slices.ContainsFunc(run.Items, func(item rich.Item) bool { return item.Stream == rich.Notice })
	})
	call[any](c, "POST", "/notebook/interrupt", nil)
	endless := c.await(runs[1], isOver)
	same(c, "the states", []notebook.State{endless.State, c.await(runs[2], isOver).State}, []notebook.State{notebook.Interrupted, notebook.Skipped})
	same(c, "the items", []any{len(endless.Items), len(endless.Items[0].Text) < 1<<20}, []any{3, true})
	same(c, "the variable", c.await(c.submit("fmt.Print(kept)")[0], isOver).Items[0].Text, "1")
}

func TestScriptsKeepTheirTextAndStayInTheProject(t *testing.T) {
	const text = "#!/usr/bin/env scishell\n//sci:include lib.sci\n\n// %%\ns := `\n// %%\n`\n\n// %%\n// Only a comment.\n"
	outside := filepath.Join(t.TempDir(), "outside.sci")
	c := serve(t, "flow.sci", text, "windows.sci", "\ufeffa := 1\r\n// %%\r\nb := 2\r\n", ".hidden/a.sci", "", outside, "mine")
	same(c, "linking", os.Symlink(outside, "link.sci"), nil)
	same(c, "the scripts", get[struct{ Scripts []string }](c, "/notebook/scripts").Scripts, []string{"flow.sci", "link.sci", "windows.sci"})
	same(c, "the cells", get[notebook.Script](c, "/notebook/script?path=windows.sci").Cells, []string{"a := 1", "b := 2"})

	opened := get[notebook.Script](c, "/notebook/script?path=flow.sci")
	same(c, "the number of cells", len(opened.Cells), 3)
	same(c, "what is saved", call[notebook.Script](c, "PUT", "/notebook/script", opened).Digest, store.Sum([]byte(text)).String())
	for path, want := range map[string]int{"windows.sci": 409, "link.sci": 422, outside: 400} {
		response, _ := c.do("PUT "+apiPrefix+"/notebook/script", map[string]any{"path": path, "cells": []string{"1"}, "overwrite": want != 409})
		same(c, path, response.StatusCode, want)
	}
	same(c, "the file outside", string(must(os.ReadFile(outside))), "mine")
}
