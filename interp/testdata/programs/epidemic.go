// An event-driven epidemic, replicated on goroutines and summarised.
package main

import (
	"cmp"
	"container/heap"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
)

type State uint8

const (
	Susceptible State = iota
	Infected
	Recovered
)

func (s State) String() string { return [...]string{"S", "I", "R"}[s] }

type event struct {
	time   float64
	person int
	to     State
}

type queue[T any] struct {
	items []T
	less  func(a, b T) bool
}

func (q queue[T]) Len() int           { return len(q.items) }
func (q queue[T]) Less(i, j int) bool { return q.less(q.items[i], q.items[j]) }
func (q queue[T]) Swap(i, j int)      { q.items[i], q.items[j] = q.items[j], q.items[i] }
func (q *queue[T]) Push(x any)        { q.items = append(q.items, x.(T)) }
func (q *queue[T]) Pop() (x any) {
	x, q.items = q.items[len(q.items)-1], q.items[:len(q.items)-1]
	return
}

func simulate(seed uint64, people int, beta float64) (counts map[State]int, end float64) {
	random, states := rand.New(rand.NewPCG(seed, 7)), make([]State, people)
	events := &queue[event]{[]event{{to: Infected}}, func(a, b event) bool { return a.time < b.time }}
	for events.Len() > 0 {
		e := heap.Pop(events).(event)
		if e.to == Infected && states[e.person] != Susceptible {
			continue
		}
		if states[e.person], end = e.to, e.time; e.to == Infected {
			recovery := e.time + random.ExpFloat64()
			heap.Push(events, event{recovery, e.person, Recovered})
			for t := e.time + random.ExpFloat64()/beta; t < recovery; t += random.ExpFloat64() / beta {
				heap.Push(events, event{t, random.IntN(people), Infected})
			}
		}
	}
	counts = map[State]int{}
	for _, s := range states {
		counts[s]++
	}
	return counts, end
}

func moments[T int | float64](xs []T) (mean, deviation float64) {
	for i, x := range xs {
		delta := float64(x) - mean
		mean += delta / float64(i+1)
		deviation += delta * (float64(x) - mean)
	}
	return mean, math.Sqrt(deviation / float64(len(xs)-1))
}

func main() {
	var group sync.WaitGroup
	var lock sync.Mutex
	sizes, ends := map[float64][]int{}, make(chan float64, 12)
	for _, beta := range []float64{0.8, 1.5, 3} {
		for seed := range uint64(4) {
			group.Go(func() {
				counts, end := simulate(seed, 60, beta)
				lock.Lock()
				defer lock.Unlock()
				sizes[beta] = append(sizes[beta], counts[Recovered])
				ends <- end
			})
		}
	}
	group.Wait()
	close(ends)
	for _, beta := range slices.SortedFunc(maps.Keys(sizes), func(a, b float64) int { return cmp.Compare(b, a) }) {
		slices.Sort(sizes[beta])
		mean, deviation := moments(sizes[beta])
		fmt.Printf("beta %.1f: %v, %.2f ± %.2f\n", beta, sizes[beta], mean, deviation)
	}
	longest := 0.0
	for end := range ends {
		longest = max(longest, end)
	}
	counts, _ := simulate(2, 30, 2)
	fmt.Printf("%.4f %v\n", longest, counts)
}
