package host

import (
	"iter"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"

	"github.com/scishell/scishell/interp/machine"
	"github.com/scishell/scishell/interp/rtype"
)

type body = func(args []reflect.Value) []reflect.Value

// Instance returns a compiled instance of the generic function with the given full name, if there
// is one. Most have no source for cells to run; a few are just much faster this way.
func Instance(name string, signature reflect.Type, typeArgs []reflect.Type) (reflect.Value, bool) {
	var fn body
	switch name {
	case "reflect.TypeFor":
		return reflect.ValueOf(func() reflect.Type { return typeArgs[0] }), true
	case "slices.Sort":
		return sorter(typeArgs[1].Kind())
	case "reflect.TypeAssert":
		fn = func(args []reflect.Value) []reflect.Value {
			value, result := reflect.ValueOf(args[0].Interface().(reflect.Value).Interface()), reflect.New(typeArgs[0]).Elem()
			holds := value.IsValid() && (value.Type() == typeArgs[0] || result.Kind() == reflect.Interface && value.Type().Implements(typeArgs[0]))
			if holds {
				result.Set(value)
			}
			return []reflect.Value{result, reflect.ValueOf(holds)}
		}
	case "errors.AsType":
		fn = func(args []reflect.Value) []reflect.Value {
			err, _ := args[0].Interface().(error)
			target := reflect.New(typeArgs[0])
			found := errorAs(err, target.Interface())
			return []reflect.Value{target.Elem(), reflect.ValueOf(found)}
		}
	case "sync.OnceValue", "sync.OnceValues":
		fn = func(args []reflect.Value) []reflect.Value {
			once := sync.OnceValue(func() []reflect.Value { return args[0].Call(nil) })
			return []reflect.Value{reflect.MakeFunc(signature.Out(0), func([]reflect.Value) []reflect.Value { return once() })}
		}
	case "math/rand/v2.N":
		fn = func(args []reflect.Value) []reflect.Value {
			if args[0].CanInt() {
				return []reflect.Value{reflect.ValueOf(rand.N(args[0].Int())).Convert(typeArgs[0])}
			}
			return []reflect.Value{reflect.ValueOf(rand.N(args[0].Uint())).Convert(typeArgs[0])}
		}
	case "maps.Clone":
		fn = cloneMap
	case "iter.Pull", "iter.Pull2":
		fn = func(args []reflect.Value) []reflect.Value { return pull(args[0], signature.Out(0)) }
	default:
		return reflect.Value{}, false
	}
	return reflect.MakeFunc(signature, fn), true
}

func sorter(element reflect.Kind) (reflect.Value, bool) {
	fn, ok := map[reflect.Kind]any{
		reflect.Int: slices.Sort[[]int], reflect.Int64: slices.Sort[[]int64], reflect.Uint8: slices.Sort[[]byte],
		reflect.Int32: slices.Sort[[]rune], reflect.Float64: slices.Sort[[]float64], reflect.String: slices.Sort[[]string],
	}[element]
	return reflect.ValueOf(fn), ok
}

func cloneMap(args []reflect.Value) []reflect.Value {
	if args[0].IsNil() {
		return args
	}
	clone := reflect.MakeMapWithSize(args[0].Type(), args[0].Len())
	for key, value := range args[0].Seq2() {
		clone.SetMapIndex(key, value)
	}
	return []reflect.Value{clone}
}

func pull(seq reflect.Value, nextType reflect.Type) []reflect.Value {
	t := machine.Current()
	next, stop := iter.Pull(func(yield func([]reflect.Value) bool) {
		t.Adopt(func() {
			seq.Call([]reflect.Value{reflect.MakeFunc(seq.Type().In(0), func(values []reflect.Value) []reflect.Value {
				return []reflect.Value{reflect.ValueOf(yield(values))}
			})})
		})
	})
	return []reflect.Value{reflect.MakeFunc(nextType, func([]reflect.Value) (results []reflect.Value) {
		values, ok := next()
		for i := range nextType.NumOut() - 1 {
			result := reflect.New(nextType.Out(i))
			if ok {
				rtype.Store(result.UnsafePointer(), values[i])
			}
			results = append(results, result.Elem())
		}
		return append(results, reflect.ValueOf(ok))
	}), reflect.ValueOf(stop)}
}
