package glue

import (
	"fmt"
	"strings"

	"github.com/scishell/scishell/engine/native/layout"
)

// types declares the C or C++ types of records, each after those that it needs.
type types struct {
	c            bool
	declared     map[string]declared
	declarations strings.Builder // for the header
	checks       strings.Builder // for the glue
	err          error
}

type declared struct{ structure, user string }

// name returns a type's name, and declares it if that is still to do. A struct without a name gets
// the fallback. user is the kernel that needs it.
func (t *types) name(s *layout.Shape, fallback, user string) string {
	switch s.Kind {
	case layout.String:
		if t.c {
			return "sci_string"
		}
		return "sci::String"
	case layout.Array:
		return t.name(s.Elem, fallback, user)
	case layout.Slice:
		elem := t.name(s.Elem, fallback, user)
		if !t.c {
			return "sci::Slice<" + elem + ">"
		}
		name := "sci_slice_" + strings.TrimSuffix(strings.TrimPrefix(elem, "sci_"), "_t")
		if t.first(name, s, user) {
			fmt.Fprintf(&t.declarations, "typedef struct {\n  %s *ptr;\n  int64_t len, cap;\n} %s;\n\n", elem, name)
		}
		return name
	case layout.Struct:
		name := fallback
		if s.Name != "" {
			name = structName(s.Name)
		}
		if t.first(name, s, user) {
			t.declareStruct(name, s, user)
		}
		return name
	}
	return scalarName(s.Kind)
}

func (t *types) first(name string, s *layout.Shape, user string) bool {
	earlier, known := t.declared[name]
	if !known {
		t.declared[name] = declared{s.String(), user}
	} else if earlier.structure != s.String() && t.err == nil {
		t.err = fmt.Errorf("%s is %s for the kernel %s, but %v for %s; register both with the same type, or rename one",
			name, earlier.structure, earlier.user, s, user)
	}
	return !known
}

func (t *types) declareStruct(name string, s *layout.Shape, user string) {
	var body strings.Builder
	agrees := fmt.Sprintf("sizeof(%s) == %d", name, s.Size)
	for i, f := range s.Fields {
		field := fieldName(s, i)
		typ, bounds, inner := t.name(f.Shape, name+"_"+field, user), "", f.Shape
		for ; inner.Kind == layout.Array; inner = inner.Elem {
			bounds += fmt.Sprintf("[%d]", inner.Len)
		}
		for inner.Kind == layout.Slice {
			inner = inner.Elem
		}
		if inner.Kind == layout.Struct && !t.c { // a field may bear the name of a type, as an embedded one does
			at := strings.LastIndex(typ, "<") + 1
			typ = typ[:at] + "struct " + typ[at:]
		}
		fmt.Fprintf(&body, "  %s %s%s;\n", typ, field, bounds)
		agrees += fmt.Sprintf(" && offsetof(%s, %s) == %d", name, field, f.Offset)
	}
	form, assert := "struct %s {\n%s};\n\n", "static_assert"
	if t.c {
		form, assert = "typedef struct %s {\n%s} %[1]s;\n\n", "_Static_assert"
	}
	fmt.Fprintf(&t.declarations, form, name, body.String())
	fmt.Fprintf(&t.checks, "%s(%s, \"%s is laid out as in Go\");\n", assert, agrees, name)
}

// share returns statements that move all that a value holds into shared memory.
func (t *types) share(value string, s *layout.Shape, depth int) string {
	if s.Flat() {
		return ""
	}
	indent, text := strings.Repeat("  ", depth), ""
	if s.Kind == layout.Struct {
		for i, f := range s.Fields {
			text += t.share(value+"."+fieldName(s, i), f.Shape, depth)
		}
		return text
	}
	elements, count := value, fmt.Sprint(s.Len)
	if s.Kind != layout.Array {
		elements, count = value+".ptr", value+".len"
		text = fmt.Sprintf("%s%s = (__typeof__(%[2]s))sci_share(%[2]s, %s, sizeof *%[2]s);\n", indent, elements, count)
	}
	if s.Elem != nil && !s.Elem.Flat() {
		i := fmt.Sprint("sci_i", depth)
		text += fmt.Sprintf("%sfor (int64_t %s = 0; %[2]s < %s; %[2]s++) {\n%[4]s%[1]s}\n", indent, i, count, t.share(elements+"["+i+"]", s.Elem, depth+1))
	}
	return text
}
