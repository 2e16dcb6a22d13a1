package command

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"mvdan.cc/sh/v3/syntax"
)

// A guard is code to put into a line at an offset.
type guard struct {
	offset int
	code   string
}

// The guards are bash, each on one line so that bash's own messages count lines as the user does.
const (
	// verdict is the status of the last pipeline: that of its last stage to fail, where an early
	// stage that ends of SIGPIPE, because a later one has read enough, has not failed.
	verdict = `__sci_verdict() { set -- "${PIPESTATUS[@]}"; local s=0; [[ -o pipefail ]] || shift $(($# - 1)); while [ $# -gt 0 ]; do ` +
		`case $1:$# in 0:*) ;; 141:1) s=141;; 141:*) ;; *) s=$1;; esac; shift; done; return $s; }; `

	// onError ends the line, or a subshell of it, at the first command that fails. $? is 141 when
	// pipefail has seen SIGPIPE, and only then need the stages be told apart.
	// __sci_lax is not empty after the line has said `set +e`.
	onError = `set -Eo pipefail; __sci_lax=; trap 'case $__sci_lax$? in x*) ;; 141) __sci_verdict || exit $?;; *) exit $?;; esac' ERR; `

	// watch makes the failure of a subshell whose status bash drops end the line all the same.
	watch = `__sci_watch() { trap 'case $__sci_lax$? in x*|0|141) ;; *) echo $? >"$__sci_report"; kill $$ 2>/dev/null;; esac' EXIT; }; `
)

// Script returns what bash -c is given to run a line, so that it ends at the first failure.
// The status of a failure that bash cannot pass on, as in `cat <(false)`, goes to the file report.
func (t *Template) Script(values Values, report string) (string, error) {
	line, err := t.line.fill(values, t.guards)
	if err != nil {
		return "", err
	}
	if t.Reports() {
		return verdict + onError + watch + "__sci_report=" + Quote(report) + "; " + line, nil
	}
	return verdict + onError + line, nil
}

// Standalone is Script for a file that a person may read and run: the command is on lines of its own.
func (t *Template) Standalone(values Values) (string, error) {
	line, err := t.line.fill(values, t.guards)
	prelude := "# These lines make any failure but SIGPIPE end the command.\n" + verdict + "\n" + onError + "\n"
	if t.Reports() {
		prelude += watch + "__sci_report=/dev/null\n"
	}
	return prelude + "\n" + line, err
}

// Reports tells whether a run of Script can write its report.
func (t *Template) Reports() bool {
	return slices.ContainsFunc(t.guards, func(g guard) bool { return strings.Contains(g.code, "__sci_watch") })
}

// Waits reports whether the line writes to >(...), which is still at work when bash ends.
func (t *Template) Waits() bool { return t.waits }

// findGuards returns the guards that a line needs, in order, and whether it writes to >(...).
func findGuards(source string, file *syntax.File) (guards []guard, waits bool) {
	// A line that handles its own jobs must find them as it started them.
	handlesJobs := strings.Contains(source, "$!") || strings.Contains(source, "${!}") ||
		strings.Contains(source, "wait -") || strings.Contains(source, "jobs") || strings.Contains(source, "kill")
	readsStatuses := strings.Contains(source, "PIPESTATUS") // which a guard would overwrite
	fragile := findFragile(source, file)
	var closers []guard
	wrap := func(s *syntax.Stmt, before, after string) {
		guards = append(guards, guard{startOf(s), "{ " + before})
		closers = append(closers, guard{endOf(s), after + "; }"})
	}
	watchInside := func(path []syntax.Node, body []*syntax.Stmt) {
		if len(body) > 0 && body[0].Cmd != nil && !isTested(path) {
			guards = append(guards, guard{int(body[0].Pos().Offset()), "__sci_watch; "})
		}
	}
	walk(file, func(path []syntax.Node) {
		if substitution, ok := path[len(path)-1].(*syntax.ProcSubst); ok && substitution.Op == syntax.CmdOut {
			waits = true
		}
		if slices.ContainsFunc(path, func(n syntax.Node) bool { return fragile[n] }) {
			return
		}
		switch node := path[len(path)-1].(type) {
		case *syntax.CmdSubst:
			watchInside(path, node.Stmts)
		case *syntax.ProcSubst:
			watchInside(path, node.Stmts)
		case *syntax.Stmt:
			if node.Cmd == nil || definesFunction(node) || node.Background && (handlesJobs || node.Negated) {
				return
			}
			if after := errexitGuard(node); after != "" {
				wrap(node, "", after)
			}
			if node.Background && !isTested(path) {
				wrap(node, "__sci_watch; ", "")
			}
			// Where a pipeline's status is used, it must not be the 141 that pipefail makes of it.
			_, coprocess := path[len(path)-2].(*syntax.CoprocClause)
			if isPipeline(node.Cmd) && !isPipeline(path[len(path)-2]) && !coprocess && !readsStatuses {
				wrap(node, "", "; __sci_verdict")
			}
		}
	})
	slices.Reverse(closers) // inner ones first
	guards = append(closers, guards...)
	slices.SortStableFunc(guards, func(a, b guard) int { return a.offset - b.offset })
	return guards, waits
}

