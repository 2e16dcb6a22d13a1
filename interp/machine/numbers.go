package machine

import (
	"cmp"
	"fmt"
	"go/token"
	"math"
	"reflect"
	"strconv"
	"unsafe"
)

type realNumber interface {
	int | int8 | int16 | int32 | int64 | uint | uint8 | uint16 | uint32 | uint64 | uintptr | float32 | float64
}

// kindSteps are the steps for one kind of real number.
type kindSteps struct {
	integer func(r int) func(*Frame) int
	convert func(dst Reg, src int) Step
	extreme func(dst Reg, args []Reg, least bool) Step
}

func stepsFor[T realNumber]() kindSteps {
	return kindSteps{readInteger[T], convertFrom[T], extreme[T]}
}

func stepsOf(kind reflect.Kind) kindSteps {
	return [...]func() kindSteps{
		reflect.Int: stepsFor[int], reflect.Int8: stepsFor[int8], reflect.Int16: stepsFor[int16],
		reflect.Int32: stepsFor[int32], reflect.Int64: stepsFor[int64], reflect.Uint: stepsFor[uint],
		reflect.Uint8: stepsFor[uint8], reflect.Uint16: stepsFor[uint16], reflect.Uint32: stepsFor[uint32],
		reflect.Uint64: stepsFor[uint64], reflect.Uintptr: stepsFor[uintptr],
		reflect.Float32: stepsFor[float32], reflect.Float64: stepsFor[float64],
	}[kind]()
}

// integer returns a way to read an index or a size of any integer type.
func integer(x Reg) func(*Frame) int {
	r := x.Index
	if x.Type.Kind() == reflect.Int {
		return func(f *Frame) int { return *reg[int](f, r) }
	}
	return stepsOf(x.Type.Kind()).integer(r)
}

func readInteger[T realNumber](r int) func(*Frame) int {
	return func(f *Frame) int {
		x := *reg[T](f, r)
		if x > 0 && int(x) < 0 {
			return math.MaxInt
		}
		return int(x)
	}
}

func convertFrom[S realNumber](dst Reg, src int) Step {
	return [...]func(dst, src int) Step{
		reflect.Int: convert[int, S], reflect.Int8: convert[int8, S], reflect.Int16: convert[int16, S],
		reflect.Int32: convert[int32, S], reflect.Int64: convert[int64, S], reflect.Uint: convert[uint, S],
		reflect.Uint8: convert[uint8, S], reflect.Uint16: convert[uint16, S], reflect.Uint32: convert[uint32, S],
		reflect.Uint64: convert[uint64, S], reflect.Uintptr: convert[uintptr, S],
		reflect.Float32: convert[float32, S], reflect.Float64: convert[float64, S],
	}[dst.Type.Kind()](dst.Index, src)
}

func convert[D, S realNumber](dst, src int) Step {
	return func(f *Frame) { *reg[D](f, dst) = D(*reg[S](f, src)) }
}

func isComplex(kind reflect.Kind) bool {
	return kind == reflect.Complex64 || kind == reflect.Complex128
}

// Convert is dst = T(x), where that changes the representation.
func Convert(dst, x Reg) Step {
	to, from := dst.Type.Kind(), x.Type.Kind()
	d, s := dst.Index, x.Index
	switch {
	case to == from || to == reflect.UnsafePointer || from == reflect.UnsafePointer:
		return Move(dst, x)
	case isComplex(to):
		return func(f *Frame) { f.value(dst).SetComplex(f.value(x).Complex()) }
	case to == reflect.Slice && dst.Type.Elem().Kind() == reflect.Uint8:
		return func(f *Frame) { *reg[[]byte](f, d) = []byte(*reg[string](f, s)) }
	case to == reflect.Slice:
		return func(f *Frame) { *reg[[]rune](f, d) = []rune(*reg[string](f, s)) }
	case from == reflect.Slice && x.Type.Elem().Kind() == reflect.Uint8:
		return func(f *Frame) { *reg[string](f, d) = string(*reg[[]byte](f, s)) }
	case from == reflect.Slice:
		return func(f *Frame) { *reg[string](f, d) = string(*reg[[]rune](f, s)) }
	case to == reflect.String:
		read := integer(x)
		return func(f *Frame) { *reg[string](f, d) = string(rune(min(max(read(f), -1), math.MaxInt32))) }
	}
	return stepsOf(from).convert(dst, s)
}

