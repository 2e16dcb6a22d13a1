package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

// project is a user's folder, in which a test runs the program.
type project struct {
	t   *testing.T
	dir string
	env []string
}

func newProject(t *testing.T, env ...string) *project {
	dir := t.TempDir()
	return &project{t: t, dir: dir, env: append(env, "SCISHELL_WORKSPACE="+filepath.Join(dir, ".scishell"))}
}

// inBothMounts runs a test under FUSE and in plain folders.
func inBothMounts(t *testing.T, test func(t *testing.T, p *project)) {
	for _, mode := range []string{"fuse", "dir"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			if mode == "fuse" {
				testenv.FUSE(t)
			}
			test(t, newProject(t, "SCISHELL_MOUNT="+mode))
		})
	}
}

func (p *project) path(name string) string { return filepath.Join(p.dir, name) }

// write makes files, given as path and content in turn. One that starts with #! is executable.
func (p *project) write(files ...string) {
	p.t.Helper()
	for i := 0; i < len(files); i += 2 {
		mode := os.FileMode(0o644)
		if strings.HasPrefix(files[i+1], "#!") {
			mode = 0o755
		}
		path := p.path(files[i])
		p.must(os.MkdirAll(filepath.Dir(path), 0o755))
		p.must(os.WriteFile(path, []byte(files[i+1]), mode))
	}
}

func (p *project) read(name string) string {
	p.t.Helper()
	data, err := os.ReadFile(p.path(name))
	p.must(err)
	return string(data)
}

func (p *project) copyIn(from, to string) {
	p.t.Helper()
	p.must(os.CopyFS(p.path(to), os.DirFS(from)))
}

func (p *project) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *project) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = p.dir, append(os.Environ(), p.env...)
	return cmd
}

// outcome is how a command ended.
type outcome struct {
	status         int
	stdout, stderr string
}

func (p *project) finish(cmd *exec.Cmd) outcome {
	p.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	var exit *exec.ExitError
	if err := cmd.Run(); !errors.As(err, &exit) {
		p.must(err)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// succeed runs a program that must succeed, and returns what it printed.
func (p *project) succeed(name string, args ...string) string {
	p.t.Helper()
	got := p.finish(p.command(name, args...))
	if got.status != 0 {
		p.t.Fatalf("%s %s: exit status %d\n%s%s", name, strings.Join(args, " "), got.status, got.stdout, got.stderr)
	}
	return got.stdout
}

// scishell runs a command that must succeed, and returns what it printed.
func (p *project) scishell(args ...string) string {
	p.t.Helper()
	return p.succeed("scishell", args...)
}

// run runs a script, whatever comes of it.
func (p *project) run(script string, flags ...string) outcome {
	p.t.Helper()
	p.write("flow.sci", script)
	return p.finish(p.command("scishell", append([]string{"run", "flow.sci"}, flags...)...))
}

// output runs a script that must succeed.
func (p *project) output(script string, flags ...string) string {
	p.t.Helper()
	p.write("flow.sci", script)
	return p.scishell(append([]string{"run", "flow.sci"}, flags...)...)
}

// explanation is the part of `why --json` that is promised.
type explanation struct {
	Sources []source
	Steps   []struct{ Op, Name, Command string }
}

type source struct {
	Path string
	Line int
}

func (p *project) why(target string) (e explanation) {
	p.t.Helper()
	p.must(json.Unmarshal([]byte(p.scishell("why", "--json", target)), &e))
	return e
}

func (e explanation) commands() (commands []string) {
	for _, step := range e.Steps {
		if step.Command != "" {
			commands = append(commands, step.Command)
		}
	}
	return commands
}

// ran returns the groups for which the last session really started a program, sorted.
func (p *project) ran() (groups []string) {
	p.t.Helper()
	var log struct {
		Tasks []struct{ Group, State string }
	}
	p.must(json.Unmarshal([]byte(p.scishell("log", "last", "--json")), &log))
	for _, task := range log.Tasks {
		if task.State != "reused" {
			groups = append(groups, task.Group)
		}
	}
	slices.Sort(groups)
	return groups
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func wantSame[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}
