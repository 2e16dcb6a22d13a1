package main

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
)

// This file has ways to see what a run did that do not take scishell's word for it.

// longestWait bounds every wait for a condition. Only a failing test waits this long.
const longestWait = 2 * time.Minute

// witnessed is inBothMounts in parallel with other tests, and with a folder $SEEN outside the
// project. Programs note their start with `echo WORD >> $SEEN/starts`.
func witnessed(t *testing.T, test func(t *testing.T, p *project)) {
	t.Parallel()
	inBothMounts(t, func(t *testing.T, p *project) { test(t, p.withWitness()) })
}

func (p *project) withWitness() *project {
	p.env = append(p.env, "SEEN="+p.t.TempDir(), "SCISHELL_WORKERS=2", "SCISHELL_COMPILE=never", "LC_ALL=C")
	return p
}

func (p *project) variable(name string) (value string) {
	for _, pair := range p.env {
		if rest, ok := strings.CutPrefix(pair, name+"="); ok {
			value = rest
		}
	}
	return value
}

func (p *project) seen(name string) string { return filepath.Join(p.variable("SEEN"), name) }

// raise makes `[ -d $SEEN/name ]` true. A folder, unlike a file, is in no task's key.
func (p *project) raise(name string) { p.must(os.Mkdir(p.seen(name), 0o755)) }

// started returns the words that programs have noted since it was last called, sorted.
func (p *project) started() []string {
	data, _ := os.ReadFile(p.seen("starts"))
	_ = os.Remove(p.seen("starts"))
	return slices.Sorted(slices.Values(strings.Fields(string(data))))
}

// expect runs a script that must succeed, print exactly printed, and start just the programs that note words.
func (p *project) expect(what, script, printed, words string, flags ...string) {
	p.t.Helper()
	wantSame(p.t, what+": output", []string{p.output(script, flags...)}, printed)
	wantSame(p.t, what+": started", p.started(), strings.Fields(words)...)
}

// fail runs a script that must fail, and returns its message, which must have all the parts.
func (p *project) fail(script string, parts ...string) string {
	p.t.Helper()
	got := p.run(script)
	if got.status != statusFailed {
		p.t.Errorf("exit status %d from:\n%s\n%s%s", got.status, script, got.stdout, got.stderr)
	}
	wantParts(p.t, got.stderr, parts...)
	return got.stderr
}

type loggedTask struct {
	Step, Group, State, Reason, Folder string
	Attempts                           int
}

func (p *project) lastTasks() []loggedTask {
	p.t.Helper()
	var log struct{ Tasks []loggedTask }
	p.must(json.Unmarshal([]byte(p.scishell("log", "last", "--json")), &log))
	return log.Tasks
}

// files returns the content of all files below a folder, by path. A link gives "-> TARGET".
func (p *project) files(folder string) map[string]string {
	p.t.Helper()
	all := map[string]string{}
	if !p.has(folder) {
		return all
	}
	p.must(filepath.WalkDir(p.path(folder), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		name, _ := filepath.Rel(p.path(folder), path)
		if target, err := os.Readlink(path); err == nil {
			all[name] = "-> " + target
		} else {
			all[name] = p.read(filepath.Join(folder, name))
		}
		return nil
	}))
	return all
}

func (p *project) has(name string) bool {
	_, err := os.Lstat(p.path(name))
	return err == nil
}

func (p *project) wantFiles(folder string, want map[string]string) {
	p.t.Helper()
	got := p.files(folder)
	for name, text := range want {
		if found, ok := got[name]; !ok || found != text {
			p.t.Errorf("%s/%s (there: %t) has %d bytes %.60q, want %d bytes %.60q", folder, name, ok, len(found), found, len(text), text)
		}
		delete(got, name)
	}
	for name := range got {
		p.t.Errorf("%s has %q too", folder, name)
	}
}

// holding returns the files of the workspace that contain a text.
func (p *project) holding(text string) (paths []string) {
	for name, content := range p.files(".scishell") {
		if strings.Contains(content, text) {
			paths = append(paths, name)
		}
	}
	return paths
}

func (p *project) until(what string, holds func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(longestWait); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("waited in vain for %s", what)
		}
	}
}

// running is a script at work, in a process group of its own as under a terminal.
type running struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func (p *project) start(script string, flags ...string) *running {
	p.t.Helper()
	p.write("flow.sci", script)
	r := &running{Cmd: p.command("scishell", append([]string{"run", "flow.sci"}, flags...)...)}
	r.Stdout, r.Stderr, r.SysProcAttr = &r.stdout, &r.stderr, &syscall.SysProcAttr{Setpgid: true}
	p.must(r.Start())
	p.t.Cleanup(func() { _ = r.Process.Kill() })
	return r
}

func (r *running) wait() outcome {
	defer time.AfterFunc(longestWait, func() { _ = r.Process.Signal(syscall.SIGQUIT) }).Stop() // shows where it hangs
	_ = r.Wait()
	return outcome{r.ProcessState.ExitCode(), r.stdout.String(), r.stderr.String()}
}

// stop signals the whole group, as a terminal does.
func (r *running) stop(signal syscall.Signal) outcome {
	_ = syscall.Kill(-r.Process.Pid, signal)
	return r.wait()
}

// awaitFlags waits until programs have done `mkdir $SEEN/NAME` for each name.
func (p *project) awaitFlags(names ...string) {
	p.t.Helper()
	for _, name := range names {
		p.until(name, func() bool { _, err := os.Stat(p.seen(name)); return err == nil })
	}
}

func (p *project) mounted() bool {
	mounts, err := os.ReadFile("/proc/self/mounts")
	p.must(err)
	return strings.Contains(string(mounts), p.path(".scishell"))
}

// awaitQuiet waits until no process or mount of the project is left. Locks end with their processes.
func (p *project) awaitQuiet() {
	p.t.Helper()
	p.until("the end of all processes", func() bool { return len(processesOf(p.dir)) == 0 })
	if p.mounted() {
		p.t.Error("a mount is left")
	}
}

// wantSound asks both verify and git.
func (p *project) wantSound() {
	p.t.Helper()
	p.scishell("verify")
	if p.has(".scishell/repo.git") {
		p.succeed(testenv.Tool(p.t, "git"), "--git-dir", ".scishell/repo.git", "fsck", "--strict")
	}
}

// wantNoScraps checks that nothing is left of what only a running session needs.
func (p *project) wantNoScraps() {
	p.t.Helper()
	for _, pattern := range []string{"tmp/*", "store/tmp/*", "store/leases/*", "repo.git/*.lock", "repo.git/refs/heads/*.lock"} {
		if left, _ := filepath.Glob(p.path(".scishell/" + pattern)); len(left) > 0 {
			p.t.Errorf("left behind: %q", left)
		}
	}
}