// Extreme is dst = min(args) if least, else max(args).
func Extreme(dst Reg, args []Reg, least bool) Step {
	if dst.Type.Kind() == reflect.String {
		return extreme[string](dst, args, least)
	}
	return stepsOf(dst.Type.Kind()).extreme(dst, args, least)
}

func extreme[T cmp.Ordered](dst Reg, args []Reg, least bool) Step {
	return func(f *Frame) {
		best := *reg[T](f, args[0].Index)
		for _, arg := range args[1:] {
			if least {
				best = min(best, *reg[T](f, arg.Index))
			} else {
				best = max(best, *reg[T](f, arg.Index))
			}
		}
		*reg[T](f, dst.Index) = best
	}
}

// CheckShift panics if count is negative.
func CheckShift(count Reg) Step {
	read := integer(count)
	return func(f *Frame) { _ = 1 << read(f) }
}

// ComplexArithmetic is dst = x op y. The operator token.NOT stands for dst = -x.
func ComplexArithmetic(dst Reg, op token.Token, x, y Reg) Step {
	if dst.Type.Kind() == reflect.Complex64 {
		return complexArithmetic[complex64](dst.Index, op, x.Index, y.Index)
	}
	return complexArithmetic[complex128](dst.Index, op, x.Index, y.Index)
}

func complexArithmetic[T complex64 | complex128](dst int, op token.Token, x, y int) Step {
	return func(f *Frame) {
		result, a, b := reg[T](f, dst), *reg[T](f, x), *reg[T](f, y)
		switch op {
		case token.ADD:
			*result = a + b
		case token.SUB:
			*result = a - b
		case token.MUL:
			*result = a * b
		case token.QUO:
			*result = a / b
		default:
			*result = -a
		}
	}
}

// Complex is dst = complex(re, im).
func Complex(dst, re, im Reg) Step {
	return func(f *Frame) { f.value(dst).SetComplex(complex(f.value(re).Float(), f.value(im).Float())) }
}

// Print is the built-in print, or println if spaced.
func Print(args []Reg, spaced bool) Step {
	return func(f *Frame) {
		var text []byte
		for i, arg := range args {
			if spaced && i > 0 {
				text = append(text, ' ')
			}
			text = append(text, printed(f.value(arg))...)
		}
		if spaced {
			text = append(text, '\n')
		}
		_, _ = f.thread.World().Stderr.Write(text) // print reports no error
	}
}

func printed(x reflect.Value) string {
	switch {
	case x.Kind() == reflect.String:
		return x.String()
	case x.Kind() == reflect.Bool:
		return strconv.FormatBool(x.Bool())
	case x.CanInt():
		return strconv.FormatInt(x.Int(), 10)
	case x.CanUint():
		return strconv.FormatUint(x.Uint(), 10)
	case x.CanFloat():
		return strconv.FormatFloat(x.Float(), 'g', -1, x.Type().Bits())
	case x.CanComplex():
		return strconv.FormatComplex(x.Complex(), 'g', -1, x.Type().Bits())
	case x.Kind() == reflect.Slice:
		return fmt.Sprintf("[%d/%d]%#x", x.Len(), x.Cap(), x.Pointer())
	case x.Kind() == reflect.Interface:
		words := (*[2]uintptr)(unsafe.Pointer(x.UnsafeAddr()))
		return fmt.Sprintf("(%#x,%#x)", words[0], words[1])
	}
	return fmt.Sprintf("%#x", x.Pointer())
}
