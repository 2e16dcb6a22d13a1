package interp_test

import (
	"bytes"
	"flag"
	"fmt"
	"go/ast"
	"go/printer"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/interp/check"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first generated program")
	seeds     = flag.Uint64("programs", 6, "how many programs to generate")
)

// TestSameAsTheCompiler runs scripts and programs in sessions, and all together as one compiled
// program, and compares what they print.
func TestSameAsTheCompiler(t *testing.T) {
	testenv.Tool(t, "go")
	var names, programs, printed []string
	add := func(name, text, program string) {
		s := newSession(t, nil)
		if failures := s.script(name, text); len(failures) > 0 && program == text {
			t.Errorf("%s: %v", name, failures)
		} else if len(failures) == 0 && program != "" { // else no one program does what the script does
			names, programs, printed = append(names, name), append(programs, program), append(printed, s.stdout.take())
		}
	}
	for _, path := range glob(t, "testdata/cells/*.sci") {
		if text := read(t, path); !strings.Contains(path, "recursion") {
			add(path, text, asProgram(t, text))
		}
	}
	if len(names) < 45 {
		t.Errorf("only %d scripts could be made into programs", len(names))
	}
	for _, path := range glob(t, "testdata/programs/*.go") {
		add(path, read(t, path), read(t, path))
	}
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		add(fmt.Sprint("seed ", seed), generate(seed), generate(seed))
	}
	for i, want := range runCompiled(t, programs) {
		got, want := strings.Split(printed[i]+"(end)", "\n"), strings.Split(want+"(end)", "\n")
		for n := range min(len(got), len(want)) {
			if got[n] != want[n] {
				t.Errorf("%s, line %d of the output:\n     got %s\ncompiled %s", names[i], n+1, got[n], want[n])
				break
			}
		}
	}
}

// runCompiled makes each program a package of one executable, as linking is what takes the time.
func runCompiled(t *testing.T, programs []string) []string {
	dir := t.TempDir()
	write := func(name, text string) {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	const separator = "\x00next\x00"
	var imports, calls strings.Builder
	for i, program := range programs {
		write(fmt.Sprintf("p%d/p.go", i), strings.Replace(program, "package main", "package niam", 1)+"\nfunc Main() { main() }\n")
		fmt.Fprintf(&imports, "import p%d \"batch/p%[1]d\"\n", i)
		fmt.Fprintf(&calls, "p%d.Main()\nos.Stdout.WriteString(%q)\n", i, separator)
	}
	write("go.mod", "module batch\ngo 1.26\n")
	write("main.go", fmt.Sprintf("package main\nimport \"os\"\n%sfunc main() {\n%s}\n", &imports, &calls))
	var stderr bytes.Buffer
	run := exec.CommandContext(t.Context(), "go", "run", "-trimpath", ".")
	run.Dir, run.Stderr = dir, &stderr
	out, err := run.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	text := strings.ReplaceAll(string(out), "niam.", "main.")
	for i := range programs {
		text = strings.ReplaceAll(text, fmt.Sprintf("batch/p%d.", i), "main.") // in type arguments
	}
	return strings.Split(text, separator)[:len(programs)]
}

// asProgram makes a script's variables global and its statements the body of main. It returns ""
// if the script is not valid as a single cell, as when it redefines a name.
func asProgram(t *testing.T, script string) string {
	checker, err := check.New(nil)
	if err != nil {
		t.Fatal(err)
	}
	files, info, err := checker.Probe(script + "\n;return")
	if err != nil {
		return ""
	}
	var head, body bytes.Buffer
	imported := map[string]bool{}
	qualify := func(pkg *types.Package) string {
		if pkg == checker.Main() {
			return ""
		}
		if !imported[pkg.Path()] {
			imported[pkg.Path()] = true
			fmt.Fprintf(&head, "import %q\n", pkg.Path())
		}
		return pkg.Name()
	}
	for _, obj := range info.Uses {
		if name, ok := obj.(*types.PkgName); ok && name.Imported() != types.Unsafe {
			qualify(name.Imported())
		}
	}
	for ident, obj := range info.Defs {
		if v, ok := obj.(*types.Var); ok && v.Kind() == types.PackageVar {
			fmt.Fprintf(&body, "var %s %s\n", ident.Name, types.TypeString(v.Type(), qualify))
		}
	}
	main := files[0].Decls[0].(*ast.FuncDecl)
	main.Name.Name = "main"
	var statements []ast.Stmt
	for _, stmt := range main.Body.List {
		if assignment, ok := stmt.(*ast.AssignStmt); ok && assignment.Tok == token.DEFINE {
			assignment.Tok = token.ASSIGN
		}
		decl, ok := stmt.(*ast.DeclStmt)
		if !ok {
			statements = append(statements, stmt)
			continue
		}
		for _, spec := range decl.Decl.(*ast.GenDecl).Specs {
			if spec := spec.(*ast.ValueSpec); spec.Values != nil {
				assignment := &ast.AssignStmt{Tok: token.ASSIGN, Rhs: spec.Values}
				for _, name := range spec.Names {
					assignment.Lhs = append(assignment.Lhs, name)
				}
				statements = append(statements, assignment)
			}
		}
	}
	main.Body.List = statements
	for _, decl := range append(files[1].Decls, main) {
		if err := printer.Fprint(&body, checker.FileSet(), decl); err != nil {
			t.Fatal(err)
		}
		body.WriteByte('\n')
	}
	return "package main\n" + head.String() + body.String()
}
