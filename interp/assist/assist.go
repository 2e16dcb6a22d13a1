// Package assist answers questions about code that is still being typed: what could come next,
// what a call takes, what type an expression has, and what a name's documentation says.
//
// An unfinished cell is closed off with a marker at the cursor (cursor.go) and type-checked without
// any effect on the session; the marker's surroundings then say which names fit (names.go).
// Nothing is ever run. An Assistant needs its checker to itself while it answers.
package assist

import (
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"io/fs"
	"slices"
	"strings"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/interp/check"
	"github.com/scishell/scishell/interp/stdlib"
)

// maxHinted is the longest text for which a signature is worked out, as that happens at every key.
const maxHinted = 16 << 10

// Assistant knows what one session has defined.
type Assistant struct {
	checker *check.Checker
	library fs.FS
	keys    func() []string
	columns func() []string
}

// New returns an assistant. library holds the source of the checker's library, for its comments,
// keys lists what may stand in {{ }}, and columns those of the session's tables.
func New(checker *check.Checker, library fs.FS, keys, columns func() []string) *Assistant {
	return &Assistant{checker, library, keys, columns}
}

// Choice is one way to complete a word.
type Choice struct {
	Text   string
	Detail string // its type, or the like
}

// Matching returns the choices that start with word, or failing that, those that do in another case.
func Matching(word string, choices []Choice) []Choice {
	for _, fold := range []func(string) string{strings.Clone, strings.ToLower} {
		found := slices.DeleteFunc(slices.Clone(choices), func(c Choice) bool { return !strings.HasPrefix(fold(c.Text), fold(word)) })
		if len(found) > 0 {
			return found
		}
	}
	return nil
}

// Complete returns the word that ends the text before the cursor, and what could replace it.
func (a *Assistant) Complete(before string) (word string, choices []Choice) {
	c := locate(before)
	if c.literal != "" {
		return a.completeLiteral(c, before)
	}
	word = c.word()
	if word != "" && !token.IsIdentifier(word) && !token.IsKeyword(word) {
		return "", nil
	}
	for _, n := range a.namesAt(before[:len(before)-len(word)]) {
		if len(n.text) >= len(word) && strings.EqualFold(n.text[:len(word)], word) {
			choices = append(choices, Choice{n.text, a.detail(n)})
		}
	}
	return word, Matching(word, choices)
}

func (a *Assistant) completeLiteral(c cursor, before string) (word string, choices []Choice) {
	if path, ok := strings.CutPrefix(c.literal, "//sci:include "); ok {
		return Paths(path)
	}
	if c.literal[0] != '"' && c.literal[0] != '`' {
		return "", nil
	}
	text := c.literal[1:]
	if c.inImport() {
		for _, path := range slices.Sorted(slices.Values(stdlib.Paths())) {
			choices = append(choices, Choice{Text: path})
		}
		return text, Matching(text, choices)
	}
	if word := c.word(); strings.HasSuffix(text, "{{"+word) {
		for _, key := range a.keysAfter(before) {
			choices = append(choices, Choice{Text: key + "}}"})
		}
		return word, Matching(word, choices)
	}
	if takesColumns(a.Signature(before)) {
		for _, name := range a.columns() {
			choices = append(choices, Choice{Text: name, Detail: "column"})
		}
		return text, Matching(text, choices)
	}
	// The path is the whole string, which may hold spaces, or else the last word of a command.
	if word, choices = Paths(text); len(choices) > 0 {
		return word, choices
	}
	last := text[strings.LastIndexAny(text, " \t\n<>|='\"")+1:]
	if last == "" {
		return "", nil
	}
	return Paths(last)
}

// takesColumns tells by a function's signature whether a string among its arguments is likely a column.
func takesColumns(signature string) bool {
	name, rest, _ := strings.Cut(signature, "(")
	result := rest[strings.LastIndexAny(rest, " .")+1:]
	return slices.Contains([]string{"Table", "Grouped", "Expr", "Summary", "Plot", "QualityRule"}, result) &&
		!strings.HasPrefix(name, "Read") && !strings.HasPrefix(name, "Load")
}

// Signature describes the function whose arguments are being typed, or returns "".
func (a *Assistant) Signature(before string) string {
	if len(before) > maxHinted {
		return ""
	}
	open := locate(before).open
	if len(open) == 0 || open[len(open)-1].closer != ")" {
		return ""
	}
	callee := before[:open[len(open)-1].offset]
	if inner, ok := strings.CutSuffix(callee, "]"); ok { // type arguments
		if open = locate(inner).open; len(open) > 0 {
			callee = callee[:open[len(open)-1].offset]
		}
	}
	if n, ok := a.resolve(callee); ok && n.isFunction() {
		return n.text + strings.TrimPrefix(a.detail(n), "func")
	}
	return ""
}

// resolve finds what the name at the end of text stands for.
func (a *Assistant) resolve(text string) (name, bool) {
	word := cursor{before: text}.word()
	if token.IsIdentifier(word) {
		for _, n := range a.namesAt(text[:len(text)-len(word)]) {
			if n.text == word {
				return n, true
			}
		}
	}
	return name{}, false
}

// TypeOf returns the type of an expression, or the definition of a type.
func (a *Assistant) TypeOf(code string) (string, error) {
	files, info, err := a.probe(code)
	if value := finalExpression(files); err == nil && value != nil {
		if tuple, ok := info.TypeOf(value).(*types.Tuple); ok && tuple.Len() == 0 {
			return "no value", nil
		}
		return a.typeString(info.TypeOf(value)), nil
	}
	// A type, or a generic function, is no expression, but has a fair answer.
	if n, ok := a.resolve(code); ok && n.object != nil && !strings.ContainsAny(code, " \n") {
		return a.declaration(n.object), nil
	}
	var located *place.Error
	if errors.As(err, &located) {
		return "", located.Err
	} else if err != nil {
		return "", err
	}
	return "", errors.New("that is not an expression, so it has no type")
}

func finalExpression(files []*ast.File) ast.Expr {
	if len(files) < 2 { // a whole program, or nothing
		return nil
	}
	statements := files[0].Decls[len(files[0].Decls)-1].(*ast.FuncDecl).Body.List
	if len(statements) == 0 {
		return nil
	}
	switch last := statements[len(statements)-1].(type) {
	case *ast.ExprStmt:
		return last.X
	case *ast.AssignStmt:
		if !last.TokPos.IsValid() { // the checker's own, round an expression
			return last.Rhs[0]
		}
	}
	return nil
}

// probe checks text. Half-typed code is the oddest that a checker meets, and must not end the shell.
func (a *Assistant) probe(text string) (files []*ast.File, info *types.Info, err error) {
	defer func() {
		if failure := recover(); failure != nil {
			files, info, err = nil, nil, fmt.Errorf("the checker failed: %v", failure)
		}
	}()
	return a.checker.Probe(text)
}

func (a *Assistant) typeString(t types.Type) string { return types.TypeString(t, a.checker.Qualifier) }

// keysAfter returns the session's keys, and those of the sources in code, which has not run yet.
func (a *Assistant) keysAfter(code string) []string {
	keys := a.keys()
	for source, own := range map[string][]string{".Files(": {"file"}, ".FilePairs(": {"file1", "file2"}} {
		if strings.Contains(code, source) {
			keys = slices.Concat(keys, own)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(keys)))
}
