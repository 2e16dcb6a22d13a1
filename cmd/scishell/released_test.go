package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/workspace/export"
)

func TestReleasedCommandsAreKept(t *testing.T) {
	lines := commandLines(rootCommand())
	for _, format := range export.Names() {
		lines = append(lines, "scishell export --format "+format)
	}
	for _, setting := range append(settings.All(), settings.OfServer()...) {
		lines = append(lines, "setting "+setting.Name, "variable "+setting.Variable())
		for _, choice := range setting.Choices {
			lines = append(lines, "setting "+setting.Name+" = "+choice)
		}
	}
	testenv.KeepsNames(t, "commands.txt", lines)
}

func commandLines(cmd *cobra.Command) []string {
	lines := []string{cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		value := " VALUE"
		if flag.NoOptDefVal != "" {
			value = ""
		}
		if lines = append(lines, cmd.CommandPath()+" --"+flag.Name+value); flag.Shorthand != "" {
			lines = append(lines, cmd.CommandPath()+" -"+flag.Shorthand+" is --"+flag.Name)
		}
	})
	for _, below := range cmd.Commands() {
		if below.IsAvailableCommand() {
			lines = append(lines, commandLines(below)...)
		}
	}
	return lines
}

// questions are asked of a release's workspace when it is recorded. Every later release must give
// the same answers, to which it may add fields.
var questions = [][]string{
	{"log", "first"}, {"log", "second"}, {"log", "first", "ids:lake"},
	{"why", "out/lake/lake.ids"}, {"why", "out/long.txt:1"}, {"why", "out/depths.csv:2"}, {"why", "out/depths.svg"},
	{"impact", "data/soil.fasta"}, {"diff", "first", "second"},
	{"sql", "SELECT * FROM lengths"}, {"sql", "SELECT * FROM long"},
	{"sql", "SELECT * FROM sessions WHERE name = 'first'"},
	{"sql", "--session", "first", "SELECT * FROM cells ORDER BY number LIMIT 1"},
	{"sql", "--session", "first", "SELECT * FROM datasets ORDER BY number LIMIT 2"},
	{"sql", "--session", "first", "SELECT * FROM tasks ORDER BY command"},
	{"sql", "--session", "first", "SELECT * FROM task_files ORDER BY path"},
	{"sql", "--session", "first", "SELECT * FROM files WHERE path LIKE 'out/%' ORDER BY path"},
	{"sql", "--session", "first", "SELECT * FROM records WHERE dataset = 2"},
	{"sql", "--session", "first", "SELECT * FROM lineage WHERE dataset = 2"},
}

// The time zone is part of the key of a persisted dataset, and jobs must not expire with the years.
var timeless = []string{"TZ=UTC", "SCISHELL_JOB_EXPIRY=200y", "SCISHELL_COMPILE=never", "SCISHELL_MOUNT=dir"}

func TestReleasedWorkspacesOpen(t *testing.T) {
	testenv.Tool(t, "tar")
	testenv.Tool(t, "git")
	if dir := testenv.NewRelease(t); dir != "" {
		recordRelease(t, dir)
	}
	t.Parallel()
	for _, archive := range testenv.Released(t, "project.tar.gz") {
		release := filepath.Dir(archive)
		for name, check := range map[string]func(*project, string){
			"answers": checkAnswers, "files": checkFiles, "replay": checkReplay, "reuse": checkReuse, "jobs": checkJobs,
		} {
			t.Run(filepath.Base(release)+"/"+name, func(t *testing.T) { check(unpackRelease(t, release), release) })
		}
	}
}

func unpackRelease(t *testing.T, release string) *project {
	p := newProject(t, timeless...)
	p.succeed("tar", "-xzf", filepath.Join(release, "project.tar.gz"))
	return p
}

func (p *project) answer(question []string) (answer any) {
	p.t.Helper()
	got := p.try(append([]string{question[0], "--json"}, question[1:]...)...)
	if err := json.Unmarshal([]byte(strings.ReplaceAll(got.stdout, p.dir, "PROJECT")), &answer); err != nil {
		p.t.Fatalf("%q: %v\n%s", question, err, got.stderr)
	}
	return answer
}

// exchange is a line of a release's answers.jsonl.
type exchange struct {
	Question []string `json:"question"`
	Answer   any      `json:"answer"`
}

func checkAnswers(p *project, release string) {
	recorded, err := os.ReadFile(filepath.Join(release, "answers.jsonl"))
	p.must(err)
	for line := range strings.Lines(string(recorded)) {
		var then exchange
		p.must(json.Unmarshal([]byte(line), &then))
		wantWithin(p.t, strings.Join(then.Question, " ")+": ", then.Answer, p.answer(then.Question))
	}
	// These hold whatever was recorded.
	wantSame(p.t, "sources of a file", p.why("out/lake/lake.ids").Sources, source{"data/lake.fasta", 0})
	wantSame(p.t, "sources of a sum", p.why("out/depths.csv:2").Sources, source{"data/visits.csv", 2}, source{"data/visits.csv", 4})
	wantParts(p.t, p.scishell("sql", "--csv", "SELECT ID, Bases FROM lengths"), "a,7\nb,4\nc,4\n")
	wantParts(p.t, p.try("diff", "first", "second").stdout, "least", "out/long.txt")
}

