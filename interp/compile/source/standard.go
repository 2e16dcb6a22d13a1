package source

import (
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
	"strings"

	"github.com/scishell/scishell/interp/host"
)

// allowed lists the packages that compiled functions may use: those that start no goroutine that
// calls back, wait for nothing, and cannot tell a plugin's types from the interpreter's.
var allowed = strings.Fields(`archive/tar archive/zip bufio bytes cmp compress/bzip2 compress/flate compress/gzip compress/lzw
	compress/zlib container/heap container/list container/ring crypto/hmac crypto/md5 crypto/rand crypto/sha1 crypto/sha256
	crypto/sha512 encoding encoding/base32 encoding/base64 encoding/binary encoding/csv encoding/hex encoding/json errors fmt
	hash hash/adler32 hash/crc32 hash/crc64 hash/fnv html index/suffixarray io io/fs iter maps math math/big math/bits math/cmplx
	math/rand math/rand/v2 net/url path path/filepath regexp slices sort strconv strings sync/atomic text/scanner text/tabwriter
	time unicode unicode/utf16 unicode/utf8`)

// exceptions are the names that do not go the way of their package.
var exceptions = strings.Fields(`fmt.Scan fmt.Scanf fmt.Scanln io.Pipe iter.Pull iter.Pull2
	time.After time.Tick time.NewTimer time.NewTicker
	os.Getenv os.LookupEnv os.IsNotExist os.ErrNotExist`)

// Common lists the packages that most functions need.
func Common() []string {
	return strings.Fields("bufio bytes cmp errors fmt io maps math math/rand path regexp slices sort strconv strings sync/atomic time")
}

// standardName returns how compiled code refers to a function or variable of the standard library.
func (b *body) standardName(obj types.Object) string {
	name := obj.Pkg().Path() + "." + obj.Name()
	if formats(obj) && b.file == b.main {
		return b.guardedFormat(obj.(*types.Func))
	} else if formats(obj) {
		return b.file.use("fmt") + obj.Name()
	}
	switch name {
	case "errors.Is", "errors.As": // the interpreter adds only a regard for versions of types
		return b.file.use("errors") + obj.Name()
	case "strings.Repeat":
		if b.file == b.main {
			return b.helper("_repeat", "func _repeat(s string, n int) string { return "+b.file.use("strings")+"Repeat(s, "+b.fits()+"(n, uintptr(len(s)))) }")
		}
	}
	b.checkStandard(obj, name)
	return b.file.use(obj.Pkg().Path()) + obj.Name()
}

// checkStandard refuses what the interpreter stands in for, and what is not known to be safe.
func (p *printer) checkStandard(obj types.Object, fullName string) {
	_, overridden := host.Override(fullName)
	if overridden || host.Refusal(fullName) != "" || slices.Contains(allowed, obj.Pkg().Path()) == slices.Contains(exceptions, fullName) {
		refuse("it uses %s, which is not available in compiled code", fullName)
	}
}

// helper declares a function of the plugin's own on first use, and returns its name.
func (p *printer) helper(name, declaration string) string {
	if !p.helpers[name] {
		p.helpers[name] = true
		p.main.declare("%s", declaration)
	}
	return name
}

// formats reports whether obj is one of package fmt's functions that format their arguments.
func formats(obj types.Object) bool {
	return obj.Pkg() != nil && obj.Pkg().Path() == "fmt" && slices.ContainsFunc([]string{"Print", "Fprint", "Sprint", "Errorf"},
		func(prefix string) bool { return strings.HasPrefix(obj.Name(), prefix) })
}

// guardedFormat returns a stand-in for such a function. It has the kernel's writer for standard
// output, and does not print what contains itself.
func (b *body) guardedFormat(fn *types.Func) string {
	name := func(v *types.Var) string { return "_" + v.Name() }
	params, target := slices.Collect(fn.Signature().Params().Variables()), fn.Name()+"("
	if strings.HasPrefix(target, "Print") {
		target = "F" + strings.ToLower(target) + "_e.c.Stdout, "
	}
	for _, param := range params[:len(params)-1] {
		target += name(param) + ", "
	}
	return b.env() + "." + b.helper(fn.Name(), "func (_e *_env) "+fn.Name()+b.signature(fn.Signature(), name)+
		" { return "+b.file.use("fmt")+target+"_e.c.Printable("+name(params[len(params)-1])+")...) }")
}

// needsNoGuard reports whether a call of a function that formats can go straight to package fmt.
func (b *body) needsNoGuard(fn *types.Func, args []ast.Expr) bool {
	return formats(fn) && !strings.HasPrefix(fn.Name(), "Print") && !slices.ContainsFunc(args, func(arg ast.Expr) bool {
		t := b.info.TypeOf(arg)
		if pointer, ok := t.Underlying().(*types.Pointer); ok {
			t = pointer.Elem()
		}
		return mayContainItself(t, nil)
	})
}

// mayContainItself looks as far as package fmt does, which is not past a pointer or an error.
func mayContainItself(t types.Type, within []types.Type) bool {
	if slices.Contains(within, t) {
		return true
	}
	within = append(within, t)
	switch u := t.Underlying().(type) {
	case *types.Basic, *types.Pointer, *types.Signature:
		return false
	case *types.Struct:
		return slices.ContainsFunc(slices.Collect(u.Fields()), func(f *types.Var) bool { return mayContainItself(f.Type(), within) })
	case interface{ Elem() types.Type }:
		return mayContainItself(u.Elem(), within)
	}
	return t != types.Universe.Lookup("error").Type()
}

// fits returns a function that passes on a number of values, unless asking Go for that many would
// end the process.
func (p *printer) fits() string {
	return p.helper("_fits", "func _fits(n int, each uintptr) int { if n > 1<<28/int(each|1) { _host.CheckSize(n, each) }; return n }")
}

// stream returns the kernel's writer if arg is os.Stdout or os.Stderr, given as an io.Writer.
func (b *body) stream(arg ast.Expr, param types.Type) (string, bool) {
	selector, ok := ast.Unparen(arg).(*ast.SelectorExpr)
	if !ok || param.String() != "io.Writer" {
		return "", false
	}
	v, ok := b.info.Uses[selector.Sel].(*types.Var)
	if !ok || v.IsField() || v.Pkg().Path() != "os" || v.Name() != "Stdout" && v.Name() != "Stderr" {
		return "", false
	}
	return b.env() + ".c." + v.Name(), true
}

// noteFormat takes account of a use of fn, with its arguments if it is being called.
func (b *body) noteFormat(fn *types.Func, args []ast.Expr) {
	params := fn.Signature().Params()
	at := params.Len() - 2
	if b.file != b.main || fn.Pkg() == nil || fn.Pkg().Path() != "fmt" || at < 0 || params.At(at).Name() != "format" {
		return
	}
	if at >= len(args) || b.info.Types[args[at]].Value == nil {
		b.formatsType = true
		return
	}
	for _, rest := range strings.Split(constant.StringVal(b.info.Types[args[at]].Value), "%")[1:] {
		rest = strings.TrimLeft(rest, "+- 0123456789.*[]")
		b.formatsType = b.formatsType || strings.HasPrefix(rest, "T") || strings.HasPrefix(rest, "#")
	}
}
