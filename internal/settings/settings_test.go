package settings

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func project(t *testing.T, config string) (root, below string) {
	t.Helper()
	for _, setting := range All() {
		t.Setenv(setting.Variable(), "")
	}
	t.Setenv("SCI_SPARK_REPOSITORY", "")
	root = t.TempDir()
	below = filepath.Join(root, "a", "b")
	for _, dir := range []string{below, filepath.Join(root, workspaceName)} {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.WriteFile(filepath.Join(root, fileName), []byte(config), 0o644); err != nil {
		t.Fatal(err)
	}
	return root, below
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	root, below := project(t, "\ufeffworkers = 3\r\nmount = 'dir'\r\ncompile = 'never'\r\nhistory = false\r\nscript_dir = 'bin'\r\n")
	t.Setenv("SCISHELL_WORKERS", "5")
	t.Setenv("SCISHELL_MOUNT", "fuse")
	got, err := Resolve(below, map[string]string{"workers": "7", "memory": "64MiB"})
	want := Settings{
		Workspace: filepath.Join(root, ".scishell"), Repository: filepath.Join(root, ".scishell", "repo.git"),
		Workers: 7, Memory: 64 << 20, Mount: "fuse", Compile: "never", Provenance: Full,
		ScriptDir: filepath.Join(root, "bin"), PinAbove: 64 << 20, ValueBudget: 1 << 30, Server: defaultServer(), Database: defaultDatabase(),
	}
	if err != nil || got != want || got.Root() != root {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestNamedWorkspace(t *testing.T) {
	root, below := project(t, "")
	t.Setenv("SCI_SPARK_REPOSITORY", "history.git")
	for named, want := range map[string]string{
		"elsewhere": filepath.Join(below, "elsewhere"),
		root:        filepath.Join(root, ".scishell"),
	} {
		got, err := Resolve(below, map[string]string{"workspace": named})
		if err != nil || got.Workspace != want || got.Repository != filepath.Join(below, "history.git") {
			t.Errorf("--workspace %s: got %+v, %v", named, got, err)
		}
	}
	if _, err := os.Stat(filepath.Join(below, "elsewhere")); err == nil {
		t.Error("Resolve created the workspace")
	}
}

func TestMistakesNameTheirPlace(t *testing.T) {
	for _, c := range []struct{ config, flag, value, want string }{
		{config: "wrokers = 2", want: `scishell.toml: there is no setting "wrokers" (did you mean workers?)`},
		{config: "\nmemory = 4G", want: "scishell.toml: line 2"},
		{config: "memory = 4", want: "such as 500M or 4G"},
		{config: "workers = 1.5", want: "workers: the value must be"},
		{flag: "workers", value: "0", want: `--workers: "0" is not a whole number`},
		{flag: "mount", value: "fues", want: "(did you mean fuse?)"},
		{flag: "workspace", value: "", want: "--workspace: the path is empty"},
	} {
		_, below := project(t, c.config)
		given := map[string]string{}
		if c.flag != "" {
			given[c.flag] = c.value
		}
		if _, err := Resolve(below, given); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
