package opencl

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/scishell/scishell/engine/native/layout"
)

// kernel is a function of a program, bound to Go types.
type kernel struct {
	*Program
	*plan
	id handle
}

// Bind returns what runs a kernel over the batch in shared memory.
func (p *Program) Bind(name string, signature layout.Signature) (func(*layout.Call) error, error) {
	plan, err := newPlan(signature)
	if err != nil {
		return nil, err
	}
	var s status
	k := &kernel{p, plan, cl.newKernel(p.program, name, &s)}
	if s == invalidKernelName {
		others := strings.ReplaceAll(about(cl.programInfo, p.program, programKernels).text(), ";", ", ")
		return nil, fmt.Errorf("it has no kernel %s among [%s]; declare\n  %s", name, others, plan.prototype(name))
	} else if s != 0 {
		return nil, s.err("find the kernel " + name)
	}
	if err := plan.check(k.id); err != nil {
		return nil, fmt.Errorf("its kernel %s does not fit: %w; declare\n  %s", name, err, plan.prototype(name))
	}
	if plan.byColumn {
		return k.runColumns, nil
	}
	return k.runRecords, nil
}

// zeroed returns the place of n zero bytes.
func zeroed(call *layout.Call, n int64) (int64, error) {
	if !call.Fits(n) {
		return 0, layout.ErrNoRoom
	}
	at := call.Alloc(n)
	clear(call.Bytes(at, n))
	return at, nil
}

// runColumns does the whole batch in one launch, with a buffer for each field.
func (k *kernel) runColumns(call *layout.Call) error {
	inSize, outSize := int64(k.signature.In[0].Size), int64(k.signature.Out.Size)
	values := make([][]byte, len(k.parameters))
	for i, p := range k.parameters {
		size := int64(p.shape.Size)
		at, err := zeroed(call, call.Count*size)
		if err != nil {
			return err
		}
		values[i] = call.Bytes(at, call.Count*size)
		for r := int64(0); r < call.Count && !p.result; r++ {
			copy(values[i][r*size:], call.Bytes(call.In+r*inSize+p.offset, size))
		}
	}
	if err := k.launch(call.Count, values); err != nil {
		return err
	}
	for i, p := range k.parameters {
		for r, size := int64(0), int64(p.shape.Size); r < call.Count && p.result; r++ {
			copy(call.Bytes(call.Out+r*outSize+p.offset, size), values[i][r*size:])
		}
	}
	call.Done = call.Count
	return nil
}

// runRecords gives each record a launch of its own.
func (k *kernel) runRecords(call *layout.Call) error {
	inSize, outSize := int64(k.signature.In[0].Size), int64(k.signature.Out.Size)
	for ; call.Done < call.Count && call.Top <= call.Pause; call.Done++ {
		arguments, to := []int64{call.In + call.Done*inSize}, call.Out+call.Done*outSize
		if k.signature.Folds() {
			if to = call.Out; call.Slots != 0 {
				to += int64(*(*uint32)(call.At(call.Slots + 4*call.Done))) * outSize
			}
			arguments = []int64{to, arguments[0]}
		}
		result, err := zeroed(call, outSize)
		if err == nil {
			err = k.runRecord(call, append(arguments, result))
		}
		if err != nil {
			return err
		}
		copy(call.Bytes(to, outSize), call.Bytes(result, outSize))
	}
	return nil
}

// runRecord launches the kernel on the arguments and the result at these places.
func (k *kernel) runRecord(call *layout.Call, records []int64) error {
	base, items, sized := uintptr(unsafe.Pointer(call)), int64(1), false
	values := make([][]byte, len(k.parameters))
	for i, p := range k.parameters {
		at := records[p.record] + p.offset
		if !p.spans() {
			values[i] = call.Bytes(at, int64(p.shape.Size))
			continue
		}
		span, each := (*layout.Span)(call.At(at)), int64(1)
		if p.shape.Elem != nil {
			each = int64(p.shape.Elem.Size)
		}
		switch {
		case !sized:
			items, sized = span.Len, true
		case p.result:
			place, err := zeroed(call, items*each)
			if err != nil {
				return err
			}
			*span = layout.Span{Address: base + uintptr(place), Len: items}
		case span.Len != items:
			return fmt.Errorf("%s has %d elements, and the first slice has %d; an OpenCL kernel needs them equally long", p.name, span.Len, items)
		}
		if span.Len > 0 {
			values[i] = call.Bytes(int64(span.Address-base), span.Len*each)
		}
	}
	return k.launch(items, values)
}

// inPlaceFrom is the size from which a driver may work in shared memory, and need not copy.
const inPlaceFrom = 4096

// launch runs the kernel with these values for its parameters, and reads the results back into theirs.
func (k *kernel) launch(items int64, values [][]byte) error {
	if items == 0 {
		return nil
	}
	buffers := make([]handle, len(values))
	defer func() {
		cl.finish(k.queue) // after a failure, something may still be using the memory
		for _, buffer := range buffers {
			if buffer != 0 {
				cl.releaseBuffer(buffer)
			}
		}
	}()
	for i, p := range k.parameters {
		size, value := uintptr(len(values[i])), unsafe.Pointer(&values[i][0])
		if !p.byValue {
			var s status
			flags := uint64(memCopyHost)
			if size >= inPlaceFrom && p.spans() {
				flags = memUseHost
			}
			if buffers[i] = cl.newBuffer(k.context, flags, size, value, &s); s != 0 {
				return s.err("make the buffer " + p.name)
			}
			size, value = unsafe.Sizeof(buffers[i]), unsafe.Pointer(&buffers[i])
		}
		if s := cl.setArg(k.id, uint32(i), size, value); s != 0 {
			return s.err("pass " + p.name)
		}
	}
	size := uintptr(items)
	if s := cl.launch(k.queue, k.id, 1, nil, &size, nil, 0, 0, 0); s != 0 {
		return s.err("launch the kernel")
	}
	if s := cl.finish(k.queue); s != 0 {
		return s.err("finish the kernel")
	}
	for i, p := range k.parameters {
		if p.result {
			if s := cl.read(k.queue, buffers[i], 1, 0, uintptr(len(values[i])), unsafe.Pointer(&values[i][0]), 0, 0, 0); s != 0 {
				return s.err("read " + p.name)
			}
		}
	}
	return nil
}
