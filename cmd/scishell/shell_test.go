package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/scishell/scishell/internal/testenv"
)

const (
	ctrlC, ctrlD, ctrlR, ctrlZ = "\x03", "\x04", "\x12", "\x1a"
	arrowUp, arrowLeft         = "\x1b[A", "\x1b[D"
	endless                    = `fmt.Println("spin" + "ning"); for {}`
)

func bracketed(text string) string { return "\x1b[200~" + text + "\x1b[201~" }

func (u *terminal) write(name, text string) {
	u.t.Helper()
	check(u.t, os.WriteFile(filepath.Join(u.dir, name), []byte(text), 0o755))
}

func TestF24NonsenseGivesAShortErrorAndKeepsVariables(t *testing.T) {
	u := launch{}.shell(t)
	u.enter("kept := 40")
	u.enter("func down(n int) int { return down(n+1) + 1 }")
	for _, line := range []string{"1=1", "a:a", "down(0)", `panic("x")`, "var m map[int]int; m[1] = 1", "fmt.Println(“a”)"} {
		got := u.enter(line)
		if !regexp.MustCompile(`^cell\d+:1`).MatchString(got) || strings.Count(got, "\n") > 25 || strings.Contains(got, "goroutine") {
			t.Errorf("%s:\n%s", line, got)
		}
	}
	u.answers("kpet + 2", "cell9:1:1: undefined: kpet (did you mean kept?)", "^")
	u.answers("os.Exit(3)", "os.Exit(3) ended the cell")
	u.send(`go func() { panic("else" + "where") }()` + "\r")
	u.expect("elsewhere")
	u.answers("kept + 2", "42")
}

func TestF25HopelessInputIsRejectedAndCtrlCDropsTheRest(t *testing.T) {
	u := launch{}.shell(t)
	u.answers("()", "cell1:1:")
	u.answers("f(]", "cell2:1:")
	u.answers(`"open`, "cell3:1:")
	u.send("if true {\r")
	u.expect(`^ +\.\.\.$`)
	u.send("half" + ctrlC)
	u.answers("6 * 7", "42")
}

func TestF26AnUnrelatedValueDoesNotStopAStep(t *testing.T) {
	u := launch{}.shell(t)
	u.enter("unrelated, file, factor := make(chan func()), os.Stdin, 10")
	u.answers("sc.Parallelize([]int{1, 2}).Map(func(n int) int { return n * factor }).Collect()", "[10 20]")
}

func TestF27HugeValuesAreCutAndEndlessOutputStops(t *testing.T) {
	u := launch{}.shell(t)
	u.enter("kept := 42")
	for _, line := range []string{"make([]int, 10_000_000)", `strings.Repeat("ACGT", 1<<22)`, "make([]struct{ A, B int }, 1e6)"} {
		if got := u.answers(line, "… cut: showing"); len(got) > 4000 {
			t.Errorf("%s printed %d bytes", line, len(got))
		}
	}
	u.send(`for { fmt.Println("again") }` + "\r")
	u.expect("^again$")
	u.send(ctrlC)
	u.expect("interrupted")
	u.answers("kept", "42")

	u.enter("type stuck int")
	u.enter("func (stuck) String() string { " + endless + " }")
	u.send("stuck(1)\r")
	u.expect("^spinning")
	u.send(ctrlC)
	u.answers("kept", "42")
}

func TestEveryWayOutRestoresTheTerminal(t *testing.T) {
	signal := func(s syscall.Signal) func(*terminal) {
		return func(u *terminal) { check(u.t, u.cmd.Process.Signal(s)) }
	}
	keys := func(keys string) func(*terminal) { return func(u *terminal) { u.send(keys) } }
	inCell := func(leave func(*terminal)) func(*terminal) {
		return func(u *terminal) {
			u.send(endless + "\r")
			u.expect("^spinning")
			leave(u)
		}
	}
	for name, c := range map[string]struct {
		leave  func(*terminal)
		status int
	}{
		"Ctrl-D":               {keys(ctrlD), 0},
		"quit":                 {keys(":quit\r"), 0},
		"exit":                 {keys("exit\r"), 0},
		"after stty":           {keys("!stty raw -echo\r:quit\r"), 0},
		"SIGTERM":              {signal(syscall.SIGTERM), 143},
		"SIGHUP":               {signal(syscall.SIGHUP), 129},
		"SIGQUIT":              {signal(syscall.SIGQUIT), 131},
		"SIGTERM in a cell":    {inCell(signal(syscall.SIGTERM)), 143},
		"Ctrl-backslash in it": {inCell(keys("\x1c")), 131},
	} {
		t.Run(name, func(t *testing.T) {
			u := launch{}.shell(t)
			if u.modeIsRestored() {
				t.Fatal("the prompt did not change the terminal's mode")
			}
			c.leave(u)
			u.exits(c.status)
		})
	}
}

