package main

import (
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/settings"
)

func TestTheHelpHasEveryCommandAndSetting(t *testing.T) {
	p := newProject(t)
	help, all := p.scishell("--help"), p.scishell("help", "settings")
	for _, cmd := range rootCommand().Commands() {
		if cmd.IsAvailableCommand() && !strings.Contains(help, "\n  "+cmd.Name()+" ") {
			t.Errorf("%s is not in the help; add it to a section in help.go", cmd.Name())
		}
	}
	for _, setting := range settings.All() {
		wantParts(t, all, "\n  --"+setting.Name+" ")
	}
}
