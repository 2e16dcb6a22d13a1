package editor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
)

const (
	historyKind   = "scishell history "
	historyHeader = historyKind + "1"
	// historyLength is how many entries are kept. The file may grow to twice that before it is trimmed.
	historyLength = 5000
	// maxEntry keeps pasted data out of the file, which is read at every start.
	maxEntry = 64 << 10
)

// History holds earlier cells. Its file has a header, and then one entry a line as a quoted Go
// string. Shells that run at once each append whole lines to it.
type History struct {
	path    string // empty if entries are not stored
	entries []string
}

// OpenHistory reads the history at path. With an error it returns one that lasts for this session only.
func OpenHistory(path string) (*History, error) {
	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return &History{}, err
	}
	h := &History{path: path}
	header, body, _ := strings.Cut(string(data), "\n")
	if strings.HasPrefix(header, historyKind) && header != historyHeader {
		return &History{}, fmt.Errorf("%s is in the newer format %q; upgrade scishell to use it", path, header)
	}
	for line := range strings.Lines(body) {
		// A line that a crash cut short is passed over.
		if entry, err := strconv.Unquote(strings.TrimSpace(line)); err == nil {
			h.entries = append(h.entries, strings.ToValidUTF8(entry, "\ufffd"))
		}
	}
	if len(h.entries) > 2*historyLength {
		h.entries = slices.Clone(h.entries[len(h.entries)-historyLength:])
		return h, h.rewrite()
	}
	return h, nil
}

// Add appends an entry. The file gets stored in its place, which is the entry less its secrets.
// After an error, entries are no longer stored.
func (h *History) Add(entry, stored string) error {
	if isBlank(entry) || len(h.entries) > 0 && h.entries[len(h.entries)-1] == entry {
		return nil
	}
	h.entries = append(h.entries, entry)
	if h.path == "" || len(stored) > maxEntry {
		return nil
	}
	err := h.appendLine(strconv.Quote(stored) + "\n")
	if err != nil {
		h.path = ""
	}
	return err
}

func (h *History) appendLine(line string) error {
	file, err := os.OpenFile(h.path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		line = historyHeader + "\n" + line
	} else if last := []byte{0}; err == nil {
		if _, err := file.ReadAt(last, info.Size()-1); err == nil && last[0] != '\n' {
			line = "\n" + line
		}
	}
	_, err = file.WriteString(line)
	return errors.Join(err, file.Close())
}

func (h *History) rewrite() error {
	text := []byte(historyHeader + "\n")
	for _, entry := range h.entries {
		text = append(strconv.AppendQuote(text, entry), '\n')
	}
	temporary := fmt.Sprintf("%s.%d", h.path, os.Getpid())
	if err := os.WriteFile(temporary, text, 0o600); err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	return os.Rename(temporary, h.path)
}
