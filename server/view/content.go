package view

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"io"
	"mime"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/text"
)

const (
	longestLine = 4000    // bytes of a line in a preview
	largestDiff = 4 << 20 // bytes of each text that is compared
	diffLines   = 5000
)

// open returns the stored content whose digest is in the path.
func (v *Viewer) open(r *http.Request, wildcard string) (store.Blob, error) {
	digest, err := store.ParseDigest(r.PathValue(wildcard))
	if err != nil {
		return nil, failf(http.StatusBadRequest, "files are named by their digest, of 64 hexadecimal digits")
	}
	w, err := v.workspace()
	if err != nil {
		return nil, err
	}
	return w.Store.OpenContext(r.Context(), digest)
}

// CopyOut writes stored content to a file, which is how the window downloads.
func (v *Viewer) CopyOut(ctx context.Context, digest store.Digest, path string) error {
	w, err := v.workspace()
	if err != nil {
		return err
	}
	return w.Store.CopyTo(ctx, digest, path, 0o666)
}

func whole(blob store.Blob) *io.SectionReader { return io.NewSectionReader(blob, 0, blob.Size()) }

func (v *Viewer) download(w http.ResponseWriter, r *http.Request) {
	v.send(w, r, func(store.Blob) string { return "application/octet-stream" })
}

func (v *Viewer) image(w http.ResponseWriter, r *http.Request) { v.send(w, r, imageType) }

// send gives content as an attachment in a sandbox. An <img> ignores both, and runs no script anyway.
func (v *Viewer) send(w http.ResponseWriter, r *http.Request, typeOf func(store.Blob) string) {
	blob, err := v.open(r, "digest")
	if err != nil {
		writeError(w, err)
		return
	}
	defer func() { _ = blob.Close() }() // only read
	contentType := typeOf(blob)
	if contentType == "" {
		writeError(w, failf(http.StatusUnsupportedMediaType, "this file is not a PNG, JPEG, GIF, WebP, BMP or SVG image"))
		return
	}
	name := path.Base(cmp.Or(r.URL.Query().Get("name"), r.PathValue("digest")))
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:")
	w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
	http.ServeContent(w, r, "", time.Time{}, whole(blob))
}

// imageType knows an image by its content, and gives "" for anything else.
func imageType(blob store.Blob) string {
	head := make([]byte, 2048)
	n, _ := blob.ReadAt(head, 0) // a failure is met again by whoever reads on
	head = head[:n]
	switch sniffed := http.DetectContentType(head); {
	case sniffed == "image/bmp" && !bytes.Contains(head, []byte{0}): // text may start with BM too
		return ""
	case strings.HasPrefix(sniffed, "image/"):
		return sniffed
	}
	before, _, found := bytes.Cut(bytes.TrimSpace(head), []byte("<svg"))
	if found && (len(before) == 0 || before[0] == '<' && !bytes.Contains(bytes.ToLower(before), []byte("<html"))) {
		return "image/svg+xml"
	}
	return ""
}

type previewJSON struct {
	Size   int64      `json:"size"`
	Image  string     `json:"image"`            // its media type, if it is one
	Binary string     `json:"binary,omitempty"` // why it cannot be shown as text
	From   int        `json:"from"`
	Lines  []string   `json:"lines"`
	More   bool       `json:"more"`
	Table  [][]string `json:"table,omitempty"` // of the first lines, if they make one
}

func (v *Viewer) preview(r *http.Request) (any, error) {
	from, limit, err := window(r, 200)
	if err != nil {
		return nil, err
	}
	blob, err := v.open(r, "digest")
	if err != nil {
		return nil, err
	}
	defer func() { _ = blob.Close() }() // only read
	p := previewJSON{Size: blob.Size(), Image: imageType(blob), From: max(from, 1), Lines: []string{}}
	err = text.Excerpt(interruptible{r.Context(), whole(blob)}, p.From, longestLine, func(_ int, line string) bool {
		if p.More = len(p.Lines) == limit; !p.More {
			p.Lines = append(p.Lines, line)
		}
		return !p.More
	})
	if err == nil && slices.ContainsFunc(p.Lines, func(line string) bool { return strings.Contains(line, "\x00") }) {
		err = errors.New("the file is not text")
	}
	if err != nil {
		p.Binary, p.Lines, p.More = err.Error(), []string{}, false
	} else if p.From == 1 {
		p.Table = tabulate(p.Lines, p.More)
	}
	return p, r.Context().Err()
}

type interruptible struct {
	ctx  context.Context
	from io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.from.Read(p)
}

// tabulate returns lines as a table if some separator cuts them all into the same number of cells.
func tabulate(lines []string, more bool) [][]string {
	for _, separator := range "\t,;" {
		reader := csv.NewReader(strings.NewReader(strings.Join(lines, "\n")))
		reader.Comma = separator
		var rows [][]string
		row, err := reader.Read()
		for ; err == nil; row, err = reader.Read() {
			rows = append(rows, row)
		}
		cutShort := more && errors.Is(err, csv.ErrQuote) && len(rows) > len(lines)/2 // in the middle of a quoted cell
		if (err == io.EOF || cutShort) && len(rows) > 1 && len(rows[0]) > 1 {
			return rows
		}
	}
	return nil
}

func (v *Viewer) diffContent(r *http.Request) (any, error) {
	var texts [2][]byte
	for i, wildcard := range []string{"digest", "other"} {
		blob, err := v.open(r, wildcard)
		if err != nil {
			return nil, err
		}
		texts[i], err = readText(blob)
		if err = errors.Join(err, blob.Close()); err != nil {
			return nil, failf(http.StatusUnprocessableEntity, "these versions cannot be compared by line: %w", err)
		}
	}
	lines := []string{}
	if unified := diff.Diff("a", texts[0], "b", texts[1]); unified != nil {
		const headerLines = 3
		lines = strings.Split(strings.TrimSuffix(string(unified), "\n"), "\n")[headerLines:]
	}
	return map[string]any{"lines": part(lines, 0, diffLines), "more": len(lines) > diffLines}, nil
}

func readText(blob store.Blob) ([]byte, error) {
	stream, err := text.Decode(whole(blob))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	data, err := io.ReadAll(io.LimitReader(stream, largestDiff+1))
	if err == nil && len(data) > largestDiff {
		err = errors.New("one holds more than 4 MB; download both to compare them")
	}
	return data, err
}
