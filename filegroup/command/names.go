package command

import (
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Names are the things outside its folder that a command mentions.
type Names struct {
	Programs []Program
	Paths    []string // absolute; they need not exist, and those that it plainly writes are left out
	Patterns []string // absolute paths with wildcards or braces
	Folders  []string // absolute folders that the command itself puts on PATH
}

// Program is a word that is, or may be, run.
type Program struct {
	Name     string
	Required bool // the command cannot succeed unless this is installed
	Script   bool // it is read by a shell, and so need not be executable
}

// mentions are Names before values are known.
type mentions struct {
	programs []mentionedProgram
	paths    []word
	written  []word
	folders  []word
	depth    int // of sh -c within sh -c
}

type mentionedProgram struct {
	word
	required, script bool
}

var builtins = strings.Fields(`. : [ alias bg bind break builtin caller cd command compgen complete compopt
	continue declare dirs disown echo enable eval exec exit export false fc fg getopts hash help history jobs
	kill let local logout mapfile popd printf pushd pwd read readarray readonly return set shift shopt source
	suspend test times trap true type typeset ulimit umask unalias unset wait`)

// launchers are the commands that run, or look for, a program named among their arguments.
var launchers = strings.Fields(`command env exec find flock hash ionice nice nohup numactl parallel setsid
	stdbuf taskset time timeout type which xargs mpirun mpiexec srun`)

// writers are the commands whose arguments are written or removed, and never read.
var writers = []string{"tee", "touch", "rm", "mkdir", "mkfifo"}

// upsetting are the commands after which nobody can say what a name means or whether it is reached.
var upsetting = strings.Fields(`. source eval alias enable hash exit exec return trap command type which
	module ml conda mamba micromamba spack`)

// Names lists what the command mentions, given its values and its environment.
func (t *Template) Names(values, environment Values) Names {
	var names Names
	m := &t.mentions
	for _, p := range m.programs {
		if name, ok := p.value(values, environment); ok && name != "" {
			// What a variable holds is split into words, so it may be a program with its options.
			if fields := strings.Fields(name); p.has(variable) && len(fields) > 1 {
				names.Programs = append(names.Programs, Program{Name: fields[0]})
			}
			names.Programs = append(names.Programs, Program{name, p.required, p.script})
		}
	}
	var written []string
	for _, w := range m.written {
		if value, ok := w.value(values, environment); ok {
			written = append(written, value)
		}
	}
	for _, w := range m.paths {
		value, _ := w.value(values, environment)
		for _, found := range pathsIn(value) {
			if w.has(wildcard) {
				names.Patterns = append(names.Patterns, found)
			} else if !slices.Contains(written, found) {
				names.Paths = append(names.Paths, found)
			}
		}
	}
	for _, w := range m.folders {
		value, _ := w.value(values, func(name string) (string, bool) {
			if name == "PATH" {
				return "", true
			}
			return environment(name)
		})
		names.Folders = append(names.Folders, slices.DeleteFunc(strings.Split(value, ":"), func(s string) bool { return !path.IsAbs(s) })...)
	}
	return names
}

// pathsIn finds absolute paths in an argument: /a, -f/a, --ref=/a, @/a, or /a,/b.
func pathsIn(argument string) []string {
	if !strings.Contains(argument, "/") {
		return nil
	}
	var paths []string
	if argument[0] == '/' {
		paths = append(paths, argument)
	}
	if len(argument) > 3 && argument[0] == '-' && argument[2] == '/' {
		paths = append(paths, argument[2:])
	}
	if _, value, ok := strings.Cut(argument, "="); ok && path.IsAbs(value) {
		paths = append(paths, value)
	}
	for field := range strings.FieldsFuncSeq(argument, func(r rune) bool { return strings.ContainsRune("=,:@\"'", r) }) {
		if len(field) > 1 && field[0] == '/' && field[1] != '/' && !slices.Contains(paths, field) {
			paths = append(paths, field)
		}
	}
	return paths
}

// A finder collects the mentions of a line.
type finder struct {
	mentions
	text
	assigned  map[string]word
	functions map[string]bool
	upset     bool // from here on no program is known to be required
}

func findMentions(x text, file *syntax.File, depth int) mentions {
	f := finder{mentions: mentions{depth: depth}, text: x, assigned: map[string]word{}, functions: map[string]bool{}}
	walk(file, func(path []syntax.Node) {
		if function, ok := path[len(path)-1].(*syntax.FuncDecl); ok && function.Name != nil {
			f.functions[function.Name.Value] = true
		}
	})
	walk(file, f.visit)
	return f.mentions
}

func (f *finder) visit(path []syntax.Node) {
	switch node := path[len(path)-1].(type) {
	case *syntax.CallExpr:
		f.call(node, path)
	case *syntax.Assign:
		f.assign(node)
	case *syntax.WordIter:
		f.paths = append(f.paths, f.words(node.Items, f.assigned)...)
		f.assigned[node.Name.Value] = word{{kind: unknown}}
	case *syntax.ArrayElem:
		if node.Value != nil {
			f.paths = append(f.paths, f.word(node.Value))
		}
	case *syntax.UnaryTest:
		if operand, ok := node.X.(*syntax.Word); ok {
			f.paths = append(f.paths, f.word(operand))
		}
	case *syntax.Redirect:
		switch node.Op {
		case syntax.RdrIn:
			f.paths = append(f.paths, f.word(node.Word))
		case syntax.RdrOut, syntax.AppOut, syntax.RdrAll, syntax.AppAll, syntax.RdrClob, syntax.RdrInOut:
			f.written = append(f.written, f.word(node.Word))
		}
	}
}

func (f *finder) word(w *syntax.Word) word { return f.words([]*syntax.Word{w}, f.assigned)[0] }

func (f *finder) assign(a *syntax.Assign) {
	if a.Name == nil || a.Naked {
		return
	}
	value := word{{kind: unknown}}
	if a.Value != nil {
		value = f.word(a.Value)
	}
	if a.Name.Value == "PATH" {
		f.folders, f.upset = append(f.folders, value), true
		return
	}
	f.paths = append(f.paths, value)
	if f.assigned[a.Name.Value] = value; a.Append {
		f.assigned[a.Name.Value] = word{{kind: unknown}}
	}
}

func (f *finder) call(call *syntax.CallExpr, path []syntax.Node) {
	if len(call.Args) == 0 {
		return
	}
	words := f.words(call.Args, f.assigned)
	name, _ := words[0].constant()
	if !f.functions[name] && !slices.Contains(builtins, name) {
		ownPath := slices.ContainsFunc(call.Assigns, func(a *syntax.Assign) bool { return a.Name != nil && a.Name.Value == "PATH" })
		fromVariable := false
		syntax.Walk(call.Args[0], func(n syntax.Node) bool {
			_, is := n.(*syntax.ParamExp)
			fromVariable = fromVariable || is
			return true
		})
		f.addProgram(words, !f.upset && !ownPath && !fromVariable && mustSucceed(path))
	}
	f.addArguments(words)
	upsets := func(w word) bool {
		argument, _ := w.constant()
		return argument == "install" || name == "set" && strings.HasPrefix(argument, "+")
	}
	f.upset = f.upset || f.functions[name] || slices.Contains(upsetting, name) || slices.ContainsFunc(words, upsets)
}

// mustSucceed reports whether the line fails unless the command at the end of path runs well.
func mustSucceed(path []syntax.Node) bool {
	last := true // nothing follows that could hide a failure
	for i, node := range path[:len(path)-1] {
		switch node := node.(type) {
		case *syntax.File:
			last = node.Stmts[len(node.Stmts)-1] == path[i+1]
		case *syntax.Stmt:
			if node.Negated || node.Background {
				return false
			}
		case *syntax.BinaryCmd:
			if node.Op == syntax.OrStmt || node.Op == syntax.AndStmt && !last {
				return false
			}
		case *syntax.Block, *syntax.Subshell, *syntax.CmdSubst:
			if slices.ContainsFunc(path[:i], isAnd) {
				return false
			}
			last = false
		case *syntax.CallExpr, *syntax.Assign, *syntax.Word, *syntax.DblQuoted, *syntax.TimeClause:
		default:
			return false
		}
	}
	return true
}

func isAnd(n syntax.Node) bool {
	binary, ok := n.(*syntax.BinaryCmd)
	return ok && binary.Op == syntax.AndStmt
}

func (m *mentions) addProgram(words []word, required bool) {
	m.programs = append(m.programs, mentionedProgram{word: words[0], required: required && !words[0].has(wildcard)})
}

// addArguments notes the paths, scripts and further programs among a command's arguments.
func (m *mentions) addArguments(words []word) {
	name, _ := words[0].constant()
	if name = name[strings.LastIndexByte(name, '/')+1:]; slices.Contains(writers, name) {
		m.written = append(m.written, words[1:]...)
		return
	}
	namesTarget := func(w word) bool {
		option, _ := w.constant()
		return option == "-t" || strings.HasPrefix(option, "--target")
	}
	if (name == "cp" || name == "mv") && len(words) > 2 && !slices.ContainsFunc(words, namesTarget) {
		m.written = append(m.written, words[len(words)-1])
	}
	code := codeArgument(words)
	launches, script := slices.Contains(launchers, name), name == "source" || name == "." || IsShell(name)
	for i, w := range words[1:] {
		switch {
		case i+1 == code || name == "eval":
			m.addCode(w)
			continue
		case launches || script && code < 0:
			m.programs = append(m.programs, mentionedProgram{word: w, script: true})
		}
		m.paths = append(m.paths, w)
	}
}

// addCode notes what the text given to eval or sh -c mentions.
func (m *mentions) addCode(code word) {
	const deepest = 4
	var source strings.Builder
	for _, p := range code {
		switch p.kind {
		case key:
			source.WriteString("{{" + p.text + "}}")
		case variable:
			source.WriteString("${" + p.text + "}")
		case unknown:
			source.WriteString("$1")
		default:
			source.WriteString(p.text)
		}
	}
	x := scan(source.String())
	file, err := x.parse()
	if err != nil || m.depth == deepest {
		return
	}
	inner := findMentions(x, file, m.depth+1)
	for _, p := range inner.programs {
		p.required = false
		m.programs = append(m.programs, p)
	}
	m.paths = append(m.paths, inner.paths...)
	m.written = append(m.written, inner.written...)
	m.folders = append(m.folders, inner.folders...)
}

// ScriptNames lists what a shell script mentions. A script that does not parse mentions nothing.
func ScriptNames(source string, environment Values) Names {
	x := text{source: source}
	file, err := x.parse()
	if err != nil {
		return Names{}
	}
	t := Template{mentions: findMentions(x, file, 0)}
	return t.Names(func(string) (string, bool) { return "", false }, environment)
}
