package lower

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/scishell/scishell/interp/check"
)

func (p *Program) newSSA() *ssa.Program {
	return ssa.NewProgram(p.Checker.FileSet(), ssa.InstantiateGenerics|ssa.BareInits)
}

// buildMethod returns the wrapper that a selection needs, or else its method without a body.
func (p *Program) buildMethod(selection *types.Selection) *ssa.Function {
	return p.newSSA().MethodValue(selection)
}

// buildDeclared builds one function, or one instance of it. The program that it is built in holds
// its source, and empty declarations of the functions and variables that it mentions.
func (p *Program) buildDeclared(fn *types.Func, typeArgs []types.Type) *ssa.Function {
	decl := p.Checker.Decl(fn)
	if decl.Err != nil {
		panic(decl.Err)
	}
	defer keepDefers(decl)()
	files := map[*types.Package]*ast.File{fn.Pkg(): {Decls: []ast.Decl{decl.Syntax}}}
	stubs := &types.Info{Defs: map[*ast.Ident]types.Object{decl.Syntax.Name: fn}}
	seen, whole := map[types.Object]bool{fn: true}, map[*types.Package]bool{}
	ast.Inspect(decl.Syntax, func(node ast.Node) bool {
		ident, _ := node.(*ast.Ident)
		obj := decl.Info.ObjectOf(ident)
		if stub, name := stubFor(obj); stub != nil && !seen[obj] {
			seen[obj], stubs.Defs[name] = true, obj
			if generic, ok := obj.(*types.Func); ok && generic.Signature().TypeParams() != nil && generic.Scope() == nil {
				whole[obj.Pkg()] = true // package ssa takes a generic function with syntax to have a scope
			}
			if files[obj.Pkg()] == nil {
				files[obj.Pkg()] = &ast.File{}
			}
			files[obj.Pkg()].Decls = append(files[obj.Pkg()].Decls, stub)
		}
		return true
	})
	program := p.newSSA()
	for pkg, file := range files {
		if whole[pkg] {
			program.CreatePackage(pkg, nil, nil, false)
		} else {
			program.CreatePackage(pkg, []*ast.File{file}, stubs, false)
		}
	}
	*stubs = *decl.Info // declaring is over; building needs the real thing
	stubs.InitOrder = nil

	switch signature := fn.Signature(); {
	case len(typeArgs) == 0:
		program.Package(fn.Pkg()).Build()
		return program.FuncValue(fn)
	case signature.Recv() != nil:
		return program.MethodValue(methodInstance(fn, typeArgs))
	}
	return functionInstance(program, fn, typeArgs)
}

// keepDefers puts `defer func() {}()` in front of each function that defers from inside a range
// loop, until undo is called. Package ssa leaves out the running of deferred calls if they all come
// from the bodies of loops over functions.
func keepDefers(decl *check.Decl) (undo func()) {
	bodies := map[*ast.BlockStmt][]ast.Stmt{}
	ast.PreorderStack(decl.Syntax, nil, func(node ast.Node, stack []ast.Node) bool {
		if _, ok := node.(*ast.DeferStmt); !ok {
			return true
		}
		var body *ast.BlockStmt
		inLoop := false
		for _, outer := range stack {
			switch outer := outer.(type) {
			case *ast.FuncDecl:
				body, inLoop = outer.Body, false
			case *ast.FuncLit:
				body, inLoop = outer.Body, false
			case *ast.RangeStmt:
				inLoop = true
			}
		}
		if inLoop {
			bodies[body] = body.List
		}
		return true
	})
	for body, list := range bodies {
		empty := &ast.FuncLit{Type: &ast.FuncType{Params: &ast.FieldList{}}, Body: &ast.BlockStmt{}}
		signature := types.TypeAndValue{Type: types.NewSignatureType(nil, nil, nil, nil, nil, false)}
		decl.Info.Types[empty], decl.Info.Types[empty.Type] = signature, signature
		body.List = append([]ast.Stmt{&ast.DeferStmt{Call: &ast.CallExpr{Fun: empty}}}, list...)
	}
	return func() {
		for body, list := range bodies {
			body.List = list
		}
	}
}

// stubFor returns a declaration of obj, and its name, if obj is a package's function or variable.
func stubFor(obj types.Object) (ast.Decl, *ast.Ident) {
	switch obj := obj.(type) {
	case *types.Func:
		if obj.Signature().Recv() == nil {
			name := ast.NewIdent(obj.Name())
			return &ast.FuncDecl{Name: name}, name
		}
	case *types.Var:
		if obj.Kind() == types.PackageVar && obj.Name() != "_" {
			name := ast.NewIdent(obj.Name())
			return &ast.GenDecl{Tok: token.VAR, Specs: []ast.Spec{&ast.ValueSpec{Names: []*ast.Ident{name}}}}, name
		}
	}
	return nil, nil
}

// methodInstance selects a method of a generic type on an instance of that type.
func methodInstance(method *types.Func, typeArgs []types.Type) *types.Selection {
	receiver := types.Unalias(method.Signature().Recv().Type())
	pointer, byPointer := receiver.(*types.Pointer)
	if byPointer {
		receiver = types.Unalias(pointer.Elem())
	}
	instance, _ := types.Instantiate(nil, receiver.(*types.Named).Origin(), slices.Clone(typeArgs), false)
	if byPointer {
		instance = types.NewPointer(instance)
	}
	return types.NewMethodSet(instance).Lookup(method.Pkg(), method.Name())
}

// functionInstance builds an instance the only way that package ssa offers: by building a mention
// of it, `var instance any = fn[typeArgs]`.
func functionInstance(program *ssa.Program, fn *types.Func, typeArgs []types.Type) *ssa.Function {
	signature, _ := types.Instantiate(nil, fn.Type(), typeArgs, false)
	pkg := types.NewPackage("mention", "mention")
	variable := types.NewVar(token.NoPos, pkg, "instance", types.NewInterfaceType(nil, nil).Complete())
	stub, name := stubFor(variable)
	mention := ast.NewIdent(fn.Name())
	built := program.CreatePackage(pkg, []*ast.File{{Decls: []ast.Decl{stub}}}, &types.Info{
		Defs:      map[*ast.Ident]types.Object{name: variable},
		Uses:      map[*ast.Ident]types.Object{mention: fn},
		Instances: map[*ast.Ident]types.Instance{mention: {TypeArgs: typeList(typeArgs), Type: signature}},
		InitOrder: []*types.Initializer{{Lhs: []*types.Var{variable}, Rhs: mention}},
	}, false)
	built.Build()
	return (*built.Func("init").Blocks[0].Instrs[0].Operands(nil)[0]).(*ssa.Function)
}

// typeList makes a types.TypeList, which only instantiating a type can do.
func typeList(list []types.Type) *types.TypeList {
	generic := types.NewNamed(types.NewTypeName(token.NoPos, nil, "list", nil), types.NewStruct(nil, nil), nil)
	params := make([]*types.TypeParam, len(list))
	for i := range params {
		params[i] = types.NewTypeParam(types.NewTypeName(token.NoPos, nil, "T", nil), types.NewInterfaceType(nil, nil))
	}
	generic.SetTypeParams(params)
	instance, _ := types.Instantiate(nil, generic, list, false)
	return instance.(*types.Named).TypeArgs()
}
