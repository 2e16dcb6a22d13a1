package check

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"path"
	"reflect"
	"strings"
)

// hostPackage makes the go/types view of one of the library's hosts, by reflection.
func (c *Checker) hostPackage(importPath string) (*types.Package, error) {
	pkg := c.packageNamed(importPath)
	for name, value := range c.compiled.hosts[importPath] {
		switch {
		case pkg.Scope().Lookup(name) != nil:
		case value.Kind() == reflect.Func:
			pkg.Scope().Insert(types.NewFunc(token.NoPos, pkg, name, c.viewSignature(nil, value.Type(), 0)))
		case value.Kind() == reflect.Pointer && value.IsNil():
			t := c.view(value.Type().Elem())
			if pkg.Scope().Lookup(name) == nil {
				alias := types.NewTypeName(token.NoPos, pkg, name, nil)
				types.NewAlias(alias, t)
				pkg.Scope().Insert(alias)
			}
		case constantOf(value) != nil:
			pkg.Scope().Insert(types.NewConst(token.NoPos, pkg, name, c.view(value.Type()), constantOf(value)))
		default:
			return nil, fmt.Errorf("%s.%s is no function, type or constant", importPath, name)
		}
	}
	pkg.MarkComplete()
	return pkg, nil
}

func (c *Checker) packageNamed(importPath string) *types.Package {
	if c.packages[importPath] == nil {
		c.packages[importPath] = types.NewPackage(importPath, path.Base(importPath))
	}
	return c.packages[importPath]
}

func constantOf(value reflect.Value) constant.Value {
	switch {
	case value.Kind() == reflect.Bool:
		return constant.MakeBool(value.Bool())
	case value.Kind() == reflect.String:
		return constant.MakeString(value.String())
	case value.CanInt():
		return constant.MakeInt64(value.Int())
	case value.CanUint():
		return constant.MakeUint64(value.Uint())
	case value.CanFloat():
		return constant.MakeFloat64(value.Float())
	}
	return nil
}

// view returns a compiled type as go/types knows types.
func (c *Checker) view(rt reflect.Type) types.Type {
	if known := c.compiled.views[rt]; known != nil {
		return known
	}
	var t types.Type
	switch {
	case rt == reflect.TypeFor[error]():
		t = types.Universe.Lookup("error").Type()
	case rt.PkgPath() == "" || rt.PkgPath() == "unsafe" || strings.Contains(rt.Name(), "[") && rt.Kind() == reflect.Func:
		t = c.viewUnderlying(rt)
	default:
		t = c.viewNamed(rt)
	}
	c.compiled.views[rt] = t
	return t
}

func (c *Checker) viewNamed(rt reflect.Type) types.Type {
	if c.compiled.symbols(rt.PkgPath()) != nil {
		_, _ = c.Import(rt.PkgPath()) // if it fails, reflection will do
	}
	pkg := c.packageNamed(rt.PkgPath())
	if known, ok := pkg.Scope().Lookup(rt.Name()).(*types.TypeName); ok {
		c.compiled.types[known] = rt
		return known.Type()
	}
	name := types.NewTypeName(token.NoPos, pkg, rt.Name(), nil)
	named := types.NewNamed(name, nil, nil)
	pkg.Scope().Insert(name)
	c.compiled.views[rt], c.compiled.types[name] = named, rt
	named.SetUnderlying(c.viewUnderlying(rt))
	for method := range reflect.PointerTo(rt).Methods() {
		var receiver types.Type = named
		if _, byValue := rt.MethodByName(method.Name); !byValue {
			receiver = types.NewPointer(named)
		}
		signature := c.viewSignature(types.NewParam(token.NoPos, pkg, "", receiver), method.Type, 1)
		named.AddMethod(types.NewFunc(token.NoPos, pkg, method.Name, signature))
	}
	return named
}

func (c *Checker) viewUnderlying(rt reflect.Type) types.Type {
	switch rt.Kind() {
	case reflect.Pointer:
		return types.NewPointer(c.view(rt.Elem()))
	case reflect.Slice:
		return types.NewSlice(c.view(rt.Elem()))
	case reflect.Array:
		return types.NewArray(c.view(rt.Elem()), int64(rt.Len()))
	case reflect.Map:
		return types.NewMap(c.view(rt.Key()), c.view(rt.Elem()))
	case reflect.Chan:
		directions := [...]types.ChanDir{reflect.BothDir: types.SendRecv, reflect.SendDir: types.SendOnly, reflect.RecvDir: types.RecvOnly}
		return types.NewChan(directions[rt.ChanDir()], c.view(rt.Elem()))
	case reflect.Func:
		return c.viewSignature(nil, rt, 0)
	case reflect.Struct:
		return c.viewStruct(rt)
	case reflect.Interface:
		var methods []*types.Func
		for method := range rt.Methods() {
			pkg := c.packageNamed(rt.PkgPath())
			methods = append(methods, types.NewFunc(token.NoPos, pkg, method.Name, c.viewSignature(nil, method.Type, 0)))
		}
		return types.NewInterfaceType(methods, nil).Complete()
	case reflect.UnsafePointer:
		return types.Typ[types.UnsafePointer]
	}
	return types.Universe.Lookup(rt.Kind().String()).Type()
}

// viewStruct hides the types of unexported fields, so as not to walk through half the program.
// Fields are not embedded, because reflection lists promoted methods as the type's own.
func (c *Checker) viewStruct(rt reflect.Type) types.Type {
	var fields []*types.Var
	var tags []string
	for field := range rt.Fields() {
		var t types.Type = types.Typ[types.UnsafePointer]
		if field.IsExported() || rt.Name() == "" {
			t = c.view(field.Type)
		} else if !field.Type.Comparable() {
			t = types.NewSlice(t)
		}
		fields = append(fields, types.NewField(token.NoPos, c.packageNamed(rt.PkgPath()), field.Name, t, false))
		tags = append(tags, string(field.Tag))
	}
	return types.NewStruct(fields, tags)
}

func (c *Checker) viewSignature(receiver *types.Var, rt reflect.Type, receivers int) *types.Signature {
	var params, results []*types.Var
	for i := receivers; i < rt.NumIn(); i++ {
		params = append(params, types.NewParam(token.NoPos, nil, "", c.view(rt.In(i))))
	}
	for result := range rt.Outs() {
		results = append(results, types.NewParam(token.NoPos, nil, "", c.view(result)))
	}
	return types.NewSignatureType(receiver, nil, nil, types.NewTuple(params...), types.NewTuple(results...), rt.IsVariadic())
}
