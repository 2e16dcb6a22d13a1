package task

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/scishell/scishell/filegroup/command"
)

// maxScript is the size above which a file in the script folder is taken for data.
const maxScript = 1 << 20

// follow finds what a script in the script folder depends on: its interpreter, what it runs if it is a
// shell script, and in any language the files beside it whose names it mentions.
func (s *search) follow(script *tool) ([]*tool, error) {
	if script.stamp.size > maxScript {
		return nil, nil
	}
	data, err := os.ReadFile(script.Path)
	if err != nil || slices.Contains(data, 0) {
		return nil, err
	}
	source := string(data)
	first, _, _ := strings.Cut(source, "\n")
	var names command.Names
	interpreter, hasInterpreter := strings.CutPrefix(strings.TrimPrefix(first, "\ufeff"), "#!")
	if hasInterpreter && (strings.HasSuffix(first, "\r") || first[0] != '#') {
		s.runner.noticeOnce(fmt.Sprintf("the script %q has Windows line endings or a byte order mark, "+
			"so its #! line will not work; convert it with dos2unix", script.Name))
	}
	words := strings.Fields(interpreter)
	if !hasInterpreter {
		words = nil
	}
	if extension := filepath.Ext(script.Name); slices.ContainsFunc(words, command.IsShell) ||
		!hasInterpreter && (extension == "" || extension == ".sh" || extension == ".bash" || extension == ".cmd") {
		names = command.ScriptNames(source, s.env.lookup)
	}
	for _, word := range words {
		names.Programs = append(names.Programs, command.Program{Name: word})
	}
	names.Paths = append(names.Paths, s.neighbours(script, source)...)
	return s.names(names, false)
}

// neighbours returns the files of the script folder that source mentions: by name, as in
// source("util.R"), or as modules of its own language, as in `import util`.
func (s *search) neighbours(script *tool, source string) []string {
	mentioned := map[string]bool{}
	isBreak := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.", r)
	}
	for line := range strings.Lines(source) {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			continue
		}
		fields := strings.FieldsFunc(line, isBreak)
		imports := len(fields) > 0 && slices.Contains([]string{"import", "from", "use", "require", "require_relative", "using"}, fields[0])
		for _, word := range fields {
			mentioned[word] = true
			if !imports {
				continue
			}
			for module := range strings.SplitSeq(word, ".") {
				for _, ending := range []string{".py", ".pm", ".rb", ".jl", "/"} {
					mentioned[module+ending] = true
				}
			}
		}
	}
	var paths []string
	_ = fs.WalkDir(os.DirFS(s.scriptDir), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || path == ".":
		case entry.IsDir() && !mentioned[entry.Name()] && !mentioned[entry.Name()+"/"] && !strings.HasPrefix(script.Name, path+"/"):
			return fs.SkipDir
		case entry.IsDir() || path == script.Name:
		case mentioned[entry.Name()], entry.Name() == "__init__.py" && mentioned[filepath.Base(filepath.Dir(path))+"/"]:
			paths = append(paths, filepath.Join(s.scriptDir, path))
		}
		return nil
	})
	return paths
}
