package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"
)

// confirm asks a question at the terminal. An empty line means the usual answer, and no line means no.
func confirm(ctx context.Context, question string, usual bool) bool {
	choices := "[y/N]"
	if usual {
		choices = "[Y/n]"
	}
	fmt.Fprintf(os.Stderr, "%s %s ", question, choices)
	answered := make(chan bool, 1)
	go func() {
		line, err := bufio.NewReader(os.Stdin).ReadString('\n')
		answer := strings.ToLower(strings.TrimSpace(line))
		answered <- err == nil && (answer == "y" || answer == "yes" || answer == "" && usual)
	}()
	select {
	case <-ctx.Done():
		return false
	case yes := <-answered:
		return yes
	}
}
