package toolchain

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"go/version"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// Module is the path of the module that plugins are built in.
	Module = "scishell.native"
	// Self stands in a plugin's imports, and at the start of its files' names, for the folder of
	// its main package. No two plugins may share that folder's name, so it is made from their text.
	Self = "self"
)

// Source is the files of a plugin, by their path in the module. All lie below Self: a package that
// two plugins had in common would have to be built in the same place both times.
type Source map[string]string

// Name returns what the plugin made of source is called, in the cache and in import paths.
func (t *Toolchain) Name(source Source) string {
	parts := []string{t.identity, compilerFlags}
	for _, path := range slices.Sorted(maps.Keys(source)) {
		parts = append(parts, path, source[path])
	}
	return "p" + shortDigest(strings.Join(parts, "\x00"))
}

const (
	loadTime      = 15 * time.Millisecond
	warmBuildTime = 600 * time.Millisecond
	coldBuildTime = 20 * time.Second
	// goKeeps is how long the go command keeps what it has built and not used.
	goKeeps = 5 * 24 * time.Hour
)

// Estimate says about how long Load would take, or why it is bound to fail.
func (t *Toolchain) Estimate(name string) (time.Duration, error) {
	if plugin, err := loaded(name); plugin != nil || err != nil {
		return 0, err
	}
	if _, err := os.Stat(t.cache.path(name)); err == nil {
		return loadTime, nil
	}
	if t.cold() {
		return coldBuildTime, nil
	}
	return warmBuildTime, nil
}

// mark is a file whose time is that of the last build, or with background that of the last Warm.
func (t *Toolchain) mark(background bool) string {
	return filepath.Join(t.cache.dir, "warm-"+shortDigest(fmt.Sprint(t.identity, t.goCache, background)))
}

// kept reports whether Go's build cache should still hold what was built when a mark was made.
func (t *Toolchain) kept(mark string) bool {
	if _, err := os.Stat(t.goCache); err != nil {
		return false
	}
	info, err := os.Stat(mark)
	return err == nil && time.Since(info.ModTime()) < goKeeps
}

// cold reports whether the next build must first compile the runtime for plugins.
func (t *Toolchain) cold() bool { return !t.kept(t.mark(false)) && !t.kept(t.mark(true)) }

// Warm compiles standard packages at the lowest priority, unless it did so lately, so that builds
// are quick. No process of its is left when it returns.
func (t *Toolchain) Warm(ctx context.Context, packages []string) error {
	if t.kept(t.mark(true)) {
		return nil
	}
	text := "package main\n"
	for _, path := range packages {
		text += fmt.Sprintf("import _ %q\n", path)
	}
	return t.build(ctx, "warm", Source{Self + "/main.go": text}, true)
}

// obtain makes sure that the cache holds the plugin. onCold is called before a slow build.
func (t *Toolchain) obtain(ctx context.Context, name string, source Source, onCold func()) error {
	for !t.cache.sound(name) {
		t.mu.Lock()
		done, others := t.building[name]
		if !others {
			done = make(chan struct{})
			t.building[name] = done
		}
		t.mu.Unlock()
		if others {
			select {
			case <-done:
				continue
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		if t.cold() {
			onCold()
		}
		err := t.build(ctx, name, source, false)
		t.mu.Lock()
		delete(t.building, name)
		t.mu.Unlock()
		close(done)
		return err
	}
	return nil
}

// compilerFlags keep x*y+z from becoming one instruction, which rounds unlike the interpreter, and
// let a plugin see the session's memory through types of its own when built with -race.
const compilerFlags = "-d=fmahash=qn,checkptr=0"

func (t *Toolchain) build(ctx context.Context, name string, source Source, background bool) error {
	work, err := t.write(name, source)
	if work != "" {
		defer func() { _ = os.RemoveAll(work) }() // or else trim will
	}
	if err != nil {
		return t.cache.unwritable(err)
	}
	built := filepath.Join(work, "plugin.so")
	args := slices.Concat([]string{"build", "-buildmode=plugin", "-buildvcs=false", "-ldflags=-s -w", "-o", built}, t.flags)
	if background {
		args = append(args, "-p=1")
	}
	args = append(args, "-gcflags="+Module+"/...="+compilerFlags, "./"+name)
	command := exec.CommandContext(ctx, filepath.Join(t.root, "bin", "go"), args...)
	var output bytes.Buffer
	command.Dir, command.Env, command.Stdout, command.Stderr = work, t.environment(work), &output, &output
	if err := run(command, background); ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		return t.explain(err, strings.NewReplacer(work, "", name, Self).Replace(output.String()))
	}
	if !background {
		if err := t.cache.add(name, built); err != nil {
			return t.cache.unwritable(err)
		}
	}
	_ = os.WriteFile(t.mark(background), []byte(t.goCache), 0o600) // it only informs estimates
	t.cache.trim(cacheLimit)
	return nil
}

// write lays out the module in a new folder.
func (t *Toolchain) write(name string, source Source) (string, error) {
	if err := os.MkdirAll(t.cache.dir, 0o700); err != nil { // caches get cleared at any time
		return "", err
	}
	work, err := os.MkdirTemp(t.cache.dir, workPrefix)
	if err != nil {
		return "", err
	}
	source = maps.Clone(source)
	source["go.mod"] = fmt.Sprintf("module %s\ngo %s\n", Module, strings.TrimPrefix(version.Lang(release()), "go"))
	for path, text := range source {
		if rest, ok := strings.CutPrefix(path, Self+"/"); ok {
			path, text = name+"/"+rest, strings.ReplaceAll(text, ` "`+Module+"/"+Self+"/", ` "`+Module+"/"+name+"/")
		}
		path = filepath.Join(work, path)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return work, err
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			return work, err
		}
	}
	return work, nil
}

// environment is the user's, less all that would change the build.
func (t *Toolchain) environment(work string) []string {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "GO") || strings.HasPrefix(entry, "CGO_")
	})
	temporary := filepath.Join(work, "tmp") // the go command ignores a go.mod in TMPDIR itself
	_ = os.Mkdir(temporary, 0o700)          // the build will tell
	return slices.Concat(env, t.env, []string{
		"GOENV=off", "GOWORK=off", "GOPROXY=off", "GOTOOLCHAIN=local", "GOROOT=" + t.root, "GOCACHE=" + t.goCache,
		"GOPATH=" + filepath.Join(work, "gopath"), "TMPDIR=" + temporary, "PWD=" + work, "CC=" + t.cc,
	})
}

// explain turns a failed build into one line.
func (t *Toolchain) explain(err error, output string) error {
	cause := err.Error()
	for line := range strings.Lines(output) {
		if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
			cause = line
			break
		}
	}
	switch {
	case strings.Contains(output, "no space left on device"), strings.Contains(output, "disk quota exceeded"):
		return t.cache.unwritable(errors.New("it is full"))
	case strings.Contains(output, "failed to initialize build cache"), strings.Contains(cause, t.goCache):
		return fmt.Errorf("cannot use Go's build cache %s; set GOCACHE to a folder of yours for native speed", t.goCache)
	case strings.Contains(output, "# runtime/cgo"), strings.Contains(output, "link: running "):
		return fmt.Errorf("the C compiler %s cannot build a library; install its headers and linkers (libc6-dev and binutils on Debian) for native speed", t.cc)
	}
	return fmt.Errorf("the Go toolchain could not build it: %q", cause)
}
