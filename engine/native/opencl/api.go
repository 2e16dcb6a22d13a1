// Package opencl runs OpenCL kernels over batches in shared memory. It finds the system's OpenCL
// library at run time, and is only ever called within a helper process.
package opencl

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// The constants of the OpenCL headers that are used here.
const (
	platformName      = 0x0902
	deviceType        = 0x1000
	deviceName        = 0x102B
	programSizes      = 0x1165
	programBinaries   = 0x1166
	programKernels    = 0x1168
	programBuildLog   = 0x1183
	kernelArgCount    = 0x1191
	kernelArgAddress  = 0x1196
	kernelArgTypeName = 0x1198
	addressLocal      = 0x119C
	addressPrivate    = 0x119E

	typeCPU         = 1 << 1
	typeGPU         = 1 << 2
	typeAccelerator = 1 << 3
	typeAll         = 0xFFFFFFFF

	memUseHost  = 1 << 3
	memCopyHost = 1 << 5
)

// status is what an OpenCL call returns.
type status int32

const invalidKernelName status = -46

func (s status) err(doing string) error {
	if s == 0 {
		return nil
	}
	meaning := map[status]string{
		-2: "the device is not available", -3: "the device has no compiler", -4: "the device is out of memory",
		-5: "the device is out of resources", -6: "the host is out of memory", -42: "it is not a binary for this device",
		-43: "the options are not valid", -51: "an argument has another size", -61: "a buffer is too large for the device",
	}[s]
	return fmt.Errorf("cannot %s: %s", doing, strings.TrimSpace(fmt.Sprintf("%s (OpenCL error %d)", meaning, s)))
}

type handle = uintptr

// cl is the OpenCL library, once load has returned.
var cl struct {
	platformIDs   func(room uint32, ids *handle, count *uint32) status
	platformInfo  func(platform handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	deviceIDs     func(platform handle, kind uint64, room uint32, ids *handle, count *uint32) status
	deviceInfo    func(device handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	newContext    func(properties uintptr, count uint32, devices *handle, notify, data uintptr, s *status) handle
	newQueue      func(context, device handle, properties uint64, s *status) handle
	fromSource    func(context handle, count uint32, texts **byte, lengths *uintptr, s *status) handle
	fromBinary    func(context handle, count uint32, devices *handle, lengths *uintptr, binaries **byte, each, s *status) handle
	build         func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status
	buildInfo     func(program, device handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	programInfo   func(program handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	newKernel     func(program handle, name string, s *status) handle
	kernelInfo    func(kernel handle, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	argInfo       func(kernel handle, index, what uint32, room uintptr, value unsafe.Pointer, size *uintptr) status
	setArg        func(kernel handle, index uint32, size uintptr, value unsafe.Pointer) status
	newBuffer     func(context handle, flags uint64, size uintptr, host unsafe.Pointer, s *status) handle
	releaseBuffer func(buffer handle) status
	launch        func(queue, kernel handle, dimensions uint32, offset, items, group *uintptr, waits uint32, waitList, event uintptr) status
	read          func(queue, buffer handle, blocking uint32, offset, size uintptr, to unsafe.Pointer, waits uint32, waitList, event uintptr) status
	finish        func(queue handle) status
}

var load = sync.OnceValue(func() error {
	name := "libOpenCL.so.1"
	if runtime.GOOS == "darwin" {
		name = "/System/Library/Frameworks/OpenCL.framework/OpenCL"
	}
	library, err := purego.Dlopen(name, purego.RTLD_NOW)
	if err != nil {
		return errors.New("OpenCL is not installed, as there is no " + name + "; " + installDriver)
	}
	for symbol, target := range map[string]any{
		"clGetPlatformIDs": &cl.platformIDs, "clGetPlatformInfo": &cl.platformInfo, "clGetDeviceIDs": &cl.deviceIDs,
		"clGetDeviceInfo": &cl.deviceInfo, "clCreateContext": &cl.newContext, "clCreateCommandQueue": &cl.newQueue,
		"clCreateProgramWithSource": &cl.fromSource, "clCreateProgramWithBinary": &cl.fromBinary, "clBuildProgram": &cl.build,
		"clGetProgramBuildInfo": &cl.buildInfo, "clGetProgramInfo": &cl.programInfo, "clCreateKernel": &cl.newKernel,
		"clGetKernelInfo": &cl.kernelInfo, "clGetKernelArgInfo": &cl.argInfo, "clSetKernelArg": &cl.setArg,
		"clCreateBuffer": &cl.newBuffer, "clReleaseMemObject": &cl.releaseBuffer, "clEnqueueNDRangeKernel": &cl.launch,
		"clEnqueueReadBuffer": &cl.read, "clFinish": &cl.finish,
	} {
		address, err := purego.Dlsym(library, symbol)
		if err != nil {
			return fmt.Errorf("%s has no %s; install OpenCL 1.2 or later", name, symbol)
		}
		purego.RegisterFunc(target, address)
	}
	return nil
})

// query asks one of OpenCL's functions whose names end in Info.
type query func(room uintptr, value unsafe.Pointer, size *uintptr) status

// text returns the answer, or nothing if the driver has none.
func (q query) text() string {
	var size uintptr
	if q(0, nil, &size) != 0 || size == 0 {
		return ""
	}
	answer := make([]byte, size)
	if q(size, unsafe.Pointer(&answer[0]), nil) != 0 {
		return ""
	}
	return strings.Trim(string(answer), "\x00 \n")
}

// number returns the answer, or 0 if the driver has none.
func number[T uint32 | uint64](q query) (answer T) {
	if q(unsafe.Sizeof(answer), unsafe.Pointer(&answer), nil) != 0 {
		return 0
	}
	return answer
}

func about(info func(handle, uint32, uintptr, unsafe.Pointer, *uintptr) status, object handle, what uint32) query {
	return func(room uintptr, value unsafe.Pointer, size *uintptr) status {
		return info(object, what, room, value, size)
	}
}
