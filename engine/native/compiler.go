package native

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// compiler is the command that starts the system's C or C++ compiler.
type compiler struct {
	words    []string // as the user would type them
	path     string
	identity string // which changes when it is replaced
}

func findCompiler(c bool) (compiler, error) {
	language, variable, names := "C++", "CXX", []string{"c++", "g++", "clang++"}
	if c {
		language, variable, names = "C", "CC", []string{"cc", "gcc", "clang"}
	}
	missing := fmt.Errorf("there is no %s compiler, as none of %s is on the PATH; install one, or set %s", language, strings.Join(names, ", "), variable)
	if chosen := strings.TrimSpace(os.Getenv(variable)); chosen != "" {
		names, missing = []string{chosen}, fmt.Errorf("there is no %s compiler %s, which %s names; mend or unset that variable", language, chosen, variable)
	}
	for _, name := range names {
		words := strings.Fields(name)
		path, err := exec.LookPath(words[0])
		if err == nil {
			path, err = filepath.Abs(path)
		}
		if info, failed := os.Stat(path); cmp.Or(err, failed) == nil {
			return compiler{words, path, fmt.Sprint(path, info.Size(), info.ModTime().UnixNano())}, nil
		}
	}
	return compiler{}, missing
}

// Compiler returns the path of the C++ compiler that kernels would be built with, or says why there is none.
func Compiler() (string, error) {
	found, err := findCompiler(false)
	return found.path, err
}

// run returns what the compiler said. If ctx ends, so do all its processes.
func (c compiler) run(ctx context.Context, dir string, args []string) (string, error) {
	cmd := exec.CommandContext(ctx, c.path, append(c.words[1:len(c.words):len(c.words)], args...)...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "LC_ALL=C") // its messages are read
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGTERM) }
	cmd.WaitDelay = 2 * time.Second
	said, err := cmd.CombinedOutput()
	return string(said), err
}

// flags returns the arguments that decide what the code does: those that precede the source, and
// those that follow it. Folders that were given as relative stay so, and a moved project builds the same bytes.
func (l *Library) flags(c bool) (before, after []string) {
	relative := func(f folder) string {
		if path, err := filepath.Rel(l.dir.path, f.path); err == nil && !filepath.IsAbs(f.given) {
			if resolved, _ := filepath.EvalSymlinks(l.dir.path); resolved == l.dir.path { // or .. would lead elsewhere
				return path
			}
		}
		return f.path
	}
	before = []string{"-O3"}
	if runtime.GOOS != "darwin" { // Apple's compiler has no OpenMP
		before = append(before, "-fopenmp")
	}
	if !c {
		before = append(before, "-std=gnu++17")
	}
	for _, f := range l.options.includes {
		before = append(before, "-I"+relative(f))
	}
	for _, f := range l.options.linkDirs {
		after = append(after, "-L"+relative(f))
	}
	for _, name := range l.options.libraries {
		after = append(after, "-l"+name)
	}
	return append(before, l.options.flags...), after
}

// plumbing returns the arguments that every build has.
func plumbing(dir string, c bool) []string {
	// The lines that -g1 records must not tell where the folder is.
	args := []string{"-shared", "-fPIC", "-fvisibility=hidden", "-g1", "-ffile-prefix-map=" + dir + "=.", "-Werror=return-type"}
	if c {
		args = append(args, "-Werror=implicit-function-declaration")
	}
	if runtime.GOOS != "darwin" {
		args = append(args, "-Wl,--no-undefined")
	}
	return args
}

// prerequisites returns the files that a rule for make lists, as -MMD writes it.
func prerequisites(rule string) (files []string) {
	_, list, _ := strings.Cut(strings.ReplaceAll(rule, "\\\n", " "), ": ")
	unescape := strings.NewReplacer(`\ `, " ", `\#`, "#", "$$", "$")
	for _, word := range regexp.MustCompile(`(?:\\ |\S)+`).FindAllString(list, -1) {
		files = append(files, unescape.Replace(word))
	}
	return files
}
