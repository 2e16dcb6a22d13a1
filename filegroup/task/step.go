package task

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/encoding"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/command"
)

// Spec says what to run on each group.
type Spec struct {
	Line string   // a template for bash, or else
	Argv []string // templates of a program and its arguments
	// Literal has Argv taken as it is, and not as templates.
	Literal bool
	Env     map[string]string
	Keep    []string // patterns of the files to keep; all if there are none
	// Needs are files, folders or programs that count in the key although the command does not name
	// them. They are templates, and relative to the current folder.
	Needs   []string
	Conda   string // the prefix of an environment
	Threads int
	Memory  int64
	Timeout time.Duration // of one attempt
	Retries int
	// ScriptDir, unless empty, stands in for the runner's.
	ScriptDir string

	NoReuse     bool // neither look for a result nor leave one
	MergeStderr bool
	Encoding    string // of what is given to the callbacks; UTF-8 if empty
	// The callbacks get each line without its end, also when the result is reused. They are called
	// one at a time for a task, but at once for several.
	OnLine, OnErrorLine func(string)

	// Step labels the step from one session to the next, so that a run can be compared with the last.
	// If it is empty, the command does.
	Step string
}

// Step is a Spec that is ready to run. It remembers the tools that it has found, so it should serve
// one action. It is safe for concurrent use.
type Step struct {
	runner    *Runner
	spec      Spec
	label     string
	mount     string
	scriptDir string
	bash      string
	template  *command.Template
	needs     []*command.Template
	encoding  encoding.Encoding // nil for UTF-8
	env       environment
	declared  []string // the names in spec.Env, in order
	fixed     []part   // of the key, for every group
	conda     *condaEnvironment
	tools     toolbox

	keeping   sync.Mutex
	keptKinds map[string]bool
	keptBytes int64
}

// Prepare checks a Spec, as far as that can be done without a group.
func (r *Runner) Prepare(spec Spec) (s *Step, err error) {
	spec.Env, spec.Keep = maps.Clone(spec.Env), slices.Compact(slices.Sorted(slices.Values(spec.Keep)))
	spec.Threads = cmp.Or(spec.Threads, 1)
	s = &Step{runner: r, spec: spec, declared: slices.Sorted(maps.Keys(spec.Env)), keptKinds: map[string]bool{}}
	s.label = cmp.Or(spec.Step, spec.Line, strings.Join(spec.Argv, " "))
	r.mu.Lock()
	s.mount, s.scriptDir = r.config.Mount, cmp.Or(spec.ScriptDir, r.config.ScriptDir)
	r.mu.Unlock()
	preparations := []func() error{s.checkOptions, s.parse}
	if !r.config.Elsewhere {
		preparations = append(preparations, s.makeEnvironment, s.checkTools)
	}
	for _, prepare := range preparations {
		if err := prepare(); err != nil {
			return nil, err
		}
	}
	s.fixed = s.fixedParts()
	return s, nil
}

func (s *Step) checkOptions() (err error) {
	spec := s.spec
	switch {
	case spec.Threads < 0, spec.Memory < 0, spec.Timeout < 0, spec.Retries < 0:
		return errors.New("the options Threads, Memory, Timeout and Retries cannot be negative")
	case spec.Line != "" && len(spec.Argv) > 0:
		return errors.New("give either a command line or a list of arguments, not both")
	case strings.Contains(s.scriptDir, ":"):
		return fmt.Errorf("the script folder %q cannot go on PATH, since it has a colon in its path; rename it", s.scriptDir)
	}
	for _, pattern := range spec.Keep {
		if err := filegroup.CheckPattern(pattern); err != nil {
			return fmt.Errorf("in Keep, %w", err)
		}
	}
	for _, name := range s.declared {
		if name == "" || strings.ContainsAny(name, "=\x00") {
			// What follows an equals sign may be a secret.
			name, _, _ = strings.Cut(name, "=")
			return fmt.Errorf(`the name that starts %q is not that of a variable; write Env("NAME", "value")`, name)
		}
		if strings.Contains(spec.Env[name], "\x00") {
			return fmt.Errorf("the value of the variable %q holds a NUL byte, which no program can be given", name)
		}
	}
	s.encoding, err = findEncoding(spec.Encoding)
	return err
}

func (s *Step) parse() (err error) {
	for _, need := range s.spec.Needs {
		template, err := command.ParseArgv([]string{need})
		if err != nil {
			return fmt.Errorf("the option Needs takes paths, and %.80q is none", need)
		}
		s.needs = append(s.needs, template)
	}
	if s.bash, err = exec.LookPath("bash"); err != nil {
		s.bash = "/bin/bash"
	}
	switch {
	case s.spec.Literal && s.spec.Line == "":
		s.template, err = command.Literal(s.spec.Argv)
		return err
	case len(s.spec.Argv) > 0:
		s.template, err = command.ParseArgv(s.spec.Argv)
		return err
	}
	if _, err := os.Stat(s.bash); err != nil {
		return errors.New("command lines run in bash, which is not installed; install it, or use RunCommand")
	}
	s.template, err = command.Parse(s.spec.Line)
	return err
}

// values gives a group's keys to a template.
func (s *Step) values(g *filegroup.Group) command.Values {
	return func(key string) (string, bool) {
		switch key {
		case "name":
			return g.Name(), true
		case "threads":
			return strconv.Itoa(s.spec.Threads), true
		}
		return g.Info(key)
	}
}

// explain puts an error in filling a template into the terms of a group.
func explain(err error, g *filegroup.Group) error {
	if unknown := (*command.UnknownKeyError)(nil); errors.As(err, &unknown) {
		unknown.Known = append(slices.Collect(maps.Keys(g.InfoMap())), "name", "threads")
		slices.Sort(unknown.Known)
	}
	return fmt.Errorf("group %q: %w", g.Name(), err)
}

// An environment is the variables that programs get.
type environment struct {
	values map[string]string
	list   []string // without PWD
}

func (e environment) lookup(name string) (string, bool) {
	value, ok := e.values[name]
	return value, ok
}

func (s *Step) makeEnvironment() (err error) {
	list := os.Environ()
	if s.spec.Conda != "" {
		if s.conda, err = s.runner.findConda(s.spec.Conda); err != nil {
			return err
		}
		if list, err = s.conda.activate(s.runner, s.bash, list); err != nil {
			return err
		}
	}
	values := map[string]string{"PATH": "/usr/local/bin:/usr/bin:/bin"}
	for _, entry := range list {
		name, value, _ := strings.Cut(entry, "=")
		values[name] = value
	}
	maps.Copy(values, s.spec.Env)
	if _, declared := s.spec.Env["PATH"]; declared && s.conda != nil {
		values["PATH"] = s.conda.prefix + "/bin:" + values["PATH"]
	}
	if info, err := os.Stat(s.scriptDir); err == nil && info.IsDir() {
		values["PATH"] = s.scriptDir + ":" + values["PATH"]
	} else {
		s.scriptDir = ""
	}
	delete(values, "PWD")
	delete(values, "OLDPWD")
	s.env.values = values
	for _, name := range slices.Sorted(maps.Keys(values)) {
		s.env.list = append(s.env.list, name+"="+values[name])
	}
	return nil
}
