package toolchain

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/scishell/scishell/internal/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fresh returns the real tools, with a cache of plugins that is the test's own.
func fresh(t *testing.T) *Toolchain {
	t.Helper()
	usual, err := Find()
	if err != nil {
		testenv.Missing(t, err.Error())
	}
	t.Setenv("GOCACHE", usual.goCache)
	t.Setenv("XDG_CACHE_HOME", filepath.Join(t.TempDir(), "a cache"))
	tools, err := Find()
	must(t, err)
	return tools
}

func script(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte("#!/bin/sh\n"+text+"\n"), 0o700))
}

// doubler is a plugin that no earlier test has loaded.
func doubler() Source {
	return Source{Self + "/main.go": fmt.Sprintf(`package main // %d
		import "unsafe"
		func %s(unsafe.Pointer) {}
		func %s(n unsafe.Pointer) { *(*int)(n) *= 2 }`, time.Now().UnixNano(), Link, Run)}
}

func entries(t *testing.T, tools *Toolchain, pattern string) []string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(tools.cache.dir, pattern))
	must(t, err)
	return found
}

func TestBuildIgnoresUsersSettingsAndMendsADamagedPlugin(t *testing.T) {
	tools, source := fresh(t), doubler()
	must(t, os.WriteFile(filepath.Join(tools.cache.base, "go.work"), []byte("not a workspace"), 0o600))
	for name, value := range map[string]string{
		"GOFLAGS": "-mod=vendor -cover", "GOOS": "plan9", "CGO_ENABLED": "0", "GO111MODULE": "off", "GOTOOLCHAIN": "go1.1", "GOEXPERIMENT": "none",
	} {
		t.Setenv(name, value)
	}
	name, notices := tools.Name(source), 0
	other, err := Find()
	must(t, err)
	var sessions sync.WaitGroup
	sessions.Go(func() {
		if err := other.obtain(t.Context(), name, source, func() {}); err != nil {
			t.Error(err)
		}
	})
	err = tools.obtain(t.Context(), name, source, func() { notices++ })
	sessions.Wait()
	must(t, err)
	if cost, _ := tools.Estimate(name); cost != loadTime || tools.cold() || notices != 1 {
		t.Errorf("after a build, the estimate is %v, with %d notices", cost, notices)
	}

	must(t, os.Truncate(tools.cache.path(name), 50_000))
	run, err := tools.Load(t.Context(), name, source, nil, func() { t.Error("the second build is cold") })
	must(t, err)
	n := 21
	if run(unsafe.Pointer(&n)); n != 42 {
		t.Errorf("the plugin gave %d", n)
	}
	if left := entries(t, tools, workPrefix+"*"); len(left) > 0 {
		t.Errorf("builds left %v", left)
	}
}

