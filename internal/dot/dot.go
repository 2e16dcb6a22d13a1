// Package dot writes users' text into Graphviz files.
package dot

import (
	"strings"

	"github.com/scishell/scishell/internal/display"
)

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)

// Quote returns lines as one string that Graphviz shows as it is, each cut to a width.
func Quote(width int, lines ...string) string {
	quoted := make([]string, len(lines))
	for i, line := range lines {
		quoted[i] = escape.Replace(display.Cut(display.Escape(strings.Join(strings.Fields(line), " ")), width))
	}
	return `"` + strings.Join(quoted, `\n`) + `"`
}
