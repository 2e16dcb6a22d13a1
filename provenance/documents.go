package provenance

import (
	"bufio"
	"context"
	"io"
	"strconv"
	"strings"

	"github.com/scishell/scishell/store"
)

// ByID ends the Path of a span whose records are documents of a collection. Its Digest is that of a
// snapshot with a document on each line, after the document's _id. A trace names each such source
// as Path=ID, since a line of the snapshot would mean nothing to the user.
const ByID = "#_id"

// AppendDocumentID starts a line of a snapshot.
func AppendDocumentID(line []byte, id string) []byte {
	return append(strconv.AppendQuote(line, id), '\t')
}

// CutDocumentID takes a line of a snapshot apart.
func CutDocumentID(line string) (id, document string) {
	quoted, document, _ := strings.Cut(line, "\t")
	id, _ = strconv.Unquote(quoted) // the header has none
	return id, document
}

// EachDocumentID visits the ids of a span's snapshot, from its first line on, until visit returns false.
func EachDocumentID(ctx context.Context, st *store.Store, span Span, visit func(line int, id string) bool) error {
	blob, err := st.OpenContext(ctx, span.Digest)
	if err != nil {
		return err
	}
	defer func() { _ = blob.Close() }() // only read
	lines := bufio.NewReaderSize(io.NewSectionReader(blob, span.Seek, blob.Size()-span.Seek), 64<<10)
	for number := max(1, span.SeekLine); ctx.Err() == nil; number++ {
		line, err := lines.ReadString('\n')
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		if id, _ := CutDocumentID(line); !visit(number, id) {
			break
		}
	}
	return ctx.Err()
}

// findDocuments notes the documents that n's reached records of a span are. Where the snapshot is
// not at hand, as in a shared copy of provenance, it names the collection.
func (w *walk) findDocuments(n *node, span placedSpan) {
	var lines set
	span.eachLine(&n.reached, lines.add)
	left := lines.len
	err := EachDocumentID(w.ctx, w.store, *span.Span, func(line int, id string) bool {
		if lines.has(line) {
			n.sources.of(span.Path + "=" + id).whole = true
			left--
		}
		return left > 0
	})
	if err != nil {
		n.sources.of(strings.TrimSuffix(span.Path, ByID)).whole = true
	}
}