// wantWithin checks that two values of JSON are equal, but for fields that only got has.
func wantWithin(t *testing.T, place string, want, got any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		if got, ok := got.(map[string]any); ok {
			for key := range want {
				if _, has := got[key]; !has {
					t.Errorf("%s.%s is gone", place, key)
					continue
				}
				wantWithin(t, place+"."+key, want[key], got[key])
			}
			return
		}
	case []any:
		if got, ok := got.([]any); ok && len(got) == len(want) {
			for i := range want {
				wantWithin(t, fmt.Sprintf("%s[%d]", place, i), want[i], got[i])
			}
			return
		}
	default:
		if want == got {
			return
		}
	}
	t.Errorf("%s is %v, and was %v", place, got, want)
}

func checkFiles(p *project, _ string) {
	p.scishell("verify")
	p.scishell("gc")
	p.scishell("verify")
	p.scishell("checkout", "first", "results")
	inHistory := p.succeed("git", "--git-dir", ".scishell/repo.git", "show", "HEAD:ids/lake/lake.ids")
	wantSame(p.t, "lake.ids", []string{p.read("results/ids/lake/lake.ids"), inHistory}, "a\nb\n", "a\nb\n")
	wantParts(p.t, p.scishell("export", "first", "--format", "script"), "type Length struct")
}

func checkReplay(p *project, release string) {
	p.must(os.RemoveAll(p.path("data")))
	p.scishell("replay", "first")
	p.scishell("replay", "second")
	elsewhere := newProject(p.t, timeless...)
	elsewhere.scishell("replay", filepath.Join(release, "study.bundle"))
}

func checkReuse(p *project, _ string) {
	wantParts(p.t, p.scishell("module", "study.sci", "--dry-run", "Depths"), "Visits: up to date", "Depths: up to date")
	wantParts(p.t, p.scishell("run", "study.sci"), "3 are long")
	wantSame(p.t, "tasks run", p.ran())
	wantSame(p.t, "the persisted dataset's source", p.why("out/long.txt:3").Sources, source{"data/soil.fasta", 1})
	reused := p.scishell("sql", "--csv", "--session", "last", "SELECT name FROM datasets WHERE reused_session IS NOT NULL")
	wantParts(p.t, reused, "lengths\n", "Depths\n")
}

func checkJobs(p *project, _ string) {
	s := p.serve("--context", "c")
	var jobs []jobReply
	p.must(json.Unmarshal([]byte(s.want(200, "GET /jobs", "").text), &jobs))
	if len(jobs) != 1 {
		p.t.Fatalf("the jobs are %v", jobs)
	}
	s.want(200, "GET /jobs/"+jobs[0].JobID, "", `"hello lake"`)
	wantSame(p.t, "a new job of the old application", []string{s.result("Greet", "site = soil")}, `"hello soil"`)
}

// recordingPlace is where a release's project runs. It goes on record, so it says nothing of the machine.
const recordingPlace = "/tmp/scishell-release"

func recordRelease(t *testing.T, release string) {
	p := &project{t: t, dir: recordingPlace, env: append([]string{"SCISHELL_WORKSPACE=" + recordingPlace + "/.scishell"}, timeless...)}
	p.must(os.Mkdir(p.dir, 0o755))
	defer func() { p.must(os.RemoveAll(p.dir)) }()
	p.copyIn(testenv.ReleaseData("project"), ".")

	s := p.serveApp(`func Greet(c Config) any { return "hello " + c.String("site") }`)
	s.result("Greet", "site = lake")
	p.must(s.cmd.Process.Signal(syscall.SIGTERM))
	if err := s.cmd.Wait(); !errors.As(err, new(*exec.ExitError)) {
		p.must(err)
	}
	p.scishell("run", "study.sci", "--name", "first")
	p.scishell("run", "study.sci", "--name", "second", "-p", "least=5")
	p.succeed("tar", "--sort=name", "--owner=0", "--group=0", "--numeric-owner", "-czf", filepath.Join(release, "project.tar.gz"), ".")
	p.scishell("export", "second", "--format", "bundle", "-o", "study.bundle")
	p.must(os.WriteFile(filepath.Join(release, "study.bundle"), []byte(p.read("study.bundle")), 0o644))

	var answers []byte
	moved := unpackRelease(t, release)
	for _, question := range questions {
		line, err := json.Marshal(exchange{question, moved.answer(question)})
		p.must(err)
		answers = append(append(answers, line...), '\n')
	}
	p.must(os.WriteFile(filepath.Join(release, "answers.jsonl"), answers, 0o644))
}
