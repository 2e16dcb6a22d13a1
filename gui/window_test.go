//go:build desktop

package gui

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/wailsapp/wails/v2/pkg/runtime"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/server/view"
	"github.com/scishell/scishell/session"
	"github.com/scishell/scishell/session/script"
)

// onMain takes what must run on the main thread, as a window does.
var onMain = make(chan func())

func TestMain(m *testing.M) {
	go func() { os.Exit(m.Run()) }()
	for do := range onMain {
		do()
	}
}

// helpers is the JavaScript with which a test waits for elements.
const helpers = `const all = (selector) => [...document.querySelectorAll(selector)];
const find = async (selector) => {
	while (!all(selector)[0]) await new Promise((resolve) => setTimeout(resolve, 50));
	return all(selector)[0];
};`

func TestTheWindow(t *testing.T) {
	for _, variable := range []string{"XDG_DATA_HOME", "XDG_CACHE_HOME"} { // where WebKit keeps the pages' storage
		t.Setenv(variable, t.TempDir())
	}
	t.Chdir(t.TempDir())
	configure := func(workspace string) (view.Config, error) {
		s, err := settings.Resolve(".", map[string]string{"workspace": filepath.Join(filepath.Dir(workspace), ".scishell")})
		return view.Config{Session: session.Config{Settings: s, Stdout: os.Stdout, Stderr: os.Stderr}}, err
	}
	config, err := configure("")
	if err != nil {
		t.Fatal(err)
	}
	flow := `sc.Parallelize([]int{1, 2, 3}).Named("numbers").Filter(func(n int) bool { return n != 2 }).Named("odd").Count()`
	if status, err := session.RunScript(t.Context(), config.Session, []script.Cell{{Source: flow}}, false); status != 0 || err != nil {
		t.Fatal(status, err)
	}

	ctx, closeWindow := context.WithCancel(context.Background())
	d, loaded, closed := &desk{configure: configure}, make(chan bool, 8), make(chan error, 1)
	onMain <- func() { closed <- d.run(ctx, func() { loaded <- true }) }
	defer func() {
		closeWindow()
		if err := <-closed; err != nil {
			t.Error(err)
		}
	}()
	expect := func(want, code string) {
		t.Helper()
		answers := make(chan string, 1)
		runtime.EventsOnce(d.window, "answer", func(data ...any) { answers <- fmt.Sprint(data...) })
		runtime.WindowExecJS(d.window, `(async () => {`+helpers+code+`})().catch(String).then((answer) => runtime.EventsEmit("answer", answer))`)
		select {
		case got := <-answers:
			if got != want {
				t.Errorf("got %q, want %q, from %s", got, want, code)
			}
		case <-time.After(time.Minute):
			t.Fatalf("no answer came from %s", code)
		}
	}

	<-loaded
	expect("numbers: 3 records, odd: 2 records, 1 link", `(await find("a[data-row]")).click(); await find(".step-card"); await find(".link");
		const cards = all(".step-card").map((card) => card.querySelector("b").textContent + ": " + card.querySelector(".card-foot").textContent);
		return cards.join(", ") + ", " + all(".link").length + " link"`)
	expect("42\n", `location.hash = "#/notebook"; (await find(".cm-content")).focus();
		document.execCommand("insertText", false, "fmt.Println(6 * 7)"); await find(".page-header .badge");
		(await find("[aria-label='Run this cell']")).click(); await find(".cell[data-state=done]");
		return (await find(".printed")).textContent`)

	// WebKit sets handlers for signals, among them the one that Go turns into a panic.
	expect("true", `(await find(".cm-content")).focus();
		document.execCommand("insertText", false, "; var p *big.Int; p.SetInt64(1)"); await find(".cell-status");
		await new Promise((resolve) => setTimeout(resolve, 100)); (await find("[aria-label='Run this cell']")).click();
		return (await find(".cell .alert")).textContent.includes("nil pointer")`)

	other := t.TempDir()
	if err := d.moveTo(other); err != nil {
		t.Fatal(err)
	}
	<-loaded
	expect("Nothing has run here yet in "+other, `return (await find(".empty h2")).textContent + " in " + (await find(".workspace[title]")).title.replace("/.scishell", "")`)
}
