package text

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// wideReader turns UTF-16 or UTF-32 into UTF-8. Unlike the usual decoders it fails on what is
// malformed, instead of putting U+FFFD there.
type wideReader struct {
	width     int // bytes in a unit
	bigEndian bool
	in        *bufio.Reader
	out       bytes.Buffer
	err       error
}

const byteOrderMark = '\uFEFF'

// wideEncodingOf returns a reader, still without input, if a file starts like UTF-16 or UTF-32.
func wideEncodingOf(head []byte) *wideReader {
	candidates := []wideReader{{width: 4}, {width: 4, bigEndian: true}, {width: 2}, {width: 2, bigEndian: true}}
	for i := range candidates {
		if w := &candidates[i]; len(head) >= w.width && w.unit(head) == byteOrderMark {
			return w
		}
	}
	if bytes.IndexByte(head, 0) < 0 {
		return nil
	}
	var best *wideReader
	most := 0
	for i := range candidates {
		if n := candidates[i].asciiBytes(head); n > most && n >= len(head)/2 {
			best, most = &candidates[i], n
		}
	}
	return best
}

// asciiBytes returns how much of head is ASCII in this encoding, or 0 if it is not text.
func (w *wideReader) asciiBytes(head []byte) (n int) {
	for ; len(head) >= w.width; head = head[w.width:] {
		switch r := w.unit(head); {
		case isControl(r), r > utf8.MaxRune:
			return 0
		case r < utf8.RuneSelf:
			n += w.width
		}
	}
	return n
}

func (w *wideReader) unit(data []byte) (r rune) {
	for i, b := range data[:w.width] {
		if w.bigEndian {
			r = r<<8 | rune(b)
		} else {
			r |= rune(b) << (8 * i)
		}
	}
	return r
}

func (w *wideReader) Read(p []byte) (int, error) {
	for w.out.Len() == 0 {
		if w.err != nil {
			return 0, w.err
		}
		w.err = w.convert()
	}
	return w.out.Read(p)
}

// convert moves one buffer's worth of input to out.
func (w *wideReader) convert() error {
	data, readErr := w.in.Peek(w.in.Size())
	rest := data
	for len(rest) >= w.width {
		r, size := w.unit(rest), w.width
		if w.width == 2 && r == 0xfffe { // the mark of a joined file of the other byte order
			w.bigEndian, r = !w.bigEndian, byteOrderMark
		}
		if w.width == 2 && utf16.IsSurrogate(r) {
			if size = 4; len(rest) < size {
				break
			}
			if pair := utf16.DecodeRune(r, w.unit(rest[2:])); pair != utf8.RuneError {
				r = pair
			}
		}
		if !utf8.ValidRune(r) {
			return fmt.Errorf("the UTF-%d text is malformed; save the file again as UTF-8", 8*w.width)
		}
		w.out.WriteRune(r)
		rest = rest[size:]
	}
	if readErr == io.EOF && len(rest) > 0 {
		return fmt.Errorf("the UTF-%d text is truncated in the middle of a character; copy the file again", 8*w.width)
	}
	if _, err := w.in.Discard(len(data) - len(rest)); err != nil {
		return err
	}
	return readErr
}
