package glue

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/native/layout"
)

// reserved lists what Go allows as a name and C or C++ does not: keywords, and the usual macros.
const reserved = `alignas alignof and and_eq asm auto bitand bitor bool catch char class compl concept const_cast consteval
	constexpr constinit decltype delete do double dynamic_cast enum explicit export extern false float friend inline int long
	mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast
	requires restrict short signed sizeof static static_assert static_cast template this thread_local throw true try typedef
	typeid typename typeof union unsigned using virtual void volatile wchar_t while xor xor_eq
	break case const continue default else for goto if return struct switch
	EOF NULL NAN INFINITY errno stdin stdout stderr linux unix`

// Reserved reports whether C or C++ keeps a name for itself.
func Reserved(name string) bool { return slices.Contains(strings.Fields(reserved), name) }

func identifier(name string) string {
	if Reserved(name) {
		return name + "_"
	}
	return name
}

func fieldName(s *layout.Shape, i int) string {
	if s.Fields[i].Name == "_" {
		return fmt.Sprint("blank", i)
	}
	return identifier(s.Fields[i].Name)
}

// structName turns Pair[string,main.Point] into Pair_string_Point.
func structName(goName string) string {
	packagePath, punctuation := regexp.MustCompile(`[\w./-]+\.`), regexp.MustCompile(`[^\pL\pN_]+`)
	name := strings.ReplaceAll(packagePath.ReplaceAllString(goName, ""), "[]", "slice ")
	return identifier(strings.TrimSuffix(punctuation.ReplaceAllString(name, "_"), "_"))
}

func scalarName(kind string) string {
	switch kind {
	case "bool":
		return kind
	case "float32":
		return "float"
	case "float64":
		return "double"
	}
	return kind + "_t"
}
