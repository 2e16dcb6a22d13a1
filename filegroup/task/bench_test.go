package task

import (
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scishell/scishell/filegroup"
)

// runAll runs a tiny program on each group, two at a time.
func (l *lab) runAll(groups []*filegroup.Group) {
	step, err := l.runner.Prepare(line("tr 0-9 a-j < {{file}} > {{name}}.out"))
	l.must(err)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range 2 {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(groups)); i = next.Add(1) - 1 {
				if _, _, err := step.Run(l.Context(), groups[i], nil); err != nil {
					l.Error(err)
				}
			}
		})
	}
	workers.Wait()
}

func (l *lab) groups(n int) []*filegroup.Group {
	groups := make([]*filegroup.Group, n)
	for i := range groups {
		groups[i] = l.group("g"+strconv.Itoa(i), "in", strconv.Itoa(i))
	}
	return groups
}

func BenchmarkTinyTask(b *testing.B) {
	for _, mode := range []string{"dir", "fuse"} {
		b.Run(mode, func(b *testing.B) {
			l := newLab(b, mode)
			groups := l.groups(b.N)
			b.ResetTimer()
			l.runAll(groups)
		})
	}
}

func BenchmarkReusedTask(b *testing.B) {
	l := newLab(b, "dir")
	g := l.groups(1)
	l.runAll(g)
	step, err := l.runner.Prepare(line("tr 0-9 a-j < {{file}} > {{name}}.out"))
	l.must(err)
	for b.Loop() {
		_, _, err := step.Run(b.Context(), g[0], nil)
		l.must(err)
	}
}

func BenchmarkLargeFileThroughTwoSteps(b *testing.B) {
	const size = 1 << 30
	for _, mode := range []string{"dir", "fuse"} {
		b.Run(mode, func(b *testing.B) {
			l := newLab(b, mode)
			g, _ := l.run(line("head -c "+strconv.Itoa(size)+" <(yes ACGTACGTAC) > a"), l.group("g"))
			b.SetBytes(size)
			for b.Loop() {
				made, _ := l.run(Spec{Line: "tr A N < a > b", Keep: []string{"b"}, NoReuse: true}, g)
				l.run(Spec{Line: "tr C M < b > c", Keep: []string{"c"}, NoReuse: true}, made)
			}
		})
	}
}
