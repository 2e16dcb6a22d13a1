// Package spell finds the name that a misspelt one was meant to be.
package spell

import (
	"slices"
	"strings"
)

// Nearest returns the candidate closest to word, or "" if none is close enough to suggest.
// Case is ignored, and of equally close candidates the first wins.
func Nearest(word string, candidates []string) string {
	typed := []rune(strings.ToLower(word))
	best, bestDistance := "", (len(typed)+1)/3+1
	for _, candidate := range candidates {
		name := []rune(strings.ToLower(candidate))
		// Any two short names are close, so those must start alike.
		if candidate == word || len(typed) < 3 && !slices.Equal(typed[:min(len(typed), 1)], name[:min(len(name), 1)]) {
			continue
		}
		if d := distance(typed, name); d < bestDistance {
			best, bestDistance = candidate, d
		}
	}
	return best
}

// Hint returns a clause to append to an error message, or "" if there is no suggestion.
func Hint(word string, candidates []string) string {
	if nearest := Nearest(word, candidates); nearest != "" {
		return " (did you mean " + nearest + "?)"
	}
	return ""
}

// distance counts the insertions, deletions, substitutions and swaps of neighbours between a and b.
func distance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			substitution := previous[j]
			if a[i] != b[j] {
				substitution++
			}
			row[j+1] = min(substitution, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, previous, row = previous, row, older
	}
	return previous[len(b)]
}
