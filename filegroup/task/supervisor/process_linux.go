package supervisor

import (
	"bytes"
	"os"
	"strconv"
	"strings"
	"syscall"
)

const maxrssUnit = 1 << 10

// executable names this program even if its file has been replaced since it started.
func executable() (string, error) {
	const self = "/proc/self/exe"
	if _, err := os.Stat(self); err == nil {
		return self, nil
	}
	return os.Executable()
}

// settleIn makes this process adopt orphans, and makes it small.
func settleIn() {
	const setChildSubreaper = 36
	_, _, _ = syscall.RawSyscall(syscall.SYS_PRCTL, setChildSubreaper, 1, 0)
	_ = os.WriteFile("/proc/self/comm", []byte(processName), 0) // else top shows "exe"
	shedPages()
}

// shedPages lets go of the executable's pages that other packages touched as they were initialised.
// No program can show a lower peak than the supervisor's.
func shedPages() {
	mappings, _ := os.ReadFile("/proc/self/smaps")
	var start, end uint64
	for line := range strings.Lines(string(mappings)) {
		switch {
		case strings.Contains(line, " r-xp ") || strings.Contains(line, " r--p "):
			from, rest, _ := strings.Cut(line, "-")
			to, _, _ := strings.Cut(rest, " ")
			if strings.Contains(rest, " /") {
				start, _ = strconv.ParseUint(from, 16, 64)
				end, _ = strconv.ParseUint(to, 16, 64)
			}
		case strings.HasPrefix(line, "Anonymous:") || strings.HasPrefix(line, "Swap:"):
			if strings.Fields(line)[1] != "0" { // the loader has written here, so the file would not give it back
				start = 0
			}
		case strings.HasPrefix(line, "VmFlags:") && start != 0:
			_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, uintptr(start), uintptr(end-start), syscall.MADV_DONTNEED)
			start = 0
		}
	}
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // which forgets the peak
}

func processAttributes(group int) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pgid: group, Pdeathsig: syscall.SIGKILL}
}

type process struct{ pid, parent, group, session int }

func processes() []process {
	entries, _ := os.ReadDir("/proc")
	var all []process
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err != nil {
			continue
		}
		stat, _ := os.ReadFile("/proc/" + entry.Name() + "/stat")
		// After the name, which may hold anything, come the state, parent, group and session.
		if fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:]); len(fields) > 3 {
			number := func(i int) int { n, _ := strconv.Atoi(string(fields[i])); return n }
			all = append(all, process{pid, number(1), number(2), number(3)})
		}
	}
	return all
}

// descendantsOutside lists this process's descendants that have left a process group.
func descendantsOutside(group int) []int {
	children := map[int][]process{}
	for _, p := range processes() {
		children[p.parent] = append(children[p.parent], p)
	}
	var found []int
	for queue := children[os.Getpid()]; len(queue) > 0; queue = queue[1:] {
		p := queue[0]
		if p.group != group {
			found = append(found, p.pid)
		}
		queue = append(queue, children[p.pid]...)
		delete(children, p.pid)
	}
	return found
}

// killSession ends what a dead supervisor, not yet waited for, has left in its session.
func killSession(supervisor int) {
	for _, p := range processes() {
		if p.session == supervisor && p.group != supervisor && p.group > 1 {
			_ = syscall.Kill(-p.group, syscall.SIGKILL)
		}
	}
}
