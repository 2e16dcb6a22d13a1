package repl

import (
	"context"
	"fmt"
	"strings"
	"unicode"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/internal/table"
	"github.com/scishell/scishell/interp/assist"
)

// command is something that the shell does itself, typed as :name.
type command struct {
	name     string
	argument string // as the help shows it; in brackets if it may be left out
	help     string
	run      func(sh *shell, ctx context.Context, argument string) error
}

// The kinds of argument, which also decide how one is completed.
const (
	codeArgument    = "CODE"
	nameArgument    = "NAME"
	fileArgument    = "FILE"
	folderArgument  = "DIR"
	queryArgument   = "QUERY"
	settingArgument = "SETTING VALUE"
)

func optional(argument string) string { return "[" + argument + "]" }

func commands() []command {
	return []command{
		{"help", "", "show this", (*shell).help},
		{"doc", optional(nameArgument), "explain a name, as in :doc Map or :doc strings.Cut", (*shell).doc},
		{"type", codeArgument, "show an expression's type, without running it", (*shell).typeOf},
		{"vars", "", "list the variables", (*shell).vars},
		{"datasets", "", "list the datasets", (*shell).datasets},
		{"sql", optional(queryArgument), "query provenance and named datasets, or list the views", (*shell).sql},
		{"load", fileArgument, "run a script in this session", (*shell).load},
		{"save", fileArgument, "write the cells that succeeded as a script", (*shell).save},
		{"edit", optional(fileArgument), "edit the last cell, or a script, in $EDITOR and run it", (*shell).edit},
		{"time", optional(codeArgument), "time this code, or switch the timing of all cells", (*shell).time},
		{"set", optional(settingArgument), "show the settings, or change one", (*shell).set},
		{"debug", "", "open a shell in the folder of the last failed task", (*shell).debug},
		{"mount", optional(folderArgument), "show every session's file groups as read-only files", (*shell).mount},
		{"serve", optional("ADDRESS|off"), "let the jobs of a job server use this session's datasets", (*shell).serve},
		{"view", "", "open the viewer and notebook on this session", (*shell).view},
		{"quit", "", "leave", func(*shell, context.Context, string) error { return errQuit }},
	}
}

// findCommand accepts any start of a name that no other shares.
func findCommand(name string) (command, error) {
	var names, matches []string
	var found command
	for _, c := range commands() {
		names = append(names, ":"+c.name)
		if strings.HasPrefix(c.name, name) {
			found, matches = c, append(matches, ":"+c.name)
		}
	}
	switch {
	case len(matches) == 1:
		return found, nil
	case len(matches) > 1 && name != "":
		return found, fmt.Errorf(":%s could be %s", name, strings.Join(matches, " or "))
	}
	return found, fmt.Errorf("there is no command :%s%s; :help lists them", name, spell.Hint(":"+name, names))
}

// splitCommand parts ":name argument". The argument is a suffix of line.
func splitCommand(line string) (name, argument string) {
	argument = strings.TrimLeftFunc(line, func(r rune) bool { return !unicode.IsSpace(r) })
	return line[1 : len(line)-len(argument)], strings.TrimLeftFunc(argument, unicode.IsSpace)
}

// asCommand returns the :command or !command that text stands for, unless it is Go.
func (sh *shell) asCommand(text string) (line string, ok bool) {
	line = strings.TrimSpace(text)
	isGo := func(code string) bool {
		var err error
		sh.session.Assist(func(a *assist.Assistant) { _, err = a.TypeOf(code) })
		return err == nil
	}
	switch bare := strings.TrimSuffix(line, "()"); {
	case strings.HasPrefix(line, ":"):
		return line, true
	case strings.HasPrefix(line, "!"):
		return line, line == "!true" || line == "!false" || !isGo(line) // as !ok is
	case bare == "exit" || bare == "quit":
		return ":quit", !isGo(bare)
	case bare == "help" || line == "?":
		return ":help", !isGo(bare)
	case strings.HasPrefix(line, "?") || strings.HasSuffix(line, "?"):
		name := strings.Trim(line, "?")
		return ":doc " + name, !strings.ContainsAny(name, "/\n\"`")
	}
	return "", false
}

func (sh *shell) command(ctx context.Context, line string) error {
	if script, ok := strings.CutPrefix(line, "!"); ok {
		return sh.system(script)
	}
	name, argument := splitCommand(line)
	c, err := findCommand(name)
	switch {
	case err != nil:
		return err
	case c.name == "help" && argument != "":
		return sh.doc(ctx, argument)
	case c.argument == "" && argument != "":
		return fmt.Errorf(":%s takes no argument", c.name)
	case c.argument != "" && c.argument[0] != '[' && argument == "":
		return fmt.Errorf("write :%s %s, to %s", c.name, c.argument, c.help)
	}
	return c.run(sh, ctx, argument)
}

func (sh *shell) println(text string) {
	_, _ = fmt.Fprintln(sh.out, display.EscapeLines(strings.TrimRight(text, "\n")))
}

func (sh *shell) table(header []string, rows [][]string) error {
	return table.Write(sh.out, header, rows, sh.width())
}

func (sh *shell) help(context.Context, string) error {
	sh.println(`Type Go: imports, declarations and statements. A final expression is printed.

  words := sc.Parallelize([]string{"pear", "fig", "pear"})
  words.CountByValue()
  sc.Files("*.txt").Run("wc -l {{file}} > n").Lines("n").Show()`)

	var listed [][]string
	for _, c := range commands() {
		listed = append(listed, []string{"  :" + c.name + " " + c.argument, c.help})
	}
	listed = append(listed, []string{"  !COMMAND", "run a command of your system's shell"})
	sh.println("\nCommands")
	if err := sh.table(nil, listed); err != nil {
		return err
	}
	sh.println("\nKeys")
	return sh.table(nil, [][]string{
		{"  Tab", "complete a name, a path or a {{key}}"},
		{"  Enter", "run the cell if it is complete, else start its next line"},
		{"  Ctrl-O, Alt-Enter", "start a line in any case; run in any case"},
		{"  Up, Ctrl-R", "recall an earlier cell; search for one"},
		{"  Ctrl-C, Ctrl-D", "stop a cell, or drop what is typed; leave"},
	})
}