func TestCtrlZSuspendsWithTheTerminalRestored(t *testing.T) {
	// dash has job control, but unlike bash leaves the terminal's mode to its jobs.
	u := launch{argv: []string{testenv.Tool(t, "dash"), "-i"}, env: []string{"PS1=job> ", "ENV="}}.start(t)
	u.expect("job>$")
	u.send("scishell\r")
	u.prompt()
	u.send("6 *")
	u.expect(`6 \*$`)
	u.send(ctrlZ)
	u.expect(`Stopped.*\njob>$`)
	if !u.modeIsRestored() {
		t.Error("the terminal was left raw")
	}
	u.send("fg\r")
	u.expect(`scishell\nsci\[1\]> 6 \*$`)
	u.send(" 7\r")
	u.expect("^42$")
	u.prompt()
	u.send(ctrlD)
	u.expect(`job>\z`)
}

func TestASessionLeavesNoMountOrProcess(t *testing.T) {
	testenv.FUSE(t)
	u := launch{env: []string{"SCISHELL_MOUNT=fuse"}}.shell(t)
	u.write("a.txt", "one\nthree\n")
	u.enter("type Word struct { Text string; Size int }")
	u.enter(`words := sc.Files("*.txt").Run("sort {{file}} > out").Lines("out").Map(func(s string) Word { return Word{s, len(s)} }).Cache()`)
	u.answers("words", "not computed")
	u.answers("words.Filter(func(w Word) bool { return w.Size > 3 }).Collect()", "#  Text   Size", "0  three     5")
	u.answers(":datasets", "computed, cached")
	u.answers(`sc.Files("*.txt").First()`, "file group a", "a.txt  10 B")
	u.answers(":mount results", "results are in")
	u.answers("!cat results/last/*/a/out", "one\nthree")

	mounted := func() bool {
		mounts, err := os.ReadFile("/proc/self/mounts")
		check(t, err)
		return strings.Contains(string(mounts), u.dir)
	}
	if !mounted() {
		t.Fatal("nothing was mounted")
	}
	u.send(ctrlD)
	u.exits(0)
	if mounted() {
		t.Error("a mount is left")
	}
	u.until("the end of all its processes", func() bool { return len(processesOf(u.dir)) == 0 })
}

// processesOf finds the processes that have inherited the workspace in dir.
func processesOf(dir string) (found []string) {
	paths, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range paths {
		if environment, _ := os.ReadFile(path); strings.Contains(string(environment), "SCISHELL_WORKSPACE="+dir) {
			found = append(found, path)
		}
	}
	return found
}

const pastedScript = "type P struct {\n\tName string\n}\n\n// %%\nrows := `a\tb\n\tc}`\nfunc size() int {\n\treturn len(rows)\n}\n" +
	"// %%\nn := sc.Parallelize([]int{size()}).\n\tFirst()\nfmt.Printf(\"%q %d\\n\", rows, n)\n"

func TestPastes(t *testing.T) {
	for name, keys := range map[string]string{
		"bracketed": bracketed(strings.ReplaceAll(pastedScript, "\n", "\r")) + "\r",
		"bare":      strings.ReplaceAll(pastedScript, "\n", "\r"),
		"CRLF":      bracketed(strings.ReplaceAll(pastedScript, "\n", "\r\n")) + "\r",
	} {
		t.Run(name, func(t *testing.T) {
			u := launch{}.shell(t)
			u.send(keys)
			u.expect(`^"a\\tb\\n\\tc}" 7$`)
			if text := u.text(); regexp.MustCompile(`cell\d+:`).MatchString(text) {
				t.Errorf("a cell failed:\n%s", text)
			}
		})
	}
}

func TestNoPartOfAPastedBlockRunsIfItHasAMistake(t *testing.T) {
	u := launch{}.shell(t)
	u.send("if false {\r\tx = = 1\r\tfmt.Println(\"r\" + \"an\")\r}\r6 * 7\r")
	u.expect("^42$")
	if text := u.text(); strings.Contains(text, "\nran") || !strings.Contains(text, "cell1:2:") {
		t.Error(text)
	}
}

