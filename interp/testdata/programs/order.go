// Orders of evaluation that the language leaves open, but that programs rely on.
package main

import "fmt"

type node struct{ next [2]int }

type point struct{ x, y int }

func (p *point) move() int { p.x++; return p.x }

var (
	nodes  = []node{{}}
	origin point
	total  int
)

func grow() int {
	nodes = append(nodes, node{})
	return len(nodes) - 1
}

func both() (int, int) { return total, add() }

func add() int { total += 10; return 1 }

func main() {
	for at, bit := 0, 0; len(nodes) < 6; bit ^= 1 {
		nodes[at].next[bit] = grow()
		at = nodes[at].next[bit]
	}
	fmt.Println(nodes)

	stack := []int{1, 2, 3}
	pop := func() int {
		top := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		return top
	}
	stack = append(stack, pop()+pop())
	fmt.Println(stack)
	fmt.Println(len(stack), stack, pop(), len(stack))

	fmt.Println(total, add(), total+add())
	fmt.Println(both())
	fmt.Println(total, fmt.Sprint(total, 1), add())
	fmt.Println([]int{total, add()}, point{total, add()}, &point{total, add()})
	before := total
	total += add()
	fmt.Println(before, total)

	var p point
	fmt.Println(p, p.x, p.move())
	fmt.Println(origin, origin.move())
	fmt.Println(total > 0, total%20 == 0, add())

	seen := map[int]int{}
	seen[total] = add()
	fmt.Println(seen, seen[0]+func() int { seen[0] = 5; return 1 }())
	if total < add()*total {
		fmt.Println("left to right")
	}
}
