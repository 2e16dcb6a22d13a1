package command

import (
	"os"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Stage is one program of a pipeline.
type Stage struct {
	Argv      []string
	Redirects []Redirect // in order
}

// Redirect makes descriptor 0, 1 or 2 a file that is opened with Flags, or if there is no Path, a copy of another.
type Redirect struct {
	Descriptor int
	Path       string
	Flags      int
	CopyOf     int
}

// A directStage is a Stage before its values are known.
type directStage struct {
	argv      []word
	redirects []Redirect
	paths     []word // of the redirects; nil for a copy
}

// Pipeline returns the programs of a line that needs nothing of bash: one pipeline, with no expansion,
// no builtin and only plain redirections. Starting bash costs more than a small program does.
// For any other line it returns nil. The values must have passed Fill.
func (t *Template) Pipeline(values Values) []Stage {
	var stages []Stage
	for _, direct := range t.direct {
		stage := Stage{Redirects: slices.Clone(direct.redirects)}
		for _, w := range direct.argv {
			argument, _ := w.value(values, nil)
			stage.Argv = append(stage.Argv, argument)
		}
		for i, w := range direct.paths {
			if stage.Redirects[i].Path, _ = w.value(values, nil); w != nil && stage.Redirects[i].Path == "" {
				return nil
			}
		}
		if name := stage.Argv[0]; slices.Contains(builtins, name) || strings.HasPrefix(name, "%") {
			return nil
		}
		stages = append(stages, stage)
	}
	return stages
}

func findDirect(x text, file *syntax.File) []directStage {
	if len(file.Stmts) != 1 || strings.Contains(x.source, "\\\n") {
		return nil
	}
	return x.directStages(file.Stmts[0])
}

func (x text) directStages(s *syntax.Stmt) []directStage {
	if s.Negated || s.Background {
		return nil
	}
	if pipe, ok := s.Cmd.(*syntax.BinaryCmd); ok && pipe.Op == syntax.Pipe && len(s.Redirs) == 0 {
		if left, right := x.directStages(pipe.X), x.directStages(pipe.Y); left != nil && right != nil {
			return append(left, right...)
		}
		return nil
	}
	call, ok := s.Cmd.(*syntax.CallExpr)
	if !ok || len(call.Assigns) > 0 || slices.ContainsFunc(call.Args, expands) {
		return nil
	}
	stage := directStage{argv: x.words(call.Args, nil)}
	for _, r := range s.Redirs {
		redirect, ok := directRedirect(r)
		if !ok {
			return nil
		}
		var path word
		if r.Op != syntax.DplOut {
			path = x.words([]*syntax.Word{r.Word}, nil)[0]
		}
		stage.redirects, stage.paths = append(stage.redirects, redirect), append(stage.paths, path)
	}
	if slices.ContainsFunc(slices.Concat(stage.argv, stage.paths), func(w word) bool { return w.has(unknown) }) {
		return nil
	}
	return []directStage{stage}
}

func directRedirect(r *syntax.Redirect) (redirect Redirect, ok bool) {
	standard := []string{"0", "1", "2"}
	redirect.Descriptor = 1
	switch r.Op {
	case syntax.RdrIn:
		redirect.Descriptor, redirect.Flags = 0, os.O_RDONLY
	case syntax.RdrOut:
		redirect.Flags = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	case syntax.AppOut:
		redirect.Flags = os.O_WRONLY | os.O_CREATE | os.O_APPEND
	case syntax.DplOut:
		redirect.CopyOf = slices.Index(standard, r.Word.Lit())
	default:
		return redirect, false
	}
	if r.N != nil {
		redirect.Descriptor = slices.Index(standard, r.N.Value)
	}
	return redirect, redirect.Descriptor >= 0 && redirect.CopyOf >= 0 && !expands(r.Word)
}

// expands reports whether bash might do more with a word than take its quotes off.
func expands(w *syntax.Word) bool {
	return slices.ContainsFunc(w.Parts, func(part syntax.WordPart) bool {
		switch part := part.(type) {
		case *syntax.Lit:
			return strings.ContainsAny(part.Value, `*?[{~$\`)
		case *syntax.SglQuoted:
			return part.Dollar
		case *syntax.DblQuoted:
			return part.Dollar || slices.ContainsFunc(part.Parts, func(inner syntax.WordPart) bool {
				lit, ok := inner.(*syntax.Lit)
				return !ok || strings.Contains(lit.Value, "$")
			})
		}
		return true
	})
}
