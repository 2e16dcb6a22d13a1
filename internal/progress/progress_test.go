package progress

import (
	"bufio"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/scishell/scishell/internal/display"
)

func TestRenderKeepsTheFiguresWhenNarrow(t *testing.T) {
	state := State{Step: "align\x1b", Unit: "tasks", Done: 50, Total: 200, Running: 2, Failed: 1}
	if got, want := state.Render(61500*time.Millisecond, 79),
		`align\x1b [#####---------------] 50/200 tasks, 1 failed, 2 running, 1m1s`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if got := state.Render(0, 30); !strings.Contains(got, "50/200") || display.Width(got) > 30 {
		t.Errorf("got %s", got)
	}
}

func TestOutputErasesTheLineFirst(t *testing.T) {
	t.Setenv("TERM", "xterm")
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = screen.Close(), terminal.Close() })
	line := New(terminal)
	defer line.Clear()
	line.Update(State{Step: "align", Done: 1, Total: 2})

	seen := bufio.NewReader(screen)
	if drawn, err := seen.ReadString('K'); err != nil || !strings.Contains(drawn, "align") {
		t.Fatalf("drew %q, %v", drawn, err)
	}
	if _, err := io.WriteString(line.Writer(terminal), "hello\n"); err != nil {
		t.Fatal(err)
	}
	if rest, err := seen.ReadString('\n'); err != nil || !strings.HasSuffix(rest, erase+"hello\r\n") {
		t.Errorf("then %q, %v", rest, err)
	}
}

func TestAFileGetsNoticesAlone(t *testing.T) {
	file, err := os.Create(t.TempDir() + "/log")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	line := New(file)
	line.Update(State{Step: "align"})
	line.Notice("skipped \x1b[2J")
	line.Clear()
	if got, _ := os.ReadFile(file.Name()); string(got) != `skipped \x1b[2J`+"\n" || line.live {
		t.Errorf("got %q", got)
	}
}
