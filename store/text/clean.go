package text

import (
	"bytes"
	"unicode/utf8"
)

// ctrlZ is the end-of-file mark that `copy` on Windows still adds when it joins files.
const ctrlZ = '\x1a'

// Oddities gives the first line, counted from 1, that has each fault, or 0 if none has.
type Oddities struct {
	// NUL is a zero byte, which text never holds.
	NUL int
	// NotUTF8 is a byte that was taken as Windows-1252 for want of better knowledge.
	NotUTF8 int
}

// Clean returns whole lines as valid UTF-8 with LF endings and with no byte order mark at the start
// of any. It keeps their number, and overwrites data.
func Clean(data []byte) ([]byte, Oddities) {
	data = dropMarks(unifyEndings(data))
	if last := len(data) - 1; last >= 0 && data[last] == ctrlZ {
		data = data[:last]
	}
	var odd Oddities
	if at := bytes.IndexByte(data, 0); at >= 0 {
		odd.NUL = 1 + Count(data[:at])
	}
	if !utf8.Valid(data) {
		data, odd.NotUTF8 = fromWindows1252(data)
	}
	return data, odd
}

func unifyEndings(data []byte) []byte {
	at := bytes.IndexByte(data, '\r')
	if at < 0 {
		return data
	}
	out, rest := data[:at], data[at:]
	for len(rest) > 0 {
		rest = rest[endingAt(rest):]
		if at = bytes.IndexByte(rest, '\r'); at < 0 {
			at = len(rest)
		}
		out = append(append(out, '\n'), rest[:at]...)
		rest = rest[at:]
	}
	return out
}

// dropMarks looks at every line, because joined files keep their marks.
func dropMarks(data []byte) []byte {
	mark := []byte(string(byteOrderMark))
	at := bytes.Index(data, mark)
	if at < 0 {
		return data
	}
	out := data[:at]
	for piece := range bytes.SplitSeq(data[at+len(mark):], mark) {
		if len(out) > 0 && out[len(out)-1] != '\n' {
			out = append(out, mark...)
		}
		out = append(out, piece...)
	}
	return out
}

// windows1252 holds the characters for 0x80 to 0x9f. From there on it is the same as Unicode.
var windows1252 = []rune("€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ")

// fromWindows1252 converts the bytes that are not UTF-8, and returns the line of the first.
func fromWindows1252(data []byte) (out []byte, firstLine int) {
	out = make([]byte, 0, len(data)+len(data)/16)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			if r = rune(data[0]); r < 0xa0 {
				r = windows1252[r-0x80]
			}
			if firstLine == 0 {
				firstLine = 1 + Count(out)
			}
		}
		out, data = utf8.AppendRune(out, r), data[size:]
	}
	return out, firstLine
}
