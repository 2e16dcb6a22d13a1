// Package toolchain builds Go plugins with the user's toolchain, keeps them in the user's cache
// folder, and loads them into the running program.
//
// A plugin loads only if it was built exactly as the program was, so the settings come from the
// program's own build information and none from the user's environment. No build needs the network.
package toolchain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"go/version"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/zeebo/blake3"
)

// Toolchain is a Go toolchain and a C compiler that can build plugins for this program.
type Toolchain struct {
	root, cc   string
	flags, env []string
	cache      cache
	goCache    string
	identity   string // names all of the above that a plugin depends on

	mu       sync.Mutex
	building map[string]chan struct{} // by plugin name; closed when the build ends
}

// release is the version of Go that built this program, less any list of experiments.
func release() string {
	name, _, _ := strings.Cut(runtime.Version(), " ")
	name, _, _ = strings.Cut(name, "-X:")
	return name
}

// Find looks for the tools. Its error is one sentence that ends in the remedy.
func Find() (*Toolchain, error) {
	if err := supported(); err != nil {
		return nil, err
	}
	t := &Toolchain{building: map[string]chan struct{}{}}
	trimmed, err := t.copySettings()
	if err != nil {
		return nil, err
	}
	if t.root, err = findGo(trimmed); err != nil {
		return nil, err
	}
	if t.cc, err = findCC(); err != nil {
		return nil, err
	}
	if t.cache, err = openCache(); err != nil {
		return nil, err
	}
	if t.goCache = os.Getenv("GOCACHE"); !filepath.IsAbs(t.goCache) {
		t.goCache = filepath.Join(t.cache.base, "go-build")
	}
	facts := []any{runtime.Version(), runtime.GOOS, runtime.GOARCH, t.flags, t.env}
	if !trimmed {
		facts = append(facts, t.root)
	}
	t.identity = shortDigest(fmt.Sprintf("%q", facts))
	return t, nil
}

func shortDigest(text string) string {
	sum := blake3.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:16])
}

// String names the tools.
func (t *Toolchain) String() string { return fmt.Sprintf("%s in %s, with %s", release(), t.root, t.cc) }

// copySettings takes over how this program was built, and reports whether that was with -trimpath.
func (t *Toolchain) copySettings() (trimmed bool, err error) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return false, errors.New("this program does not say how it was built; build it with go install")
	}
	for _, s := range info.Settings {
		switch {
		case s.Key == "-trimpath", s.Key == "-race", s.Key == "-msan", s.Key == "-asan", s.Key == "-tags", s.Key == "-asmflags":
			t.flags = append(t.flags, s.Key+"="+s.Value)
			trimmed = trimmed || s.Key == "-trimpath" && s.Value == "true"
		case s.Key == "-gcflags" && strings.HasPrefix(s.Value, "all="):
			t.flags = append(t.flags, s.Key+"="+s.Value)
		case strings.HasPrefix(s.Key, "GO"), strings.HasPrefix(s.Key, "CGO_"):
			t.env = append(t.env, s.Key+"="+s.Value)
		}
	}
	return trimmed, nil
}

// findGo returns the root of the toolchain to use. That is the one on the PATH, or else one that
// the go command has fetched for building this program.
func findGo(trimmed bool) (string, error) {
	command, err := exec.LookPath("go")
	if err != nil {
		return "", fmt.Errorf("there is no go command on the PATH; install %s for native speed", release())
	}
	root := rootOf(command)
	found := versionAt(root)
	if !trimmed { // the paths of the standard library's files are then part of its identity
		own := buildRoot()
		if versionAt(own) == release() {
			return own, nil
		} else if found == release() {
			return "", errors.New("the Go that built scishell is no longer where it was; install scishell again for native speed")
		}
	}
	home, _ := os.UserHomeDir()
	gopath, _, _ := strings.Cut(cmp.Or(os.Getenv("GOPATH"), filepath.Join(home, "go")), string(filepath.ListSeparator))
	fetched := filepath.Join(cmp.Or(os.Getenv("GOMODCACHE"), filepath.Join(gopath, "pkg", "mod")),
		"golang.org", fmt.Sprintf("toolchain@v0.0.1-%s.%s-%s", release(), runtime.GOOS, runtime.GOARCH))
	for _, candidate := range []string{root, fetched, filepath.Join(home, "sdk", release())} {
		if trimmed && versionAt(candidate) == release() {
			return candidate, nil
		}
	}
	return "", fmt.Errorf("scishell was built with %s but the go command is %s; install that version, or install scishell again with this one",
		release(), cmp.Or(found, "of no known version"))
}

// rootOf returns the GOROOT of a go command, and runs it only if it is a wrapper.
func rootOf(command string) string {
	if resolved, err := filepath.EvalSymlinks(command); err == nil {
		if root := filepath.Dir(filepath.Dir(resolved)); versionAt(root) != "" {
			return root
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	ask := exec.CommandContext(ctx, command, "env", "GOROOT")
	ask.Env, ask.WaitDelay = append(os.Environ(), "GOTOOLCHAIN=local"), time.Second
	root, _ := ask.Output() // an empty root has no version
	return strings.TrimSpace(string(root))
}

// versionAt returns the version of the toolchain at root, or "" if there is none.
func versionAt(root string) string {
	if _, err := os.Stat(filepath.Join(root, "bin", "go")); err != nil || !filepath.IsAbs(root) {
		return ""
	}
	text, _ := os.ReadFile(filepath.Join(root, "VERSION"))
	if words := strings.Fields(string(text)); len(words) > 0 && version.IsValid(words[0]) {
		return words[0]
	}
	return ""
}

// buildRoot returns where the toolchain was when it built this program.
func buildRoot() string {
	fn := runtime.FuncForPC(reflect.ValueOf(strings.Fields).Pointer())
	file, _ := fn.FileLine(fn.Entry())
	return strings.TrimSuffix(file, "/src/strings/strings.go")
}

func findCC() (string, error) {
	for _, command := range []string{os.Getenv("CC"), "gcc", "cc", "clang"} {
		if words := strings.Fields(command); len(words) > 0 {
			if _, err := exec.LookPath(words[0]); err == nil {
				return command, nil
			}
		}
	}
	return "", errors.New("there is no C compiler on the PATH; install gcc or clang for native speed")
}
