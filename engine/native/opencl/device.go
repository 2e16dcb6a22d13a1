package opencl

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const installDriver = "install your device's OpenCL driver, or pocl-opencl-icd to run on the processor"

// Device is something that runs OpenCL kernels.
type Device struct {
	Name, Platform string
	Kind           string // one of kinds
	id             handle
}

// kinds are in order of preference.
var kinds = []string{"GPU", "accelerator", "CPU", "other"}

func (d Device) String() string { return fmt.Sprintf("%s (%s, %s)", d.Name, d.Kind, d.Platform) }

// Devices lists the devices, the preferred one first. It is an error if there is none.
func Devices() (devices []Device, err error) {
	if err := load(); err != nil {
		return nil, err
	}
	for _, platform := range handles(cl.platformIDs) {
		for _, id := range handles(func(room uint32, ids *handle, count *uint32) status {
			return cl.deviceIDs(platform, typeAll, room, ids, count)
		}) {
			bits := number[uint64](about(cl.deviceInfo, id, deviceType))
			kind := slices.Index([]bool{bits&typeGPU != 0, bits&typeAccelerator != 0, bits&typeCPU != 0, true}, true)
			devices = append(devices, Device{
				Name: about(cl.deviceInfo, id, deviceName).text(), Platform: about(cl.platformInfo, platform, platformName).text(),
				Kind: kinds[kind], id: id,
			})
		}
	}
	if devices == nil {
		return nil, errors.New("there is no OpenCL device; " + installDriver)
	}
	slices.SortStableFunc(devices, func(a, b Device) int { return slices.Index(kinds, a.Kind) - slices.Index(kinds, b.Kind) })
	return devices, nil
}

// handles returns what a listing function gives. To OpenCL an empty list is a failure.
func handles(list func(room uint32, ids *handle, count *uint32) status) []handle {
	var count uint32
	if list(0, nil, &count) != 0 || count == 0 {
		return nil
	}
	ids := make([]handle, count)
	if list(count, &ids[0], nil) != 0 {
		return nil
	}
	return ids
}

// choose returns the first device whose description has the wanted text in it.
func choose(wanted string) (Device, error) {
	devices, err := Devices()
	if err != nil {
		return Device{}, err
	}
	listed := ""
	for _, d := range devices {
		if strings.Contains(strings.ToLower(d.String()), strings.ToLower(wanted)) {
			return d, nil
		}
		listed += "\n  " + d.String()
	}
	return Device{}, fmt.Errorf("no OpenCL device matches %q; these are there:%s", wanted, listed)
}