func TestMissingToolsAreNamedWithARemedy(t *testing.T) {
	tools := fresh(t)
	onlyGo, file := filepath.Join(tools.root, "bin"), filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	for want, env := range map[string][]string{
		"no go command on the PATH; install go1.": {"PATH", t.TempDir()},
		"no C compiler on the PATH; install gcc":  {"PATH", onlyGo, "CC", ""},
		"no cache folder; set XDG_CACHE_HOME":     {"XDG_CACHE_HOME", "", "HOME", ""},
		"(not a directory); set XDG_CACHE_HOME":   {"XDG_CACHE_HOME", file},
	} {
		t.Run(want, func(t *testing.T) {
			for i := 0; i < len(env); i += 2 {
				t.Setenv(env[i], env[i+1])
			}
			if _, err := Find(); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAnotherVersionIsRefusedUnlessOursWasFetched(t *testing.T) {
	install := func(root, version string) {
		script(t, filepath.Join(root, "bin", "go"), "exit 1")
		must(t, os.WriteFile(filepath.Join(root, "VERSION"), []byte(version+"\ntime 2024\n"), 0o600))
	}
	old, wrappers, modules := t.TempDir(), t.TempDir(), t.TempDir()
	install(old, "go1.22.1")
	script(t, filepath.Join(wrappers, "go"), "echo "+old)
	t.Setenv("PATH", wrappers)
	t.Setenv("HOME", t.TempDir())
	t.Setenv("GOMODCACHE", modules)
	if _, err := findGo(true); err == nil || !strings.Contains(err.Error(), "but the go command is go1.22.1; install") {
		t.Errorf("got %v", err)
	}
	fetched := filepath.Join(modules, "golang.org", "toolchain@v0.0.1-"+release()+"."+runtime.GOOS+"-"+runtime.GOARCH)
	install(fetched, release())
	if root, err := findGo(true); root != fetched {
		t.Errorf("got %q, %v", root, err)
	}
}

func TestUnusableBuildCacheIsNamed(t *testing.T) {
	tools, source := fresh(t), doubler()
	tools.goCache = filepath.Join(os.DevNull, "cache")
	if _, err := tools.Load(t.Context(), tools.Name(source), source, nil, func() {}); err == nil || !strings.Contains(err.Error(), "set GOCACHE") {
		t.Errorf("got %v", err)
	}
}

func TestWarmingIsLowPriorityAndLeavesNoProcess(t *testing.T) {
	tools, report := fresh(t), filepath.Join(t.TempDir(), "report")
	testenv.Tool(t, "nice")
	tools.root = t.TempDir()
	script(t, filepath.Join(tools.root, "bin", "go"), fmt.Sprintf("sleep 600 & echo $! $(nice) > %s.new; mv %[1]s.new %[1]s; wait", report))
	ctx, cancel := context.WithCancel(t.Context())
	var pid, priority int
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for pid == 0 && ctx.Err() == nil {
			time.Sleep(5 * time.Millisecond)
			text, _ := os.ReadFile(report)
			_, _ = fmt.Sscan(string(text), &pid, &priority)
		}
		cancel()
	})
	err := tools.Warm(ctx, nil)
	cancel()
	watcher.Wait()
	if !errors.Is(err, context.Canceled) || priority != 19 || !tools.cold() || len(entries(t, tools, "*")) > 0 {
		t.Errorf("ended with %v at priority %d, and left %v", err, priority, entries(t, tools, "*"))
	}
	// A process that is dead, or dying with its files closed, has no command line.
	if command, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)); len(command) > 0 {
		t.Errorf("%q is still running", command)
	}
}

func TestTrimKeepsWhatWasUsedLast(t *testing.T) {
	c := cache{dir: t.TempDir()}
	for name, age := range map[string]time.Duration{
		"now.so": 0, "open.so": time.Second, "hour.so": time.Hour, "day.so": 24 * time.Hour, "build-live": time.Minute, "build-dead": 2 * time.Hour,
	} {
		path, then := filepath.Join(c.dir, name), time.Now().Add(-age)
		must(t, os.WriteFile(path, make([]byte, 10), 0o600))
		must(t, os.Chtimes(path, then, then))
	}
	for _, step := range []struct {
		limit int64
		want  string
	}{{30, "build-live hour.so now.so open.so "}, {10, "build-live now.so open.so "}} {
		c.trim(step.limit)
		left, err := os.ReadDir(c.dir)
		must(t, err)
		got := ""
		for _, entry := range left {
			got += entry.Name() + " "
		}
		if got != step.want {
			t.Errorf("a limit of %d left %s", step.limit, got)
		}
	}
}

func TestNothingIsLoadedAfterARejection(t *testing.T) {
	tools, source := fresh(t), doubler()
	t.Cleanup(func() { process.broken = nil }) // this one never reached the Go runtime
	junk := filepath.Join(tools.cache.dir, "junk")
	must(t, os.WriteFile(junk, []byte(strings.Repeat("not a library", 20)), 0o600))
	must(t, tools.cache.add("junk", junk))
	_, first := tools.Load(t.Context(), "junk", source, nil, func() {})
	if _, next := tools.Estimate(tools.Name(source)); first == nil || !errors.Is(next, first) {
		t.Errorf("got %v, then %v", first, next)
	}
}
