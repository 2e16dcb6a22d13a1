// Every operator and conversion, on the edges of every kind of number.
package main

import (
	"fmt"
	"math"
)

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~uintptr
}

type Count uint16

func integers[T integer]() {
	var values []T
	for _, v := range []int64{0, 1, -1, 7, 127, -128, 1 << 15, 1 << 31, math.MaxInt64, math.MinInt64} {
		values = append(values, T(v))
	}
	for _, a := range values {
		fmt.Println(-a, ^a, a<<3, a>>3, a<<70, a>>70, a/3, a%3, int8(a), uint8(a), int32(a), uint64(a), float32(a), float64(a), string(rune(a)))
		for _, b := range values {
			fmt.Println(a+b, a-b, a*b, a&b, a|b, a^b, a&^b, a < b, a <= b, a == b, a != b, a > b, a >= b, min(a, b), a<<uint64(b), a>>uint64(b))
			if b != 0 {
				fmt.Println(a/b, a%b)
			}
			if b >= 0 {
				fmt.Println(a<<b, a>>b, 1<<b)
			}
		}
	}
}

func floats[T float32 | float64]() {
	values := []T{0, T(math.Copysign(0, -1)), 0.1, -2.5, 1e30, 16777217, T(math.Inf(1)), T(math.NaN()), math.SmallestNonzeroFloat32}
	for _, a := range values {
		for _, b := range values {
			fmt.Println(-a, a+b, a-b, a*b, a/b, a < b, a <= b, a == b, a != b, a > b, a >= b, min(a, b), max(a, b), float32(a))
		}
	}
	fmt.Println(int(values[3]), uint8(values[2]), int64(values[5]))
}

func complexes[T complex64 | complex128]() {
	values := []T{0, 1 + 2i, -0.5i, 8}
	for _, a := range values {
		for _, b := range values {
			fmt.Println(-a, a+b, a-b, a*b, a/b, a == b, complex128(a))
		}
	}
}

func main() {
	integers[int]()
	integers[int8]()
	integers[int16]()
	integers[int32]()
	integers[int64]()
	integers[uint]()
	integers[uint8]()
	integers[Count]()
	integers[uint32]()
	integers[uint64]()
	integers[uintptr]()
	floats[float32]()
	floats[float64]()
	complexes[complex64]()
	complexes[complex128]()
	for _, a := range []string{"", "a", "ab", "é", "\xff"} {
		for _, b := range []string{"", "a", "b"} {
			fmt.Printf("%q %v %v %v %v %q %v\n", a+b, a < b, a <= b, a == b, a != b, max(a, b), []rune(a))
		}
	}
}
