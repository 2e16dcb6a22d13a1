//go:build release

// These tests build scishell afresh, which takes minutes, so they run only with -tags release.

package scishell_test

import (
	"bufio"
	"debug/buildinfo"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

const (
	version  = "1.2.3-rc.1"
	platform = runtime.GOOS + "-" + runtime.GOARCH
	nobody   = 65534
)

func TestRelease(t *testing.T) {
	testenv.Tool(t, "dpkg")
	out := openFolder(t)
	succeed(t, exec.Command("tools/release", "--out", out, "v"+version, runtime.GOOS+"/"+runtime.GOARCH))

	t.Run("archive", func(t *testing.T) {
		u := newUser(t)
		u.run(u.home, "cp", "-r", out+"/.", ".")
		wantParts(t, u.run(u.home, "bash", "-ec", documented(t, "TestRelease")), ".deb: OK", ".tar.gz: OK", "v"+version, runtime.Version())
		top := filepath.Join(u.home, "scishell-"+version+"-"+platform)
		program := filepath.Join(top, "scishell")
		wantParts(t, u.run(top, "bash", "-c", "source completions/scishell.bash; complete -p scishell"), "scishell")
		checkNotices(t, program, u.run(top, "cat", "THIRD-PARTY-NOTICES"))
		u.tryOut(program, filepath.Join(top, "examples"))

		const script = "odd := sc.Parallelize([]int{1, 2, 3}).Filter(func(n int) bool { return n%2 == 1 })\nfmt.Println(odd.Count())\nodd.Explain()\n"
		must(t, os.WriteFile(filepath.Join(u.home, "odd.sci"), []byte(script), 0o644))
		wantParts(t, u.run(u.home, program, "run", "--compile", "always", "odd.sci"), "2\n", "interpreted")
		wantParts(t, u.withGo().run(u.home, program, "run", "--compile", "always", "odd.sci"), "2\n", "partition  compiled")
	})

	t.Run("Debian package", func(t *testing.T) {
		u := newUser(t)
		u.run(u.home, "mkdir", "-p", "root/var/lib/dpkg")
		root := filepath.Join(u.home, "root")
		dpkg := func(args ...string) string {
			return u.run(u.home, "dpkg", append([]string{"--root", root, "--log", root + ".log", "--force-not-root,bad-path,depends"}, args...)...)
		}
		dpkg("--install", filepath.Join(out, "scishell_"+version+"_"+runtime.GOARCH+".deb"))
		wantParts(t, dpkg("--status", "scishell"), "install ok installed", "Version: 1.2.3~rc.1", "Depends: libc6 (>= 2.")
		wantParts(t, dpkg("--listfiles", "scishell"), "/usr/share/bash-completion/completions/scishell", "/_scishell", "/scishell.fish")
		program := filepath.Join(root, "usr/bin/scishell")
		checkNotices(t, program, u.run(root, "cat", "usr/share/doc/scishell/copyright"))
		u.tryOut(program, filepath.Join(root, "usr/share/doc/scishell/examples"))
		dpkg("--purge", "scishell")
		if left := u.run(root, "find", ".", "-path", "./usr/*", "-type", "f"); left != "" {
			t.Errorf("purging left:\n%s", left)
		}
	})
}

func TestInstallFromClone(t *testing.T) {
	here, err := os.Getwd()
	must(t, err)
	clone, installed := filepath.Join(t.TempDir(), "scishell"), openFolder(t)
	succeed(t, exec.Command("git", "clone", "--depth", "1", "file://"+here, clone))
	// Whoever runs the tests builds, as only they can reach the modules that Go has downloaded.
	install := exec.Command("bash", "-ec", documented(t, "TestInstallFromClone"))
	install.Dir, install.Env = clone, append(os.Environ(), "GOBIN="+installed, "GOFLAGS=-buildvcs=auto")
	succeed(t, install)
	must(t, os.CopyFS(filepath.Join(installed, "quickstart"), os.DirFS(filepath.Join(clone, "examples", "quickstart"))))
	commit := succeed(t, exec.Command("git", "-C", clone, "rev-parse", "HEAD"))[:12]
	if tag, err := exec.Command("git", "-C", clone, "describe", "--tags", "--exact-match").Output(); err == nil {
		commit = strings.TrimSpace(string(tag))
	}
	must(t, os.RemoveAll(clone))

	u, program := newUser(t), filepath.Join(installed, "scishell")
	wantParts(t, u.run(u.home, program, "--version"), commit)
	u.tryOut(program, installed)
}

// documented returns the commands that docs/install.md marks as a test's, for this platform.
func documented(t *testing.T, test string) string {
	page, err := os.ReadFile("docs/install.md")
	must(t, err)
	_, rest, found := strings.Cut(string(page), "<!-- test: "+test+" -->\n```sh\n")
	if !found {
		t.Fatalf("docs/install.md has no block for %s", test)
	}
	block, _, _ := strings.Cut(rest, "```")
	return strings.ReplaceAll(block, "linux-amd64", platform)
}

// checkNotices holds the notices to what the program says that it was linked from, and to the viewer's own list.
func checkNotices(t *testing.T, program, notices string) {
	t.Helper()
	info, err := buildinfo.ReadFile(program)
	must(t, err)
	want := []string{"The Go Authors", "## react-dom", "SIL Open Font License"}
	for _, module := range info.Deps {
		want = append(want, "\n"+module.Path+"@"+module.Version+": ")
	}
	fonts, _ := filepath.Glob("frontend/dist/assets/*.woff2")
	for _, font := range fonts {
		family, _, _ := strings.Cut(filepath.Base(font), "-latin")
		want = append(want, "In the viewer: "+family)
	}
	for _, part := range want {
		if !strings.Contains(notices, part) {
			t.Errorf("the notices lack %q", part)
		}
	}
}

// user has no privileges, an empty home, and the system's programs but for Go.
type user struct {
	t          *testing.T
	home, path string
}

func newUser(t *testing.T) user {
	u := user{t, openFolder(t), openFolder(t)}
	if os.Geteuid() == 0 {
		must(t, os.Chown(u.home, nobody, nobody))
	}
	programs, _ := filepath.Glob("/usr/bin/*")
	for _, program := range programs {
		if name := filepath.Base(program); name != "go" {
			must(t, os.Symlink(program, filepath.Join(u.path, name)))
		}
	}
	return u
}

func (u user) withGo() user {
	root := strings.TrimSpace(succeed(u.t, exec.Command("go", "env", "GOROOT")))
	u.path = filepath.Join(root, "bin") + ":" + u.path
	return u
}

func (u user) command(dir, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = dir, []string{"HOME=" + u.home, "PATH=" + u.path}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}

func (u user) run(dir, name string, args ...string) string {
	u.t.Helper()
	return succeed(u.t, u.command(dir, name, args...))
}

// tryOut runs the quick start and opens the viewer in an empty folder, without Go and with it.
func (u user) tryOut(program, examples string) {
	for name, u := range map[string]user{"without Go": u, "with Go": u.withGo()} {
		dir := filepath.Join(u.home, name)
		u.run(u.home, "mkdir", dir)
		wantParts(u.t, u.run(dir, program, "run", filepath.Join(examples, "quickstart", "quickstart.sci")), "2 of them are over 50%")
		wantParts(u.t, u.run(dir, program, "why", "out/vent/vent.counts"), "data/vent.fasta")
		u.openViewer(dir, program)
	}
}

func (u user) openViewer(dir, program string) {
	t, viewer := u.t, u.command(dir, program, "view", "--addr", "127.0.0.1:0")
	output, err := viewer.StdoutPipe()
	must(t, err)
	must(t, viewer.Start())
	defer func() {
		must(t, viewer.Process.Signal(os.Interrupt))
		_ = viewer.Wait() // its status says that it was interrupted
	}()
	link, err := bufio.NewReader(output).ReadString('\n')
	must(t, err)
	cookies, err := cookiejar.New(nil)
	must(t, err)
	get := func(url string) string {
		response, err := (&http.Client{Jar: cookies}).Get(url)
		must(t, err)
		defer func() { _ = response.Body.Close() }()
		body, err := io.ReadAll(response.Body)
		if err != nil || response.StatusCode != http.StatusOK {
			t.Fatalf("%s: %s, %v", url, response.Status, err)
		}
		return string(body)
	}
	site, _, _ := strings.Cut(link, "?")
	wantParts(t, get(strings.TrimSpace(link)), "assets/index.js")
	wantParts(t, get(site+"assets/index.js"), "import")
	wantParts(t, get(site+"api/v1/sessions"), "quickstart.sci")
}

// openFolder returns a temporary folder that every user can read.
func openFolder(t *testing.T) string {
	dir, err := os.MkdirTemp("", "scishell-install-")
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	must(t, os.Chmod(dir, 0o755))
	return dir
}

func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &complaints)
	}
	return string(out)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.2000s", part, text)
		}
	}
}
