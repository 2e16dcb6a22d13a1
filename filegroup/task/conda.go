package task

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/filegroup/internal/wire"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/store"
)

// condaEnvironment is an installed environment. It is used without conda itself.
type condaEnvironment struct {
	prefix    string
	packages  store.Digest      // of a stored list, one to a line
	variables map[string]string // those set by `conda env config vars`, which may be secrets
	scripts   []string          // that activation runs
	content   store.Digest      // of the packages and the scripts
}

func (r *Runner) findConda(prefix string) (*condaEnvironment, error) {
	prefix, err := absolute(prefix)
	if err != nil {
		return nil, err
	}
	prefix = confine.Installed(prefix)
	if info, err := os.Stat(filepath.Join(prefix, "conda-meta")); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%q is not a conda environment, since it has no folder conda-meta; give Conda a path that `conda env list` shows", prefix)
	}
	find := func(pattern string) []string {
		found, _ := doublestar.Glob(os.DirFS(prefix), pattern) // the patterns are sound
		slices.Sort(found)
		return found
	}
	var list strings.Builder
	for _, path := range find("conda-meta/*.json") {
		fmt.Fprintln(&list, strings.TrimSuffix(filepath.Base(path), ".json"))
	}
	// What pip has added is known only to Python.
	for _, path := range find("lib/python*/site-packages/*.dist-info") {
		fmt.Fprintln(&list, filepath.Base(path))
	}
	c := &condaEnvironment{prefix: prefix}
	if c.packages, err = r.config.Store.Put([]byte(list.String())); err != nil {
		return nil, err
	}
	var content wire.Encoder
	content.Digest(c.packages)
	for _, path := range find("etc/conda/activate.d/*.sh") {
		script, err := os.ReadFile(filepath.Join(prefix, path))
		if err != nil {
			return nil, fmt.Errorf("cannot activate the conda environment: %w", err)
		}
		c.scripts = append(c.scripts, filepath.Join(prefix, path))
		content.Text(string(script))
	}
	c.content = store.Sum(content)
	var state struct {
		Variables map[string]string `json:"env_vars"`
	}
	if data, err := os.ReadFile(filepath.Join(prefix, "conda-meta", "state")); err == nil {
		if err := json.Unmarshal(data, &state); err != nil {
			return nil, fmt.Errorf("cannot read conda-meta/state of the environment %q: %w", prefix, err)
		}
	}
	c.variables = state.Variables
	return c, nil
}

// activation is the bash that enters the environment, but for its variables.
func (c *condaEnvironment) activation() string {
	script := fmt.Sprintf("export CONDA_PREFIX=%s CONDA_DEFAULT_ENV=%s\nexport PATH=\"$CONDA_PREFIX/bin:$PATH\"\n",
		command.Quote(c.prefix), command.Quote(filepath.Base(c.prefix)))
	for _, path := range c.scripts {
		script += ". " + command.Quote(path) + "\n"
	}
	return script
}

// activate returns what becomes of a list of variables in the environment.
func (c *condaEnvironment) activate(r *Runner, bash string, list []string) ([]string, error) {
	for _, name := range slices.Sorted(maps.Keys(c.variables)) {
		list = append(list, name+"="+c.variables[name])
	}
	identity := store.Sum([]byte(c.content.String() + c.activation() + strings.Join(list, "\x00")))
	if known, ok := r.activations.Load(identity); ok {
		return known.([]string), nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	const dump = `for name in $(compgen -e); do printf '%s=%s\0' "$name" "${!name}"; done`
	shell := exec.CommandContext(ctx, bash, "--norc", "-c", "{\n"+c.activation()+"} >&2\n"+dump)
	var words bytes.Buffer
	shell.Env, shell.Stderr, shell.WaitDelay = list, &words, time.Second
	shell.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	out, err := shell.Output()
	if err != nil || len(out) == 0 {
		return nil, fmt.Errorf("the scripts in etc/conda/activate.d of the environment %q did not finish: %s",
			c.prefix, display.Escape(strings.TrimSpace(words.String())))
	}
	list = strings.Split(strings.TrimSuffix(string(out), "\x00"), "\x00")
	r.activations.Store(identity, list)
	return list, nil
}
