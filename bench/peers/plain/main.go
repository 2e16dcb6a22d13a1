// Plain is the record workloads of the benchmark in hand-written parallel Go, with the standard
// library alone. It is both a peer and the source of the right answers.
//
//	plain WORKLOAD DATA ROUNDS DARTS   time each round of parse, query, words, join or numeric
//	plain sort|group FILE              print the checksum that the script of that name must print
package main

import (
	"fmt"
	"log"
	"os"
	"strconv"
	"time"
)

// A workload prepares a round and returns its work. The work, which alone is timed, returns how
// to get the answer.
type (
	workload func(round int) work
	work     func() answer
	answer   func() any
)

func main() {
	log.SetFlags(0)
	switch args := os.Args[1:]; {
	case len(args) == 2 && args[0] == "sort":
		fmt.Println(sortChecksum(args[1]))
	case len(args) == 2 && args[0] == "group":
		fmt.Println(groupChecksum(args[1]))
	case len(args) == 4:
		prepare := choose(args[0], args[1], must(strconv.Atoi(args[3])))
		for round := range must(strconv.Atoi(args[2])) {
			_, _ = os.Stdin.Read(make([]byte, 1)) // waits for its turn, if there are turns
			work := prepare(round)
			start := time.Now()
			answer := work()
			elapsed := time.Since(start)
			fmt.Println("@", elapsed.Nanoseconds(), answer())
		}
	default:
		log.Fatal("usage: plain WORKLOAD DATA ROUNDS DARTS, or plain sort|group FILE")
	}
}

func choose(name, data string, darts int) workload {
	switch name {
	case "parse":
		return parse(data)
	case "query":
		return query(data)
	case "words":
		return words(data)
	case "join":
		return join(data)
	case "numeric":
		return numeric(darts)
	}
	log.Fatalf("there is no workload %q", name)
	return nil
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
