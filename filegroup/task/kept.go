package task

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/filegroup/command"
	"github.com/scishell/scishell/filegroup/mount"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/store"
)

const (
	// ownFolder is what a kept folder has besides the program's files.
	ownFolder  = ".task"
	scriptPath = ownFolder + "/run"
	// keptBudget bounds the disk that one step's failures take, but for the first of each kind.
	keptBudget = 1 << 30
)

// keep turns the folder of a failed attempt into real files.
func (a *attempt) keep(f *Failure, entries []mount.Entry) {
	var total int64
	for _, e := range entries {
		total += e.Size
	}
	if !a.mayKeep(f.kind, total) {
		f.notKept = "the folders of this step's failures take over " + size.Format(keptBudget) + " already"
		return
	}
	path, err := a.export()
	if err == nil {
		err = a.furnish(path)
	}
	if err != nil {
		f.notKept = store.Explain(err, a.runner.config.Failed).Error()
		return
	}
	f.Folder, f.Script = path, filepath.Join(path, scriptPath)
}

func (s *Step) mayKeep(kind string, bytes int64) bool {
	s.keeping.Lock()
	defer s.keeping.Unlock()
	if s.keptKinds[kind] && s.keptBytes+bytes > keptBudget {
		return false
	}
	s.keptKinds[kind], s.keptBytes = true, s.keptBytes+bytes
	return true
}

// export moves the files to a new folder that is named after the group.
func (a *attempt) export() (string, error) {
	dir := filepath.Join(a.runner.config.Failed, a.runner.config.Session)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	name := filegroup.FolderName(a.group.Name())
	path := a.runner.unusedPath(filepath.Join(dir, strings.ToValidUTF8(name[:min(len(name), 200)], "")))
	if err := a.folder.Export(a.ctx, path); err != nil {
		return "", errors.Join(err, mount.RemoveAll(path))
	}
	return path, nil
}

// unusedPath numbers a path if that is needed for it to be this session's alone.
func (r *Runner) unusedPath(base string) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		path := base
		if r.keptPaths[base]++; r.keptPaths[base] > 1 {
			path = fmt.Sprintf("%s~%d", base, r.keptPaths[base])
			if r.keptPaths[path]++; r.keptPaths[path] > 1 {
				continue
			}
		}
		if _, err := os.Lstat(path); err != nil {
			return path
		}
	}
}

// furnish adds the program's streams and the script that runs it again.
func (a *attempt) furnish(path string) error {
	own := filepath.Join(path, ownFolder)
	if err := os.Chmod(path, 0o755); err != nil {
		return err
	}
	// What the program has under that name, a link perhaps, must not be written through.
	if err := os.Rename(own, own+"~"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.Mkdir(own, 0o777); err != nil {
		return err
	}
	script, err := a.script()
	return errors.Join(err,
		os.WriteFile(filepath.Join(path, scriptPath), []byte(secret.Scrub(script)), 0o777),
		a.store().CopyTo(a.ctx, a.stdout, filepath.Join(own, "stdout"), 0o666),
		a.store().CopyTo(a.ctx, a.stderr, filepath.Join(own, "stderr"), 0o666))
}

// script holds the command as it was shown, so that it can be read and edited.
func (a *attempt) script() (string, error) {
	var out strings.Builder
	out.WriteString("#!/usr/bin/env bash\n# Runs the task's command again, in the folder above this one.\n")
	out.WriteString("cd -- \"$(dirname -- \"$0\")/..\" || exit\n")
	if a.conda != nil {
		out.WriteString(a.conda.activation())
	}
	for _, name := range a.declared {
		switch value := a.spec.Env[name]; {
		case !command.IsName(name):
		case mayBeWritten(name, value):
			fmt.Fprintf(&out, "export %s=%s\n", name, command.Quote(value))
		default:
			fmt.Fprintf(&out, ": \"${%s?the task had this variable, whose value is not kept; export it first}\"\n", name)
		}
	}
	if a.scriptDir != "" {
		fmt.Fprintf(&out, "export PATH=%s:\"$PATH\"\n", command.Quote(a.scriptDir))
	}
	if a.template.IsLine() {
		body, err := a.template.Standalone(a.values)
		return out.String() + "exec </dev/null\n" + body + "\n", err
	}
	return out.String() + "exec </dev/null\nexec -- " + a.task.Command + "\n", nil
}

// mayBeWritten reports whether a declared variable's value may go into a script.
// One that was taken from the user's environment may be a secret whatever its name.
func mayBeWritten(name, value string) bool {
	const tooShortToBeSecret = 5
	inherited := slices.ContainsFunc(os.Environ(), func(entry string) bool {
		other, text, _ := strings.Cut(entry, "=")
		return text == value && (other == name || len(value) > tooShortToBeSecret)
	})
	return !inherited && secret.Redact(name, value) == value
}
