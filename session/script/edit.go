package script

import (
	"bytes"
	"strings"
)

// Split cuts a script's file at its markers, for an editor. Unlike Read, it keeps the parts that
// hold only comments, and leaves includes as they are written.
func Split(name string, data []byte) ([]string, error) {
	text, err := decode(name, data)
	if err != nil {
		return nil, err
	}
	var parts []string
	start := 0
	for _, b := range boundaries(text) {
		if b.text == marker {
			parts, start = append(parts, strings.Trim(text[start:b.start], "\n")), b.end
		}
	}
	parts = append(parts, strings.Trim(text[start:], "\n"))
	if bytes.HasPrefix(data, []byte("#!")) { // which decode made a comment
		parts[0] = "#!" + parts[0][2:]
	}
	if parts[0] == "" && len(parts) > 1 {
		parts = parts[1:]
	}
	return parts, nil
}

// Splice is the inverse of Split.
func Splice(parts []string) []byte {
	trimmed := make([]string, len(parts))
	for i, part := range parts {
		trimmed[i] = strings.Trim(part, "\n") + "\n"
	}
	return []byte(strings.Join(trimmed, "\n"+marker+"\n"))
}
