package opencl

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/engine/native/layout"
)

// parameter is the part of an argument or of the result that one of a kernel's parameters stands for.
type parameter struct {
	name    string
	record  int // which argument, or the result, which comes after them
	offset  int64
	shape   *layout.Shape // anything but a struct
	result  bool
	byValue bool
}

// spans reports whether the parameter is a slice or string.
func (p parameter) spans() bool { return p.shape.Kind == layout.Slice || p.shape.Kind == layout.String }

// plan is how records become a kernel's parameters.
type plan struct {
	signature  layout.Signature
	parameters []parameter
	// byColumn is set if one launch does a whole batch, with a work item for each record. Otherwise
	// each record has a launch, with a work item for each element of its first slice.
	byColumn bool
}

func newPlan(signature layout.Signature) (*plan, error) {
	p := &plan{signature: signature}
	names := []string{"in", "out"}
	if signature.Folds() {
		names = []string{"a", "b", "out"}
	}
	for i, shape := range append(slices.Clone(signature.In), signature.Out) {
		p.flatten(parameter{name: names[i], record: i, shape: shape, result: i == len(signature.In)})
	}
	sized := !signature.In[0].Flat()
	p.byColumn = !sized && !signature.Folds()
	for i, part := range p.parameters {
		switch {
		case part.shape.Elem != nil && !part.shape.Elem.Flat():
			return nil, fmt.Errorf("%s is a %v, but the elements of an OpenCL buffer cannot hold slices or strings", part.name, part.shape)
		case part.result && part.spans() && !sized:
			return nil, fmt.Errorf("nothing tells the length of %s, as the argument has no slice; make it an array", part.name)
		}
		p.parameters[i].byValue = !p.byColumn && !part.result && part.shape.Elem == nil && !part.spans()
	}
	return p, nil
}

func (p *plan) flatten(whole parameter) {
	if whole.shape.Kind != layout.Struct {
		p.parameters = append(p.parameters, whole)
	}
	for _, f := range whole.shape.Fields {
		part := whole
		part.name, part.offset, part.shape = whole.name+"_"+f.Name, whole.offset+int64(f.Offset), f.Shape
		p.flatten(part)
	}
}

// elementName returns the OpenCL name of the parameter's numbers, or nothing if they are structs.
func (p parameter) elementName() string {
	s := p.shape
	for s.Elem != nil {
		s = s.Elem
	}
	return map[string]string{
		"int8": "char", "int16": "short", "int32": "int", "int64": "long", "uint8": "uchar", "uint16": "ushort", "uint32": "uint",
		"uint64": "ulong", "float32": "float", "float64": "double", "bool": "uchar", layout.String: "char",
	}[s.Kind]
}

func (p parameter) String() string {
	element := p.elementName()
	if element == "" {
		element = cmp.Or(p.shape.Elem.Name, "void")
	}
	switch {
	case p.byValue:
		return element + " " + p.name
	case p.result:
		return "__global " + element + " *" + p.name
	}
	return "__global const " + element + " *" + p.name
}

func (p *plan) prototype(name string) string {
	var list []string
	for _, part := range p.parameters {
		list = append(list, part.String())
	}
	return fmt.Sprintf("__kernel void %s(%s)", name, strings.Join(list, ", "))
}

// Prototype returns how a kernel for these types is declared, or says why there can be none.
func Prototype(name string, signature layout.Signature) (string, error) {
	p, err := newPlan(signature)
	if err != nil {
		return "", err
	}
	return p.prototype(name), nil
}

// check compares a kernel's parameters with the plan, as far as the driver tells them.
func (p *plan) check(kernel handle) error {
	if n := number[uint32](about(cl.kernelInfo, kernel, kernelArgCount)); int(n) != len(p.parameters) {
		return fmt.Errorf("it has %d parameters, and the Go types make %d", n, len(p.parameters))
	}
	builtIn := regexp.MustCompile(`^(u?(char|short|int|long)|half|float|double)\d*$`)
	for i, part := range p.parameters {
		ask := func(what uint32) query {
			return func(room uintptr, value unsafe.Pointer, size *uintptr) status {
				return cl.argInfo(kernel, uint32(i), what, room, value, size)
			}
		}
		declared, address := ask(kernelArgTypeName).text(), number[uint32](ask(kernelArgAddress))
		element, wanted := strings.TrimRight(declared, "* "), part.elementName()
		if part.shape.Kind == layout.String || part.shape.Kind == "bool" {
			element, wanted = strings.TrimPrefix(element, "u"), "char"
		}
		switch {
		case address == addressLocal:
			return errors.New("a parameter cannot be __local; declare the array within the kernel")
		case address != 0 && (address == addressPrivate) != part.byValue, wanted != "" && element != wanted && builtIn.MatchString(element):
			return fmt.Errorf("its parameter %d is a %s, and the Go types make it %v", i+1, declared, part)
		}
	}
	return nil
}
