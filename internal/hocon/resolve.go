package hocon

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	// maxCopied bounds the bytes that substitutions add, since each may double the last.
	maxCopied = 4 << 20
	// maxPending bounds how many values may wait for each other.
	maxPending = 1000
)

// nothing is the value of an optional substitution that names no key.
type nothing struct{}

// resolver turns nodes into plain values: maps, slices and scalars, which it shares and never changes.
type resolver struct {
	root    object
	known   map[node]any
	pending map[node]bool
	copied  int
	at      int // of the latest substitution
}

func resolveAll(root object) map[string]any {
	r := &resolver{root: root, known: map[node]any{}, pending: map[node]bool{}}
	values := r.resolve(root).(map[string]any)
	r.weigh(values, 1) // for its depth
	return values
}

func (r *resolver) resolve(n node) any {
	switch n := n.(type) {
	case object:
		values := make(map[string]any, len(n))
		for _, key := range slices.Sorted(maps.Keys(n)) { // so that the same mistake is found every time
			if value := r.resolve(n[key]); value != (nothing{}) {
				values[key] = value
			}
		}
		return values
	case array:
		values := make([]any, 0, len(n))
		for _, element := range n {
			if value := r.resolve(element); value != (nothing{}) {
				values = append(values, value)
			}
		}
		return values
	case *reference:
		r.at = n.at
		return r.once(n, func() any { return r.substitute(n) })
	case *concatenation:
		return r.once(n, func() any { return r.concatenate(n) })
	case *appendix:
		return r.once(n, func() any { return r.resolve(array{n.item}) })
	case *layered:
		return r.once(n, func() any { return r.flatten(n) })
	}
	return n
}

func (r *resolver) once(n node, compute func() any) any {
	if value, ok := r.known[n]; ok {
		return value
	}
	if r.pending[n] {
		failAt(r.at, "this substitution needs its own value")
	}
	if r.pending[n] = true; len(r.pending) > maxPending {
		failAt(r.at, "more than %d values are built on each other", maxPending)
	}
	value := compute()
	delete(r.pending, n)
	r.known[n] = value
	return value
}

func (r *resolver) substitute(ref *reference) any {
	var found any = r.root
	for _, name := range ref.path {
		if _, open := r.settled(found).(object); open { // the rest of it may need this very value
			found = child(r.settled(found).(object), name)
		} else if values, ok := r.resolve(r.settled(found)).(map[string]any); ok {
			found = child(values, name)
		} else {
			found = nothing{}
		}
	}
	value := r.resolve(r.settled(found))
	if value == (nothing{}) && !ref.optional {
		failAt(ref.at, "${%s} has no value to stand for; a substitution sees this configuration alone, and never the environment", strings.Join(ref.path, "."))
	}
	r.charge(ref.at, r.weigh(value, 1))
	return value
}

func child[V any](values map[string]V, name string) any {
	if value, ok := values[name]; ok {
		return value
	}
	return nothing{}
}

// settled returns what a key held before the assignments that are being resolved, which is what
// a substitution within one of them means.
func (r *resolver) settled(n node) node {
	for {
		switch unsure := n.(type) {
		case *layered:
			if r.pending[n] {
				n = unsure.under
				continue
			}
		case *reference, *concatenation, *appendix:
			if r.pending[n] {
				return nothing{}
			}
		}
		return n
	}
}

func (r *resolver) charge(at, bytes int) {
	if r.copied += bytes; r.copied > maxCopied {
		failAt(at, "substitutions may add %d MB in all", maxCopied>>20)
	}
}

// weigh returns about the length of a value's text.
func (r *resolver) weigh(value any, depth int) int {
	bytes := 1
	within := func(element any) {
		if depth > MaxDepth {
			failAt(r.at, "objects and arrays may lie %d deep, and no deeper", MaxDepth)
		}
		bytes += r.weigh(element, depth+1)
	}
	switch value := value.(type) {
	case map[string]any:
		for key, element := range value {
			bytes += len(key)
			within(element)
		}
	case []any:
		for _, element := range value {
			within(element)
		}
	default:
		bytes += len(textOf(value))
	}
	return bytes
}

func (r *resolver) flatten(n *layered) any {
	top := r.resolve(n.top)
	if tail, appends := n.top.(*appendix); appends {
		switch under := r.resolve(n.under).(type) {
		case nothing:
			return top
		case []any:
			r.charge(tail.at, len(under))
			return slices.Concat(under, top.([]any))
		default:
			failAt(tail.at, "+= adds to an array, and this key holds %s", kindOf(under))
		}
	}
	switch top.(type) {
	case nothing:
		return r.resolve(n.under)
	case map[string]any:
		return r.merge(r.resolve(n.under), top)
	}
	return top
}

func (r *resolver) merge(under, top any) any {
	earlier, ok1 := under.(map[string]any)
	later, ok2 := top.(map[string]any)
	if !ok1 || !ok2 {
		return top
	}
	r.charge(r.at, len(earlier))
	merged := maps.Clone(earlier)
	for key, value := range later {
		merged[key] = r.merge(earlier[key], value)
	}
	return merged
}

func (r *resolver) concatenate(n *concatenation) any {
	var text strings.Builder
	var values []any
	for _, part := range n.parts {
		switch value := r.resolve(part).(type) {
		case nothing:
		case gap:
			text.WriteString(string(value))
		default:
			values = append(values, value)
			text.WriteString(textOf(value))
		}
	}
	if len(values) == 0 {
		return nothing{}
	}
	var elements []any
	var merged any
	for _, value := range values {
		if a, b := kindOf(values[0]), kindOf(value); a != b && (isContainer(values[0]) || isContainer(value)) {
			failAt(n.at, "%s and %s cannot be joined; is a comma missing, or do brackets need quotes?", a, b)
		}
		switch value := value.(type) {
		case []any:
			elements = append(elements, value...)
		case map[string]any:
			merged = r.merge(merged, value)
		}
	}
	switch values[0].(type) {
	case []any:
		return append([]any{}, elements...)
	case map[string]any:
		return merged
	}
	if len(values) == 1 && text.String() == textOf(values[0]) {
		return values[0]
	}
	return text.String()
}

func isContainer(value any) bool {
	switch value.(type) {
	case []any, map[string]any:
		return true
	}
	return false
}

// textOf returns a scalar as it was written, and nothing for any other value.
func textOf(value any) string {
	switch {
	case value == nil:
		return "null"
	case isContainer(value):
		return ""
	}
	return fmt.Sprint(value)
}

func kindOf(value any) string {
	switch value.(type) {
	case []any:
		return "an array"
	case map[string]any:
		return "an object"
	}
	return "a single value"
}
