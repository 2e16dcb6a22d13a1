package settings

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// machineMemory returns the memory that this process may use: the machine's, or its cgroup's limit.
func machineMemory() int64 {
	total := int64(4 << 30)
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		total = int64(info.Totalram) * int64(info.Unit)
	}
	membership, _ := os.ReadFile("/proc/self/cgroup") // without cgroups there is no limit
	return cgroupLimit("/sys/fs/cgroup", string(membership), total)
}

// cgroupLimit lowers limit to that of the process's groups, or of any group above them.
func cgroupLimit(mount, membership string, limit int64) int64 {
	for line := range strings.Lines(membership) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		name := "memory.max"
		if fields[1] == "memory" { // version 1
			name = "memory.limit_in_bytes"
		}
		for group := filepath.Clean("/" + fields[2]); ; group = filepath.Dir(group) {
			text, _ := os.ReadFile(filepath.Join(mount, fields[1], group, name))
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && n > 0 {
				limit = min(limit, n)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
