package text

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"sync"
)

// A line ends in LF, CRLF, a lone CR, or the CR CR LF that converting twice leaves behind.

// endingAt returns the length of the line ending that data starts with.
func endingAt(data []byte) int {
	switch {
	case data[0] == '\n' || len(data) == 1:
		return 1
	case data[1] == '\n':
		return 2
	case len(data) > 2 && data[1] == '\r' && data[2] == '\n':
		return 3
	}
	return 1
}

// Count returns the number of line endings in data.
func Count(data []byte) int {
	n := bytes.Count(data, []byte{'\n'})
	for {
		at := bytes.IndexByte(data, '\r')
		if at < 0 {
			return n
		}
		size := endingAt(data[at:])
		if size == 1 {
			n++
		}
		data = data[at+size:]
	}
}

// lineEnd returns the length of the first line of data, without its ending.
func lineEnd(data []byte) int {
	for i, b := range data {
		if b == '\n' || b == '\r' {
			return i
		}
	}
	return len(data)
}

// Skip returns the offset after the first n line endings of data, or -1 if it has fewer.
func Skip(data []byte, n int) int {
	at := 0
	for range n {
		if at += lineEnd(data[at:]); at == len(data) {
			return -1
		}
		at += endingAt(data[at:])
	}
	return at
}

// Settled returns data less any CRs at its end whose meaning depends on what comes next.
func Settled(data []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(data, []byte{'\r'}), []byte{'\r'})
}

const pieceSize = 128 << 10

var pieceBuffers = sync.Pool{New: func() any { return new([pieceSize]byte) }}

// eachPiece passes all of r to f, in pieces that split no line ending, until f returns false.
func eachPiece(r io.Reader, f func(piece []byte) bool) error {
	buffer := pieceBuffers.Get().(*[pieceSize]byte)
	defer pieceBuffers.Put(buffer)
	for held := 0; ; {
		n, err := fill(r, buffer[held:])
		piece := buffer[:held+n]
		if err == nil {
			piece = Settled(piece)
		}
		if !f(piece) || err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		held = copy(buffer[:], buffer[len(piece):])
	}
}

// CountAll returns the number of line endings in r, or before the place where reading failed.
func CountAll(r io.Reader) (n int, err error) {
	err = eachPiece(r, func(piece []byte) bool {
		n += Count(piece)
		return true
	})
	return n, err
}

// Line returns line n of a file, counted from 1, as the readers see it.
func Line(r io.Reader, n int) (string, error) {
	s, err := Decode(r)
	if err != nil {
		return "", err
	}
	defer s.Close()
	var line []byte
	ahead, ended := n-1, false
	if n < 1 {
		ahead = math.MaxInt
	}
	err = eachPiece(s, func(piece []byte) bool {
		if count := Count(piece); count < ahead {
			ahead -= count
			return true
		}
		piece, ahead = piece[Skip(piece, ahead):], 0
		end := lineEnd(piece)
		line, ended = append(line, piece[:end]...), end < len(piece)
		return !ended
	})
	if err != nil {
		return "", err
	}
	if ended {
		line = append(line, '\n')
	}
	if line, _ = Clean(line); len(line) == 0 {
		return "", fmt.Errorf("the file has no line %d", n)
	}
	return string(bytes.TrimSuffix(line, []byte{'\n'})), nil
}
