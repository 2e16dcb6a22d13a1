package main

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// TestViewerInChromium runs frontend/test against this program, with the pages that it embeds.
func TestViewerInChromium(t *testing.T) {
	for _, tool := range []string{"npm", "chromium", "mafft", "fasttree"} {
		testenv.Tool(t, tool)
	}
	npm := exec.CommandContext(t.Context(), "npm", "test")
	npm.Dir = filepath.Join(testenv.Root(), "frontend")
	if _, err := os.Stat(filepath.Join(npm.Dir, "node_modules")); err != nil {
		testenv.Missing(t, "the browser tests need `npm ci` in frontend")
	}
	if printed, err := npm.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, printed)
	}
}

func TestViewSharesTheShellsSession(t *testing.T) {
	t.Setenv("DISPLAY", "") // so that no browser opens
	t.Setenv("WAYLAND_DISPLAY", "")
	u := launch{}.shell(t)
	u.resize(200)
	u.enter("typed := 20")
	link := regexp.MustCompile(`(http://[\d.:]+)/\?token=(\w+)`).FindStringSubmatch(u.enter(":view"))
	if link == nil {
		t.Fatalf("there is no link in:\n%s", u.text())
	}
	ask := func(method, path, body string) string {
		request, err := http.NewRequestWithContext(t.Context(), method, link[1]+"/api/v1/notebook"+path+"?token="+link[2], strings.NewReader(body))
		check(t, err)
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		defer func() { _ = response.Body.Close() }()
		answer, err := io.ReadAll(response.Body)
		check(t, err)
		return string(answer)
	}
	run := "/runs/" + regexp.MustCompile(`"id":"(\w+)"`).FindStringSubmatch(ask("POST", "/runs", `{"cells": ["drawn := typed + 1\n111 * drawn"]}`))[1]
	u.until("the notebook's cell to end", func() bool { return strings.Contains(ask("GET", run, ""), `"state":"done"`) })
	wantParts(t, ask("GET", run, ""), `"text":"2331\n"`)
	wantParts(t, ask("POST", "/restart", ""), "shares the terminal's session")
	u.answers("2 * drawn", "42")
	if strings.Contains(u.text(), "\n2331") {
		t.Errorf("the notebook's output reached the terminal:\n%s", u.text())
	}
	u.send(ctrlD)
	u.exits(0)
}

func TestThePageOfTheViewersAPI(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "curl")
	p := newProject(t, "NO_PROXY=127.0.0.1")
	p.output("")
	u := launch{dir: p.dir, argv: strings.Fields("scishell view --token secret --no-browser --addr 127.0.0.1:0")}.start(t)
	u.expect(`token=secret`)
	address := regexp.MustCompile(`http://[\d.:]+`).FindString(u.text())
	wantParts(t, p.follow("docs/viewer-api.md", "http://127.0.0.1:8000", address), p.lastID())
}
