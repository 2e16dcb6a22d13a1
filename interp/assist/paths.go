package assist

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/scishell/scishell/internal/size"
)

// maxDetailed is how many files are looked at one by one, which keeps Tab quick in a huge folder.
const maxDetailed = 2000

// Paths completes the last part of a path. A hidden file is offered only once its dot is typed.
func Paths(typed string) (word string, choices []Choice) {
	dir, word := filepath.Split(typed)
	if rest, ok := strings.CutPrefix(dir, "~/"); ok {
		home, _ := os.UserHomeDir()
		dir = filepath.Join(home, rest)
	}
	entries, _ := os.ReadDir(filepath.Clean(dir)) // what cannot be read has no completions
	for _, entry := range entries {
		name := entry.Name()
		if !strings.HasPrefix(name, word) || name[0] == '.' && word == "" {
			continue
		}
		choice := Choice{Text: name}
		if len(choices) < maxDetailed {
			if info, err := os.Stat(filepath.Join(dir, name)); err == nil && !info.IsDir() {
				choice.Detail = size.Format(info.Size())
			} else if err == nil {
				choice.Text += "/"
			}
		} else if entry.IsDir() {
			choice.Text += "/"
		}
		choices = append(choices, choice)
	}
	return word, choices
}