func TestNothingTypedAheadIsLost(t *testing.T) {
	u := launch{}.start(t)
	keys := "sum := 0; time.Sleep(200 * time.Millisecond)\r"
	for i := 1; i <= 150; i++ { // more than the terminal's own buffer holds
		keys += "sum += " + strconv.Itoa(i) + " // " + strings.Repeat("é", 20) + "\r"
	}
	u.send(keys + "sum\r" + ctrlD)
	u.expect("^11325$")
	u.exits(0)
}

func TestHistoryLastsAndIsSearched(t *testing.T) {
	first := launch{}.shell(t)
	first.enter("for i := range 2 {\rfmt.Println(\"turn\", i)\r}")
	first.enter("1000 + 1")
	first.send(ctrlD)
	first.exits(0)

	u := launch{dir: first.dir}.shell(t)
	u.answers(arrowUp+"0", "1010")
	u.send(ctrlR + "turn")
	u.expect("^search: turn$")
	u.send("\r")
	u.expect("^turn 0\nturn 1$")
}

func TestCompletion(t *testing.T) {
	u := launch{}.shell(t)
	u.write("genes.txt", "a\n")
	u.enter("type Tree struct { Gene string; Taxa int }")
	u.enter(`trees := sc.Parallelize([]Tree{{"g", 3}})`)
	for _, step := range [][2]string{
		{"trees.KeyB\t", `trees\.KeyBy$`},
		{"(", `^KeyBy\(\w+ func\(Tree\) K\)`},
		{"func(t Tree) int { return t.T\t", `t\.Taxa$`},
		{" }).ReduceB\t", `\.ReduceByKey$`},
		{ctrlC + "sc.Files(\"ge\t", `"genes\.txt`},
		{"\").Run(\"cat {{na\t", `\{\{name\}\}`},
		{ctrlC + ":d\t", `^ +:datasets +list the datasets$`},
	} {
		u.send(step[0])
		u.expect(step[1])
	}
}

func TestWideCharactersInANarrowWindowThatGrows(t *testing.T) {
	u := launch{columns: 21}.shell(t)
	u.send(`"日本語日本語日本"`)
	u.expect(`^sci\[1\]> "日本語日本\n語日本"$`)
	u.send(strings.Repeat(arrowLeft, 4) + "\x7fx")
	u.expect(`^sci\[1\]> "日本語日x語\n日本"$`)
	u.resize(60)
	u.expect(`^sci\[1\]> "日本語日x語日本"\z`)
	if text := u.text(); strings.Count(text, "sci[1]>") != 1 {
		t.Errorf("the prompt was repeated:\n%s", text)
	}
}

func TestColourOnlyWhereItIsWanted(t *testing.T) {
	colour, anySequence := regexp.MustCompile("\x1b\\[[0-9;]*m"), regexp.MustCompile("\x1b")
	for _, c := range []struct {
		env     string
		pattern *regexp.Regexp
		found   bool
	}{{"NO_COLOR=", colour, true}, {"NO_COLOR=1", colour, false}, {"TERM=dumb", anySequence, false}} {
		u := launch{env: []string{c.env}}.shell(t)
		u.send("func f() int {\r")
		u.expect(`\.\.\.$`)
		u.send(ctrlC)
		u.enter("func f() int {\rreturn 42\r}")
		u.answers("f()", "42")
		u.answers(`fmt.Print("unfinished")`, "unfinished")
		u.send(ctrlD)
		u.exits(0)
		if c.pattern.MatchString(u.bytes()) != c.found {
			t.Errorf("%s: %q", c.env, u.bytes())
		}
	}
}

func TestCommands(t *testing.T) {
	u := launch{env: []string{"VISUAL=sed -i s/20/21/", "SHELL=sh"}}.shell(t)
	u.write("lib.sci", "base := 2\n// %%\nfunc twice(n int) int { return base * n }\n")
	u.answers(":help", ":datasets", "Ctrl-R")
	u.answers(":lod x", "did you mean :load?")
	u.enter(":load lib.sci")
	u.answers("twice(20)", "40")
	u.answers(":edit", "42")
	u.answers("broken()", "undefined")
	u.answers(":vars", "base  int", " 2")
	u.answers(":type twice", "func(n int) int")
	u.answers(":doc Map", "func Map[")
	u.answers(":time fmt.Println(twice(4))", "8", "took ")
	u.answers(":set compile never", "compile is never")
	u.answers(":set provenance off", "--provenance")
	u.answers("!echo $((6 * 7)); exit 3", "42", "exit status 3")
	u.answers(":save lib.sci", ":save -f lib.sci")
	u.answers(":save mine.sci", "saved 5 cells")
	if got := u.enter("!scishell run mine.sci"); got != "8" {
		t.Errorf("the saved script printed %q", got)
	}
}

