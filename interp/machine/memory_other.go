//go:build !linux

package machine

// physicalMemory is not asked for here: these systems grant any request that could ever be met.
func physicalMemory() int64 { return 1 << 40 }
