package workspace

import (
	"context"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/native"
	"github.com/scishell/scishell/engine/native/helper"
)

func lackingKernels(name string, err error) check {
	cause, remedy, _ := strings.Cut(err.Error(), "; ")
	return check{name, limited, cause, remedy}
}

func checkKernels() check {
	const name = "C++ kernels"
	compiler, err := native.Compiler()
	if err != nil {
		return lackingKernels(name, err)
	}
	return check{name, works, "built with " + compiler, ""}
}

// checkOpenCL gives a check for each device, the one that is picked by default first.
func checkOpenCL(ctx context.Context) (checks []check) {
	const name = "OpenCL"
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	devices, err := helper.Devices(ctx)
	if err != nil {
		return []check{lackingKernels(name, err)}
	}
	for _, device := range devices {
		checks = append(checks, check{name, works, device.String(), ""})
	}
	return checks
}
