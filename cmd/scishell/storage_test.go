package main

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv"
)

var kills = flag.Int("kills", 8, "how many runs to kill under each mount mode")

// saltedFlow has results that depend on the parameter salt, some of them too large to be buffered.
const saltedFlow = `salt := sc.Param("salt", "0")
made := sc.Files("in/*.txt").Run("{ echo " + salt + "; seq $(cat {{file}}); } > made").Named("make")
made.Run("tail -n 1 made > last; head -n 1 made >> last", Keep("made", "last")).Named("ends").SaveFilesAt(sc.Param("out", "out"))
`

// saltedProject is a folder with saltedFlow and its inputs.
type saltedProject struct {
	t     *testing.T
	dir   string
	mount string
}

var saltedLengths = []int{1, 20, 300, 4000, 50000, 60000}

func eachSaltedProject(t *testing.T, test func(p saltedProject)) {
	for _, mount := range []string{"dir", "fuse"} {
		t.Run(mount, func(t *testing.T) {
			if mount == "fuse" {
				testenv.FUSE(t)
			}
			p := saltedProject{t, t.TempDir(), mount}
			files := map[string]string{"flow.sci": saltedFlow}
			for _, n := range saltedLengths {
				files[fmt.Sprintf("in/%d.txt", n)] = fmt.Sprint(n)
			}
			_ = os.Mkdir(filepath.Join(p.dir, "in"), 0o777)
			for name, text := range files {
				if err := os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o666); err != nil {
					t.Fatal(err)
				}
			}
			test(p)
		})
	}
}

func (p saltedProject) command(args ...string) *exec.Cmd {
	cmd := exec.Command("scishell", append(args, "--mount", p.mount, "--workspace", filepath.Join(p.dir, ".scishell"))...)
	cmd.Dir = p.dir
	return cmd
}

func (p saltedProject) succeed(args ...string) string {
	out, err := p.command(args...).CombinedOutput()
	if err != nil {
		p.t.Errorf("%q: %v\n%s", args, err, out)
	}
	return string(out)
}

func flowArgs(salt int, out string) []string {
	return []string{"run", "flow.sci", "-p", fmt.Sprint("salt=", salt), "-p", "out=" + out}
}

// run runs the flow and checks every byte that it saves.
func (p saltedProject) run(salt int, out string) {
	if said := p.succeed(flowArgs(salt, out)...); said != "" {
		p.t.Errorf("the run said %s", said)
	}
	for _, n := range saltedLengths {
		made := fmt.Appendln(nil, salt)
		for i := range n {
			made = fmt.Appendln(made, i+1)
		}
		folder := filepath.Join(p.dir, out, fmt.Sprint(n))
		for name, want := range map[string]string{"made": string(made), "last": fmt.Sprintf("%d\n%d\n", n, salt)} {
			if got, err := os.ReadFile(filepath.Join(folder, name)); string(got) != want {
				p.t.Errorf("%s/%s has %.40q, %v", folder, name, got, err)
			}
		}
		if files, _ := os.ReadDir(folder); len(files) != 2 {
			p.t.Errorf("%s has %v", folder, files)
		}
	}
}

func (p saltedProject) checkHistory() {
	fsck := exec.Command(testenv.Tool(p.t, "git"), "--git-dir", filepath.Join(p.dir, ".scishell", "repo.git"), "fsck", "--strict")
	if out, err := fsck.CombinedOutput(); err != nil {
		p.t.Errorf("git fsck: %v\n%s", err, out)
	}
}

func TestF16KilledRunsLeaveASoundWorkspace(t *testing.T) {
	eachSaltedProject(t, func(p saltedProject) {
		start := time.Now()
		p.run(0, "out")
		whole, random := time.Since(start), rand.New(rand.NewPCG(16, 0))
		for salt := 1; salt <= *kills && !p.t.Failed(); salt++ {
			if salt%4 == 0 {
				// So that some are killed while they make the workspace.
				for _, folder := range []string{".scishell", "out"} {
					_ = os.RemoveAll(filepath.Join(p.dir, folder))
				}
				_ = os.Mkdir(filepath.Join(p.dir, ".scishell"), 0o777)
			}
			victim := p.command(flowArgs(salt, "out")...)
			if err := victim.Start(); err != nil {
				p.t.Fatal(err)
			}
			time.Sleep(time.Duration(random.Float64() * float64(whole)))
			_ = victim.Process.Kill()
			_ = victim.Wait()
			p.succeed("verify")
			p.run(salt, "out")
			p.checkHistory()
		}
		p.succeed("gc")
		p.succeed("verify")
		for _, folder := range []string{"store/tmp", "store/leases"} {
			if left, _ := os.ReadDir(filepath.Join(p.dir, ".scishell", folder)); len(left) > 0 {
				p.t.Errorf("%s still has %v", folder, left)
			}
		}
	})
}

func TestFourSessionsBesideGC(t *testing.T) {
	eachSaltedProject(t, func(p saltedProject) {
		p.run(0, "out")
		var sessions sync.WaitGroup
		for session := range 4 {
			sessions.Go(func() {
				for round := range 3 {
					p.run((session+round)%3, fmt.Sprint("out", session))
				}
			})
		}
		done := make(chan struct{})
		go func() { sessions.Wait(); close(done) }()
		var reports []string
		for running := true; running; {
			select {
			case <-done:
				running = false
			default:
			}
			reports = append(reports, p.succeed("gc", "--keep", "0"))
			p.succeed("verify")
		}
		if !slices.ContainsFunc(reports, func(report string) bool { return strings.Contains(report, "in the store") }) {
			p.t.Errorf("gc never freed anything: %q", reports)
		}
		p.run(0, "out")
		p.checkHistory()
	})
}