// errexitGuard makes `set +e` and `set -e` switch our rule for failures, in place of bash's own.
func errexitGuard(s *syntax.Stmt) (code string) {
	call, ok := s.Cmd.(*syntax.CallExpr)
	if !ok || len(call.Args) == 0 || call.Args[0].Lit() != "set" {
		return ""
	}
	sign := ""
	for _, argument := range call.Args[1:] {
		option := argument.Lit()
		switch {
		case option == "--", option == "", sign == "" && !strings.ContainsAny(option[:1], "+-"):
			return code
		case strings.ContainsAny(option[:1], "+-"):
			if sign = option[:1]; !strings.Contains(option, "e") {
				continue
			}
		case option != "errexit":
			continue
		}
		if code = "; __sci_lax=x"; sign == "-" {
			code = "; set +e; __sci_lax="
		}
	}
	return code
}

// findFragile returns the nodes that no guard may go into. The trap alone watches over these.
func findFragile(source string, file *syntax.File) map[syntax.Node]bool {
	fragile := map[syntax.Node]bool{}
	exportsFunctions := sync.OnceValue(func() bool {
		return regexp.MustCompile(`\b((export|declare|typeset)\s+-\w*f|set\s+-\w*a|allexport|env_parallel)`).MatchString(source)
	})
	walk(file, func(path []syntax.Node) {
		switch node := path[len(path)-1].(type) {
		case *syntax.FuncDecl: // another bash would not know the guards' functions
			fragile[node] = exportsFunctions()
		case *syntax.CmdSubst: // the parser's offsets do not count the escapes that it undoes
			start, end := span(node)
			fragile[node] = node.Backquotes && (start > end || strings.Contains(source[start:min(end, len(source))], `\`))
		case *syntax.Redirect: // in a substitution, bash 5.2 loses a semicolon that follows a here-document
			if node.Op != syntax.Hdoc && node.Op != syntax.DashHdoc {
				return
			}
			for _, around := range path {
				switch around.(type) {
				case *syntax.CmdSubst, *syntax.ProcSubst:
					fragile[around] = true
				}
			}
		}
	})
	return fragile
}

func isPipeline(n syntax.Node) bool {
	binary, ok := n.(*syntax.BinaryCmd)
	return ok && (binary.Op == syntax.Pipe || binary.Op == syntax.PipeAll)
}

func definesFunction(s *syntax.Stmt) bool {
	if binary, ok := s.Cmd.(*syntax.BinaryCmd); ok {
		return definesFunction(binary.X) || definesFunction(binary.Y)
	}
	_, ok := s.Cmd.(*syntax.FuncDecl)
	return ok
}

// startOf returns the offset of a statement, after any "!".
func startOf(s *syntax.Stmt) int {
	if binary, ok := s.Cmd.(*syntax.BinaryCmd); ok && isPipeline(binary) {
		return startOf(binary.X)
	}
	if s.Cmd == nil || len(s.Redirs) > 0 && s.Cmd.Pos().After(s.Redirs[0].Pos()) {
		return int(s.Redirs[0].Pos().Offset())
	}
	return int(s.Cmd.Pos().Offset())
}

// endOf returns the offset at which a statement ends, short of the bodies of its here-documents.
func endOf(s *syntax.Stmt) int {
	end := 0
	switch command := s.Cmd.(type) {
	case nil:
	case *syntax.BinaryCmd:
		end = endOf(command.Y)
	case *syntax.TimeClause:
		if end = int(command.End().Offset()); command.Stmt != nil {
			end = endOf(command.Stmt)
		}
	default:
		end = int(command.End().Offset())
	}
	for _, r := range s.Redirs {
		end = max(end, int(r.Word.End().Offset()))
	}
	return end
}

// isTested reports whether the line may itself be asking if what ends path succeeds.
func isTested(path []syntax.Node) bool {
	for i, node := range path[:len(path)-1] {
		next, _ := path[i+1].(*syntax.Stmt)
		switch node := node.(type) {
		case *syntax.FuncDecl, *syntax.TestClause:
			return true
		case *syntax.Stmt:
			if node.Negated {
				return true
			}
		case *syntax.IfClause:
			if slices.Contains(node.Cond, next) {
				return true
			}
		case *syntax.WhileClause:
			if slices.Contains(node.Cond, next) {
				return true
			}
		case *syntax.BinaryCmd:
			if node.X == next && (node.Op == syntax.OrStmt || node.Op == syntax.AndStmt && asks(path[i:])) {
				return true
			}
		}
	}
	return false
}

// asks reports whether path leads through a test or a bare assignment, as `[ "$(a)" ] && b` does.
func asks(path []syntax.Node) bool {
	return slices.ContainsFunc(path, func(n syntax.Node) bool {
		call, ok := n.(*syntax.CallExpr)
		return ok && (len(call.Args) == 0 || call.Args[0].Lit() == "[" || call.Args[0].Lit() == "test")
	})
}
