package repl

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/scishell/scishell/session/script"
)

// pathOf reads a command's argument as a path, with or without quotes.
func pathOf(argument string) string {
	if n := len(argument); n > 2 && argument[0] == argument[n-1] && strings.ContainsAny(argument[:1], "\"'`") {
		argument = argument[1 : n-1]
	}
	if rest, ok := strings.CutPrefix(argument, "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	return argument
}

func (sh *shell) load(ctx context.Context, argument string) error {
	cells, err := script.ReadFile(pathOf(argument))
	if err != nil {
		return err
	}
	return sh.run(ctx, cells)
}

func (sh *shell) save(_ context.Context, argument string) error {
	argument, force := strings.CutPrefix(argument, "-f ")
	path := pathOf(strings.TrimSpace(argument))
	if len(sh.succeeded) == 0 {
		return errors.New("no cell has succeeded yet, so there is nothing to save")
	}
	text := script.Join(sh.succeeded)

	// Work that was done by hand, even in a file that we saved, is not overwritten unasked.
	old, err := os.ReadFile(path)
	if err == nil && !force && string(old) != sh.saved[path] {
		return fmt.Errorf("%s exists, with other text; to replace it, write :save -f %s", path, argument)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		return err
	}
	sh.saved[path] = text
	cells := "cells"
	if len(sh.succeeded) == 1 {
		cells = "cell"
	}
	sh.println(fmt.Sprintf("saved %d %s in %s", len(sh.succeeded), cells, path))
	return nil
}

func (sh *shell) edit(ctx context.Context, argument string) error {
	if argument != "" {
		if saved, err := sh.openEditor(pathOf(argument)); !saved {
			return err
		}
		return sh.load(ctx, argument)
	}

	dir, err := os.MkdirTemp("", "scishell-edit-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "cell.go") // so that the editor knows the language
	past := time.Now().Add(-time.Minute)  // so that saving shows, however coarse the clock
	if err := errors.Join(os.WriteFile(path, []byte(sh.lastCode+"\n"), 0o600), os.Chtimes(path, past, past)); err != nil {
		return err
	}
	if saved, err := sh.openEditor(path); !saved {
		return err
	}
	edited, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	code := strings.TrimSpace(string(edited))
	sh.remember(code)
	return sh.code(ctx, code)
}

// openEditor lets the user edit a file, and reports whether it was saved.
func (sh *shell) openEditor(path string) (saved bool, err error) {
	modified := func() (time.Time, error) {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			return time.Time{}, nil
		} else if err != nil {
			return time.Time{}, err
		}
		return info.ModTime(), nil
	}
	before, err := modified()
	if err != nil {
		return false, err
	}
	// The variables hold a command line, such as "code --wait".
	if err := sh.lend(sh.program("sh", "-c", `eval "exec ${VISUAL:-${EDITOR:-vi}} \"\$1\""`, "sh", path)); err != nil {
		return false, fmt.Errorf("nothing ran, as the editor failed (%w); EDITOR names the one to use", err)
	}
	after, err := modified()
	if err == nil && after.Equal(before) {
		sh.println("nothing was saved, so nothing ran")
		return false, nil
	}
	return err == nil, err
}
