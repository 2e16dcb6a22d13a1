package csv

import (
	"context"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/engine/source"
	"github.com/scishell/scishell/engine/table"
)

const (
	// slabCells is how many cells are found before they are looked at, while they are in the cache.
	slabCells = 4096
	// longestRow is how far a quote may stay open.
	longestRow = 64 << 20
)

// findings is what a survey found in some chunks.
type findings struct {
	oddities
	rows     int
	evidence []evidence // for each column
	last     []string   // the last row
	lastLine int

	openLine int // of a row that goes on in the next chunk
	fault    error
	plain    bool // whether every line of the chunk is a plain row
}

func (f *findings) add(later findings) {
	f.oddities.add(later.oddities)
	for i := range f.evidence {
		f.evidence[i].add(later.evidence[i])
	}
	if f.rows += later.rows; later.rows > 0 {
		f.last, f.lastLine = later.last, later.lastLine
	}
}

func (r *reader) noFindings() findings {
	return findings{evidence: slices.Repeat([]evidence{{fits: allForms}}, len(r.columns))}
}

// survey looks at all chunks at once, as if each began with a row. Where one turns out to begin
// within quotes, it takes over the start of that row and is looked at again.
func (r *reader) survey(ctx context.Context, chunks []source.Chunk, workers int) (all findings, parts []table.Part, err error) {
	each := make([]findings, len(chunks))
	var group errgroup.Group
	group.SetLimit(max(workers, 1))
	for i, chunk := range chunks {
		group.Go(func() error {
			each[i] = r.surveyChunk(ctx, chunk, i == len(chunks)-1)
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return all, nil, err
	}
	all = r.noFindings()
	for i := range chunks {
		chunk, found := chunks[i], each[i]
		if found.fault != nil {
			return all, nil, found.fault
		}
		if found.openLine > 0 {
			var tail source.Chunk
			if chunk, tail, err = chunk.Cut(r.data, found.openLine); err != nil {
				return all, nil, err
			}
			chunks[i+1] = tail.Join(chunks[i+1])
			each[i+1] = r.surveyChunk(ctx, chunks[i+1], i+2 == len(chunks) || tail.Size() > longestRow)
		}
		if all.add(found); found.rows+found.rejected > 0 {
			parts = append(parts, part{r.file, chunk, found.rows, found.rejected > 0, found.plain})
		}
	}
	return all, parts, nil
}

var surveyBuffers = sync.Pool{New: func() any { return new([]byte) }}

// surveyChunk keeps nothing of the chunk's text.
func (r *reader) surveyChunk(ctx context.Context, chunk source.Chunk, final bool) findings {
	buffer := surveyBuffers.Get().(*[]byte)
	defer surveyBuffers.Put(buffer)
	if room := int(chunk.Size()) + len(padding); cap(*buffer) < room {
		*buffer = make([]byte, room+room/16)
	}
	found := r.noFindings()
	s, err := r.open(ctx, chunk, r.data, *buffer)
	if err != nil {
		return findings{fault: err}
	}
	slabRows := slabCells/len(r.columns) + 1
	g := &grid{text: s.text, quote: r.quote, width: len(r.columns), cells: make([]span, 0, slabRows*len(r.columns))}
	w := walk{file: r.file, scanner: s, grid: g, final: final, validate: slices.ContainsFunc(r.columns, column.isDeclared)}
	last := make([]span, g.width)
	for s.more() && !w.open {
		g.cells, g.lines = g.cells[:0], g.lines[:0]
		if err := w.advance(slabRows); err != nil {
			return findings{fault: err}
		}
		for i, c := range r.columns {
			if !c.isDeclared() {
				found.evidence[i].gather(r.file, g, i)
			}
		}
		if found.rows += len(g.lines); len(g.lines) > 0 {
			copy(last, g.cells[len(g.cells)-g.width:])
			found.lastLine = int(g.lines[len(g.lines)-1])
		}
	}
	for _, cell := range g.values(last) {
		found.last = append(found.last, strings.Clone(cell))
	}
	if found.oddities, found.plain = w.oddities, !w.irregular; w.open {
		found.openLine = s.line
	}
	return found
}

// report tells the user of all that was not plain rows.
func (r *reader) report(found findings) {
	if first := found.firstRejected; found.rejected > 0 {
		r.notice(first.Line, "%s\n  bad rows left out of this file: %d; Rejected() lists them", first.Reason, found.rejected)
	}
	if found.impossible.Line > 0 {
		r.notice(found.impossible.Line, "%s: no such time exists, so it and its like are read as null; mend the pattern or the cell", found.impossible.Reason)
	}
	if found.repeatedHeader > 0 {
		r.notice(found.repeatedHeader, "this row repeats the header, so it is left out; if that is wrong, change the row")
	}
	if found.comment > 0 {
		r.notice(found.comment, "this line starts with # and is no whole row, so it and its like are left out as comments")
	}
	if found.rows < 2 || len(r.columns) < 2 || r.exact {
		return
	}
	filled := slices.DeleteFunc(slices.Clone(found.last), func(cell string) bool { return cell == "" })
	switch {
	case len(filled) == 0:
	case slices.Contains([]string{"total", "totals", "grand total", "sum"}, strings.ToLower(strings.TrimSuffix(filled[0], ":"))):
		r.notice(found.lastLine, "the last row may hold totals but nothing marks it as such, so it is read like the others; if that is wrong, remove it")
	case len(filled) == 1 && len(r.columns) > 2 && strings.Contains(found.last[0], " "):
		r.notice(found.lastLine, "the last row may be a note below the table, but it is read like the others; if that is wrong, remove it")
	}
}
