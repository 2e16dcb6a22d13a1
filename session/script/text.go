package script

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"go/token"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/scishell/scishell/internal/place"
)

// decode turns a file's bytes into UTF-8 with plain newlines, keeping its line numbers.
func decode(name string, data []byte) (string, error) {
	text := string(data)
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return "", fmt.Errorf("%s is UTF-16 text that was cut short; save it again, as UTF-8", name)
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\ufeff"))

	switch {
	case strings.Contains(text, "\x00"):
		return "", fmt.Errorf("%s is not a text file; a script is Go source, saved as UTF-8", name)
	case strings.HasPrefix(text, `{\rtf`):
		return "", fmt.Errorf("%s was saved as rich text; save it as plain text", name)
	case strings.HasPrefix(text, "#!"):
		text = "//" + text[2:]
	}
	if !utf8.ValidString(text) {
		number := 0
		for line := range strings.Lines(text) {
			if number++; !utf8.ValidString(line) {
				break
			}
		}
		return "", place.Errorf(place.Position{File: name, Line: number}, "this line is not UTF-8; save the script with that encoding")
	}
	return text, nil
}

// utf16Order recognises UTF-16 by its mark, or else by two ASCII characters at its start.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return binary.BigEndian
	case len(data) < 4:
		return nil
	case data[0] != 0 && data[1] == 0 && data[2] != 0 && data[3] == 0:
		return binary.LittleEndian
	case data[0] == 0 && data[1] != 0 && data[2] == 0 && data[3] != 0:
		return binary.BigEndian
	}
	return nil
}

// CheckTypography refuses a cell whose code holds a character that word processors, slides and web
// pages put in place of the plain one. These are hard or impossible to tell apart by eye.
func (c Cell) CheckTypography() *place.Error {
	var found *place.Error
	scan(c.Source, func(offset int, kind token.Token, _ string) bool {
		if kind != token.ILLEGAL {
			return true
		}
		r, _ := utf8.DecodeRuneInString(c.Source[offset:])
		if advice := plainFor(r); advice != "" {
			before := c.Source[:offset]
			at := place.Position{File: c.File, Line: c.Line + strings.Count(before, "\n"), Column: offset - strings.LastIndexByte(before, '\n')}
			found = &place.Error{At: at, Err: errors.New(advice + "; text copied from a document or web page often has these")}
		}
		return false
	})
	return found
}

func plainFor(r rune) string {
	switch {
	case strings.ContainsRune("“”„‟«»", r):
		return fmt.Sprintf(`replace the curly quote %c with a straight "`, r)
	case strings.ContainsRune("‘’‚‛´", r):
		return fmt.Sprintf("replace the curly quote %c with a straight '", r)
	case r == '−' || unicode.Is(unicode.Pd, r):
		return fmt.Sprintf("replace the dash %c with a plain -", r)
	case r == '…':
		return "replace the ellipsis … with three dots"
	case unicode.Is(unicode.Zs, r):
		return fmt.Sprintf("replace the special space %U with a plain one", r)
	case unicode.Is(unicode.Cf, r):
		return fmt.Sprintf("delete the invisible character %U", r)
	}
	return ""
}
