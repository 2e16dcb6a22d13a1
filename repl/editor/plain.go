package editor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
)

// readPlain reads a cell line by line, and leaves echo and editing to the terminal.
func (e *Editor) readPlain(ctx context.Context, label string, signals *listener) (string, error) {
	e.Restore()
	_, _ = fmt.Fprint(e.plain, label)
	var text strings.Builder
	for {
		b, err := e.terminal.Read()
		if errors.Is(err, errWoken) {
			if err = ctx.Err(); err == nil && !signals.took(syscall.SIGINT) {
				continue
			}
		} else if err == nil {
			if b[0] == '\n' && !e.language.Incomplete(text.String()) {
				return text.String(), nil
			}
			text.Write(b)
			if b[0] == '\n' {
				_, _ = fmt.Fprint(e.plain, continuation(label))
			}
			continue
		}
		_, _ = fmt.Fprintln(e.plain)
		if errors.Is(err, io.EOF) && text.Len() > 0 {
			err = nil // like Ctrl-C, Ctrl-D gives up a half-entered cell
		}
		return "", err
	}
}
