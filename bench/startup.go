package main

import (
	"cmp"
	"fmt"
	"os/exec"
	"strconv"
	"time"

	"github.com/scishell/scishell/internal/phrase"
)

// shell is how to get a first result from an interactive shell.
type shell struct {
	name, prompt, question string
	command                func(dir string) *exec.Cmd
}

// firstAnswer is the sum of squares that each shell is asked for.
const firstAnswer = "14000000"

func (b *bench) startup() ([]row, error) {
	ours := shell{
		name: "scishell", prompt: "sci[",
		question: "sc.Parallelize([]int{1000, 2000, 3000}).Map(func(x int) int { return x * x }).Reduce(func(a, b int) int { return a + b })",
		command:  func(dir string) *exec.Cmd { return b.scishell(dir) },
	}
	// The linker leaves its output in the page cache in large pieces, which Linux maps whole.
	_, justLinked, err := b.timeStarts(ours, b.repeats)
	if err = cmp.Or(err, evict(b.scishellPath)); err != nil {
		return nil, err
	}
	ourTime, ourMemory, err := b.timeStarts(ours, b.repeats)
	if err != nil {
		return nil, err
	}
	var sparkTime, sparkMemory figure
	if b.peer(spark).path != "" {
		sparkTime, sparkMemory, err = b.timeStarts(shell{
			name: "spark-shell", prompt: "scala> ",
			question: "sc.parallelize(Seq(1000, 2000, 3000)).map(x => x * x).reduce(_ + _)",
			command: func(dir string) *exec.Cmd {
				// The shell keeps its history in the home folder, which is better not the user's.
				return b.sparkLocal(dir, "spark-shell", "--driver-java-options", "-Duser.home="+dir)
			},
		}, b.fewRepeats())
		if err != nil {
			return nil, err
		}
	}
	const window = 20
	count := b.scaled(1000, 2*window)
	cells, err := b.timeCells(ours, count)
	if err != nil {
		return nil, err
	}
	return []row{
		{title: "Start to first result", ours: ourTime, target: under(0.100)},
		{"… the same", ourTime, "`spark-shell`", sparkTime, faster(50)},
		{"Resident memory at that moment", ourMemory, "`spark-shell`", sparkMemory, under(80e6)},
		{title: "… straight after linking", ours: justLinked, target: under(80e6)},
		{title: fmt.Sprintf("A small cell, 1 to %d", window), ours: seconds(cells[:window]...), target: under(0.020)},
		{title: fmt.Sprintf("… %s to %s", phrase.Number(count-window+1), phrase.Number(count)), ours: seconds(cells[count-window:]...), target: under(0.020)},
	}, nil
}

// timeStarts starts a shell once to fill the page cache, and then repeats times.
func (b *bench) timeStarts(s shell, repeats int) (elapsed, memory figure, err error) {
	b.log.Print("Start to first result: ", s.name)
	var times, sizes []float64
	for range 1 + repeats {
		err := b.inFreshFolder(func(dir string) error {
			cmd := s.command(dir)
			settleDisk()
			start, size := time.Now(), 0.0
			err := converse(cmd, func(t *terminal) error {
				if err := t.await(s.prompt); err != nil {
					return err
				}
				if err := t.ask(s.question, firstAnswer); err != nil {
					return err
				}
				times = append(times, time.Since(start).Seconds())
				size = residentTree(strconv.Itoa(cmd.Process.Pid))
				return t.await(s.prompt)
			})
			if err == nil && size == 0 {
				size = largestProcess(cmd)
			}
			sizes = append(sizes, size)
			return err
		})
		if err != nil {
			return elapsed, memory, err
		}
	}
	return seconds(times[1:]...), byteCount(sizes[1:]...), nil
}

// timeCells times count cells in one session, each up to the next prompt. Each cell defines a new
// variable from the one before, so what the session must remember keeps growing.
func (b *bench) timeCells(s shell, count int) (times []float64, err error) {
	b.log.Printf("%s small cells", phrase.Number(count))
	err = b.inFreshFolder(func(dir string) error {
		return converse(s.command(dir), func(t *terminal) error {
			err, previous := t.await(s.prompt), "0"
			for n := 1; err == nil && n <= count; n++ {
				start := time.Now()
				cell := fmt.Sprintf(`v%d := %s + %[1]d; fmt.Sprint("sum", v%[1]d)`, n, previous)
				if err = t.ask(cell, fmt.Sprint("sum", n*(n+1)/2)); err == nil {
					err = t.await(s.prompt)
				}
				times, previous = append(times, time.Since(start).Seconds()), fmt.Sprint("v", n)
			}
			return err
		})
	})
	return times, err
}
