package assist

import "go/types"

// asMethod returns the signature that f has when it is called as x.f(…) on an x of type receiver,
// or nil if x does not fit its first parameter. A function that takes a plain string or slice
// first is not meant as a method, and does not count.
func asMethod(f *types.Func, receiver types.Type) *types.Signature {
	signature := f.Signature()
	if signature.Params().Len() == 0 || !isOwnType(signature.Params().At(0).Type(), f.Pkg()) {
		return nil
	}
	bound := map[*types.TypeParam]types.Type{}
	if !unify(signature.Params().At(0).Type(), receiver, bound) {
		return nil
	}
	if signature.TypeParams().Len() > 0 {
		var arguments []types.Type
		for parameter := range signature.TypeParams().TypeParams() {
			argument, known := bound[parameter]
			if !known {
				argument = parameter
			} else if !types.Satisfies(argument, parameter.Constraint().Underlying().(*types.Interface)) {
				return nil
			}
			arguments = append(arguments, argument)
		}
		instance, err := types.Instantiate(nil, signature, arguments, false)
		if err != nil {
			return nil
		}
		signature = instance.(*types.Signature)
	}
	var rest []*types.Var
	for i := 1; i < signature.Params().Len(); i++ {
		rest = append(rest, signature.Params().At(i))
	}
	return types.NewSignatureType(nil, nil, nil, types.NewTuple(rest...), signature.Results(), signature.Variadic())
}

func isOwnType(t types.Type, pkg *types.Package) bool {
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Pkg() == pkg
}

// unify reports whether actual is pattern with types in place of its type parameters, and binds those.
func unify(pattern, actual types.Type, bound map[*types.TypeParam]types.Type) bool {
	actual = types.Unalias(actual)
	switch pattern := types.Unalias(pattern).(type) {
	case *types.TypeParam:
		if earlier, ok := bound[pattern]; ok {
			return types.Identical(earlier, actual)
		}
		bound[pattern] = actual
		return true
	case *types.Pointer:
		actual, ok := actual.(*types.Pointer)
		return ok && unify(pattern.Elem(), actual.Elem(), bound)
	case *types.Slice:
		actual, ok := actual.(*types.Slice)
		return ok && unify(pattern.Elem(), actual.Elem(), bound)
	case *types.Named:
		actual, ok := actual.(*types.Named)
		if !ok || actual.Origin() != pattern.Origin() || actual.TypeArgs().Len() != pattern.TypeArgs().Len() {
			return false
		}
		for i := range pattern.TypeArgs().Len() {
			if !unify(pattern.TypeArgs().At(i), actual.TypeArgs().At(i), bound) {
				return false
			}
		}
		return true
	}
	return types.Identical(pattern, actual)
}
