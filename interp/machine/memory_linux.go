package machine

import "syscall"

func physicalMemory() int64 {
	var info syscall.Sysinfo_t
	if err := syscall.Sysinfo(&info); err != nil {
		return 1 << 40
	}
	return int64(info.Totalram+info.Totalswap) * int64(info.Unit)
}
