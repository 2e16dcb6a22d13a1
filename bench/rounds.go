package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// rounds is what a process reported of each round of its work, in a line "@ NANOSECONDS ANSWER".
type rounds struct {
	seconds []float64
	answers []string
}

// play runs a process that reports count rounds.
func (b *bench) play(cmd *exec.Cmd, count int) (rounds, error) {
	result, err := b.measure(cmd)
	if err != nil {
		return rounds{}, err
	}
	return parseRounds(result.stdout, count)
}

func parseRounds(output string, count int) (r rounds, err error) {
	for line := range strings.Lines(output) {
		fields := strings.SplitN(strings.TrimSpace(line), " ", 3)
		if len(fields) < 3 || fields[0] != "@" {
			continue
		}
		nanoseconds, err := strconv.ParseFloat(fields[1], 64)
		if err != nil {
			return r, err
		}
		r.seconds, r.answers = append(r.seconds, nanoseconds/1e9), append(r.answers, fields[2])
	}
	if len(r.answers) != count {
		return r, fmt.Errorf("expected %d rounds, but got %d in:\n%s", count, len(r.answers), tail(output))
	}
	return r, nil
}

// agreeWith fails unless every round has the answer that it has in want.
func (r rounds) agreeWith(who string, want rounds) error {
	for i, answer := range r.answers {
		if err := agree(fmt.Sprintf("in round %d, %s", i, who), answer, want.answers[i]); err != nil {
			return err
		}
	}
	return nil
}

// roundCells is one round of a script that defines prepare, work and answer. The clock is read in
// the cell after the work, since a cell starts only when all earlier provenance is on the disk.
// It starts when a line arrives, or at once if the input has ended.
const roundCells = `// %%%%
os.Stdin.Read(make([]byte, 1))
prepare(%[1]d)
// %%%%
started := time.Now()
work(%[1]d)
// %%%%
elapsed := time.Since(started)
// %%%%
fmt.Println("@", elapsed.Nanoseconds(), answer(%[1]d))
`

// playScript runs count rounds of a script in one session.
func (b *bench) playScript(dir, script string, count int, args ...string) (rounds, error) {
	cmd, err := b.scripted(script, count, args...)(dir)
	if err != nil {
		return rounds{}, err
	}
	return b.play(cmd, count)
}

// scripted returns what makes the command for count rounds of a script.
func (b *bench) scripted(script string, count int, args ...string) maker {
	return func(dir string) (*exec.Cmd, error) {
		path, err := b.roundsScript(dir, script, count)
		return b.scishell(dir, append([]string{"run", path}, args...)...), err
	}
}

// roundsScript writes a script that plays count rounds of another, and returns its path.
func (b *bench) roundsScript(dir, script string, count int) (string, error) {
	var driver strings.Builder
	fmt.Fprintf(&driver, "//sci:include %s\n", b.script(script))
	for round := range count {
		fmt.Fprintf(&driver, roundCells, round)
	}
	path := filepath.Join(dir, "rounds.sci")
	return path, os.WriteFile(path, []byte(driver.String()), 0o666)
}
