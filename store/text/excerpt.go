package text

import (
	"bytes"
	"io"
	"strings"
)

// Excerpt passes the lines of a file to visit, from line number first on, until it returns false.
// They are as [Line] gives them, but one longer than longest bytes is cut and ends in "…".
func Excerpt(r io.Reader, first, longest int, visit func(number int, line string) bool) error {
	s, err := Decode(r)
	if err != nil {
		return err
	}
	defer s.Close()
	var line []byte
	number, more := 1, true
	emit := func() {
		cut := len(line) > longest
		if cut {
			line = trimRune(line[:longest])
		}
		cleaned, _ := Clean(line)
		text := string(cleaned)
		if cut {
			text += "…"
		}
		more, line, number = visit(number, text), line[:0], number+1
	}
	err = eachPiece(s, func(piece []byte) bool {
		if number < first {
			if count := Count(piece); number+count < first {
				number += count
				return true
			}
			piece, number = piece[Skip(piece, first-number):], first
		}
		for len(piece) > 0 && more {
			end := lineEnd(piece)
			line = append(line, piece[:min(end, longest+1-len(line))]...)
			if end == len(piece) {
				break
			}
			piece = piece[end+endingAt(piece[end:]):]
			emit()
		}
		return more
	})
	if err == nil && more && len(line) > 0 {
		emit()
	}
	return err
}

// trimRune drops the last character, which a cut may have broken, if the rest is UTF-8.
func trimRune(data []byte) []byte {
	if whole := strings.ToValidUTF8(string(data), ""); bytes.HasPrefix(data, []byte(whole)) {
		return data[:len(whole)]
	}
	return data
}
