package opencl

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"
)

// SourceFile is what the compiler's messages call a program's text.
const SourceFile = "program.cl"

// Source is a program and how to build it.
type Source struct {
	Code    []byte
	Binary  bool // whether Code is a device's binary, rather than text
	Options string
	Device  string // a part of its description
}

// Program is built for one device. It lasts as long as the process.
type Program struct {
	device                  Device
	context, queue, program handle
}

// Build picks the device and compiles the program for it.
func Build(source Source) (*Program, error) {
	if len(source.Code) == 0 {
		return nil, errors.New("it is empty")
	}
	device, err := choose(source.Device)
	if err != nil {
		return nil, err
	}
	p, id := &Program{device: device}, device.id
	var s status
	if p.context = cl.newContext(0, 1, &id, 0, 0, &s); s == 0 {
		p.queue = cl.newQueue(p.context, id, 0, &s)
	}
	if s != 0 {
		return nil, s.err("use " + device.String())
	}
	code, options := source.Code, source.Options
	if !source.Binary {
		code, options = fmt.Appendf(nil, "#line 1 %q\n%s\n", SourceFile, code), "-cl-kernel-arg-info "+options
	}
	start, length := &code[0], uintptr(len(code))
	var pinned runtime.Pinner
	pinned.Pin(start)
	defer pinned.Unpin()
	if source.Binary {
		p.program = cl.fromBinary(p.context, 1, &id, &length, &start, nil, &s)
	} else {
		p.program = cl.fromSource(p.context, 1, &start, &length, &s)
	}
	if s != 0 {
		return nil, s.err("load it on " + device.String())
	}
	if s = cl.build(p.program, 1, &id, options, 0, 0); s == 0 {
		return p, nil
	}
	log := query(func(room uintptr, value unsafe.Pointer, size *uintptr) status {
		return cl.buildInfo(p.program, id, programBuildLog, room, value, size)
	}).text()
	if log == "" {
		return nil, s.err("build it for " + device.String())
	}
	return nil, errors.New("it does not compile:\n" + log)
}

// About names the device.
func (p *Program) About() string { return p.device.String() }

// Binary returns what Build takes in place of the text.
func (p *Program) Binary() ([]byte, error) {
	size := number[uint64](about(cl.programInfo, p.program, programSizes))
	if size == 0 {
		return nil, fmt.Errorf("the driver of %v gives no binary", p.device)
	}
	binary := make([]byte, size)
	start := &binary[0]
	var pinned runtime.Pinner
	pinned.Pin(start)
	defer pinned.Unpin()
	return binary, cl.programInfo(p.program, programBinaries, unsafe.Sizeof(start), unsafe.Pointer(&start), nil).err("get the binary")
}
