package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// around returns a document's text before and after the marked place of a suite, marks included.
func around(path, suite string) (before, after string, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return "", "", err
	}
	begin, end := "<!-- bench:"+suite+" -->", "<!-- /bench:"+suite+" -->"
	before, rest, _ := strings.Cut(string(text), begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return "", "", fmt.Errorf("%s has no place for the table; add the lines %s and %s", path, begin, end)
	}
	return before + begin, end + after, nil
}

// fill replaces what stands in the marked place of a suite.
func fill(path, suite, text string) error {
	before, after, err := around(path, suite)
	if err != nil {
		return err
	}
	return os.WriteFile(path, []byte(before+"\n\n"+text+"\n"+after), 0o666)
}

// caption says when, on what and how a table was measured. Each has its own, as suites run alone.
func (b *bench) caption(s suite) string {
	parts := []string{fmt.Sprintf("Measured on %s with `-scale %g -repeats %d -compile %s` on %s, %s/%s, %s.",
		time.Now().Format(time.DateOnly), b.scale, b.repeats, b.compile, hardware(), runtime.GOOS, runtime.GOARCH, runtime.Version())}
	for _, name := range s.peers {
		parts = append(parts, b.peer(name).note)
	}
	if b.scale != 1 {
		parts = append(parts, "The targets are meant for `-scale 1`.")
	}
	return strings.Join(parts, "\n") + "\n"
}

func hardware() string {
	model := cmp.Or(procValue("cpuinfo", `model name\s*: (.*)`), sysctl("machdep.cpu.brand_string"), "an unknown processor")
	memory, _ := strconv.ParseFloat(procValue("meminfo", `MemTotal:\s*(\d+) kB`), 64)
	if memory *= 1024; memory == 0 {
		memory, _ = strconv.ParseFloat(sysctl("hw.memsize"), 64)
	}
	return fmt.Sprintf("%d cores of %s with %s of memory", runtime.NumCPU(), model, inBytes(memory))
}

// procValue returns what a pattern's group matches in a file of /proc, or "".
func procValue(file, pattern string) string {
	text, _ := os.ReadFile("/proc/" + file)
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return ""
}

// sysctl returns a value that macOS knows, or "".
func sysctl(name string) string {
	value, _ := exec.Command("sysctl", "-n", name).Output()
	return strings.TrimSpace(string(value))
}
