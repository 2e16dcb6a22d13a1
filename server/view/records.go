package view

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
)

// What an answer holds of one record.
const (
	longestCell = 2000 // bytes
	mostRows    = 100
	mostFiles   = 200
)

// A search says how far it has got when it has run for a while. Its first records cost the most to
// reach in a sorted dataset, so it does not stop at those.
const (
	searchPatience = 500 * time.Millisecond
	searchAtLeast  = 1 << 18
)

type recordJSON struct {
	At     string     `json:"at"` // PARTITION.INDEX, which names it also where its position is not known
	Index  int        `json:"index"`
	Fields []string   `json:"fields"`
	Rows   [][]string `json:"rows"`
	Cut    bool       `json:"cut,omitempty"`
	Group  *groupJSON `json:"group,omitempty"`
	Line   *lineJSON  `json:"line,omitempty"`
	Error  string     `json:"error,omitempty"`
}

type groupJSON struct {
	Name  string            `json:"name"`
	Info  map[string]string `json:"info"`
	Count int               `json:"file_count"`
	Size  int64             `json:"size"`
	Files []fileJSON        `json:"files"`
}

type fileJSON struct {
	Path   string `json:"path"`
	Digest string `json:"digest"`
	Size   int64  `json:"size"`
}

type lineJSON struct {
	Path   string `json:"path"`
	Digest string `json:"digest"`
	Number int    `json:"number"`
}

func recordName(id provenance.RecordID) string { return fmt.Sprintf("%d.%d", id.Partition, id.Index) }

// groupColumns are those that package records gives a group without a schema. Its own fields say more.
var groupColumns = []string{"Name", "Files", "Size", "Info"}

func newRecord(d *records.Dataset, found records.Record) (recordJSON, error) {
	partition, index := d.Locate(found.Number)
	r := recordJSON{At: recordName(provenance.RecordID{Partition: partition, Index: index}), Index: found.Number, Fields: []string{}, Rows: [][]string{}}
	if found.Number >= d.Settled() {
		r.Index = -1
	}
	if found.Path != "" {
		r.Line = &lineJSON{found.Path, provenance.DigestReport(found.Digest), found.Line}
	}
	if d.Grouped() {
		g, err := d.Group(found.Number)
		if err != nil {
			return r, err
		}
		if r.Group = newGroup(g); len(found.Rows) == 1 && slices.Equal(found.Rows[0].Names, groupColumns) {
			return r, nil
		}
	}
	r.Cut = len(found.Rows) > mostRows
	for _, row := range part(found.Rows, 0, mostRows) {
		r.Fields, r.Rows = row.Names, append(r.Rows, slice.Map(row.Values, func(value any) string {
			cell := records.String(value)
			if len(cell) <= longestCell {
				return cell
			}
			r.Cut = true
			return strings.ToValidUTF8(cell[:longestCell], "") + "…"
		}))
	}
	return r, nil
}

func newGroup(g *provenance.Group) *groupJSON {
	if g == nil {
		return nil
	}
	group := &groupJSON{Name: g.Name, Info: map[string]string{}, Count: len(g.Files)}
	maps.Copy(group.Info, g.Info)
	for _, f := range g.Files {
		group.Size += f.Size
	}
	group.Files = slice.Map(part(g.Files, 0, mostFiles), func(f provenance.File) fileJSON {
		return fileJSON{f.Path, provenance.DigestReport(f.Digest), f.Size}
	})
	return group
}

func (s scope) reader() *records.Reader {
	return records.NewReader(s.Context(), s.facts, s.Store, s.cuts.parse)
}

func page(s scope) (any, error) {
	id, stepErr := s.step()
	from, limit, windowErr := window(s.Request, 50)
	if err := cmp.Or(stepErr, windowErr); err != nil {
		return nil, err
	}
	reader := s.reader()
	defer func() { _ = reader.Close() }() // it has only temporary files
	d, err := reader.Dataset(id)
	if err != nil {
		return nil, err
	}
	search, last := strings.ToLower(s.URL.Query().Get("search")), from+limit-1
	if search != "" {
		last = d.Len()
	}
	found, next, start := []recordJSON{}, min(from, d.Len()), time.Now()
	for r, err := range d.Records(from, last) {
		if err != nil {
			return nil, err
		}
		if next++; search == "" || holds(r, search) {
			shown, err := newRecord(d, r)
			if err != nil {
				return nil, err
			}
			found = append(found, shown)
		}
		if len(found) == limit || search != "" && next%1024 == 0 && next-from >= searchAtLeast && time.Since(start) > searchPatience {
			break
		}
	}
	return map[string]any{"records": found, "next": next, "total": d.Len()}, nil
}

func oneRecord(s scope) (any, error) {
	id, err := s.record()
	if err != nil {
		return nil, err
	}
	reader := s.reader()
	defer func() { _ = reader.Close() }() // it has only temporary files
	return lookUp(reader, id)
}

func lookUp(reader *records.Reader, id provenance.RecordID) (recordJSON, error) {
	d, err := reader.Dataset(id.Dataset)
	if err != nil {
		return recordJSON{}, err
	}
	if number, computed := d.Number(id.Partition, id.Index); computed {
		for r, err := range d.Records(number, number) {
			if err != nil {
				return recordJSON{}, err
			}
			return newRecord(d, r)
		}
	}
	return recordJSON{}, provenance.ErrNoRecord
}

// holds reports whether some cell of a record has a text in it, which is in lower case.
func holds(r records.Record, lower string) bool {
	return slices.ContainsFunc(r.Rows, func(row records.Row) bool {
		return slices.ContainsFunc(row.Values, func(value any) bool { return strings.Contains(strings.ToLower(records.String(value)), lower) })
	})
}

// record returns the record that the path names, by its position or as PARTITION.INDEX.
func (s scope) record() (provenance.RecordID, error) {
	id, err := s.step()
	if err != nil {
		return provenance.RecordID{}, err
	}
	first, second, both := strings.Cut(s.PathValue("at"), ".")
	number, err := wholeNumber("the record", first)
	if err != nil {
		return provenance.RecordID{}, err
	}
	if both {
		index, err := wholeNumber("the record", second)
		return provenance.RecordID{Dataset: id, Partition: number, Index: index}, err
	}
	record, err := s.tracer().Record(s.Context(), id, number)
	if err != nil {
		err = failure{http.StatusNotFound, err}
	}
	return record, err
}
