package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func TestRealShellsComplete(t *testing.T) {
	lines := strings.Split(regexp.MustCompile(` *#.*`).ReplaceAllString(blockFor(t, "docs/command-line.md"), ""), "\n")
	for name, c := range map[string]struct {
		flags []string
		setup string
	}{
		"bash": {[]string{"--norc"}, lines[0]},
		"zsh":  {[]string{"-f"}, "autoload -U compinit; compinit -u -D; " + lines[1]},
		"fish": {[]string{"--no-config"}, lines[2]},
	} {
		t.Run(name, func(t *testing.T) {
			home := t.TempDir()
			u := launch{argv: append([]string{testenv.Tool(t, name)}, c.flags...), env: []string{"HOME=" + home, "TERM=dumb"}, columns: 300}.start(t)
			defer func() { _ = u.cmd.Process.Kill() }() // fish can miss a SIGHUP that comes while it completes
			check(t, os.WriteFile(filepath.Join(u.dir, "phylo.sci"), nil, 0o644))
			u.send(c.setup + "; echo set''up done\r")
			u.expect("setup done")
			u.send("scishell ru\t")
			u.expect("scishell run")
			u.send("--provenance li\t")
			u.expect("lineage")
			u.send("ph\t")
			u.expect(`phylo\.sci`)
		})
	}
}