func TestInterruptedScripts(t *testing.T) {
	for name, c := range map[string]struct {
		script, started string
		signal          syscall.Signal
	}{
		"loop":    {endless, "spinning", syscall.SIGINT},
		"program": {`sc.Files("*.sci").Run("sleep 3600").Count()`, "1 running", syscall.SIGINT},
		"SIGTERM": {`sc.Files("*.sci").Run("sleep 3600").Count()`, "1 running", syscall.SIGTERM},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			check(t, os.WriteFile(filepath.Join(dir, "s.sci"), []byte(c.script+"\n// %%\nfmt.Println(`went on`)"), 0o644))
			u := launch{dir: dir, argv: []string{"scishell", "run", "--keep-going", "s.sci"}}.start(t)
			u.expect(c.started)
			check(t, u.cmd.Process.Signal(c.signal))
			u.exits(statusSignal + int(c.signal))
			u.until("the end of all its processes", func() bool { return len(processesOf(dir)) == 0 })
			if strings.Contains(u.text(), "went on") {
				t.Error("the next cell ran")
			}
		})
	}
}

func TestASecondInterruptDoesNotWait(t *testing.T) {
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "s.sci"), []byte(`for { fmt.Println("again") }`), 0o644))
	// A pipe that is full and never read holds the script where no interrupt reaches it.
	unread, full, err := os.Pipe()
	check(t, err)
	defer func() { _, _ = unread.Close(), full.Close() }()
	cmd := exec.Command("scishell", "run", "--workspace", ".scishell", "s.sci")
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, full, full
	check(t, cmd.Start())
	for space := []unix.PollFd{{Fd: int32(full.Fd()), Events: unix.POLLOUT}}; ; time.Sleep(10 * time.Millisecond) {
		if n, err := unix.Poll(space, 0); err == nil && n == 0 {
			break
		}
	}
	killer := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
	defer killer.Stop()
	go func() {
		for cmd.Process.Signal(syscall.SIGINT) == nil {
			time.Sleep(100 * time.Millisecond)
		}
	}()
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 130 {
		t.Errorf("it ended with %v", cmd.ProcessState)
	}
}

func TestDebugOpensTheFailedTasksFolder(t *testing.T) {
	u := launch{}.shell(t)
	u.write("a.txt", "left behind\n")
	u.answers(":debug", "no task has failed")
	u.answers(`sc.Files("*.txt").Run("cat {{file}}; echo $WHO; false", Env("WHO", "me")).Count()`, ":debug")
	u.send(":debug\r")
	u.expect(`^debug a.$`)
	u.send(arrowUp + "\r")
	u.expect(`false\nleft behind\nme$`)
	u.send("exit\r")
	u.answers("6 * 7", "42")
}

func TestOutputFromTheBackgroundLeavesThePromptWhole(t *testing.T) {
	u := launch{}.shell(t)
	u.enter(`go func() { for _, err := os.Stat("now"); err != nil; _, err = os.Stat("now") { time.Sleep(1e7) }; fmt.Println("news") }()`)
	u.send("half")
	u.expect("half$")
	u.write("now", "")
	u.expect(`\(\)\nnews\nsci\[2\]> half\z`)
}

func TestAnInterruptedReadGivesTheKeysBack(t *testing.T) {
	u := launch{}.shell(t)
	const ask = `fmt.Println("na" + "me?"); bufio.NewReader(os.Stdin).ReadString('\n')` + "\r"
	u.send(ask)
	u.expect(`^name\?\z`)
	u.send(ctrlC)
	u.answers("40 + 2", "42")
	u.send(ask)
	u.expect(`^name\?\z`)
	u.send("Ada\r")
	u.expect(`^"Ada\\n"$`)
}

func TestLeavingWaitsForASaveUntilCtrlC(t *testing.T) {
	u := launch{}.shell(t)
	u.enter(`sc.Parallelize([]int{1}).ToFile("n").Run("sleep 3600").SaveFilesAtAsync("out")`)
	u.send(ctrlD)
	u.expect("waiting for a save")
	u.send(ctrlC)
	u.exits(130)
}
