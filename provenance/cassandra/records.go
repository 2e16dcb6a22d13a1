package cassandra

import (
	"cmp"
	"slices"

	"github.com/gocql/gocql"

	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/provenance/records"
)

const (
	longestValue = 4 << 10
	linkedAtOnce = 50_000 // records whose parents are gathered in one pass
)

// putRecords sends the values and parents of a dataset's first n records.
func (p *Pusher) putRecords(b *batcher, d *records.Dataset, n int) error {
	t := newTable("records", 3, "session, dataset, bucket, record, rows, cut, path, line, parent_count, parents")
	more := newTable("more_parents", 4, "session, dataset, record, bucket, parents")
	for first := 0; first < n; first += linkedAtOnce {
		last := min(first+linkedAtOnce, n) - 1
		parents, err := parentsOf(d, first, last, b.address.records)
		if err != nil {
			return err
		}
		for r, err := range d.Records(first, last) {
			if err != nil {
				return err
			}
			if r.Number%bucketRows == 0 {
				p.Progress(progress.State{Step: "push " + d.Label(), Unit: "records", Done: r.Number, Total: n})
			}
			own := parents[r.Number-first]
			rows, wasCut := textRows(r)
			b.put(t, d.ID.Session, d.ID.Number, r.Number/bucketRows, r.Number, rows, wasCut, optional(r.Path), optional(r.Line), own.count, own.bucket(d, 0))
			for bucket := 1; bucket*bucketRows < len(own.links); bucket++ {
				b.put(more, d.ID.Session, d.ID.Number, r.Number, bucket, own.bucket(d, bucket))
			}
		}
	}
	return nil
}

type parentage struct {
	count int
	links []records.Link
}

// parentsOf counts all parents. Past a bucket of them, it lists only those that have rows themselves.
func parentsOf(d *records.Dataset, first, last, listed int) ([]parentage, error) {
	links, err := d.Links(records.Child, first, last)
	if err != nil {
		return nil, err
	}
	all := make([]parentage, last-first+1)
	for l := range links {
		own := &all[l.Record-first]
		if own.count++; l.Parent < listed || len(own.links) < bucketRows {
			own.links = append(own.links, l)
		}
	}
	for _, own := range all {
		slices.SortFunc(own.links, func(a, b records.Link) int { return cmp.Or(a.Input-b.Input, a.Parent-b.Parent) })
	}
	return all, nil
}

// bucket returns some of the parents, by the numbers of their datasets.
func (p parentage) bucket(d *records.Dataset, n int) map[int][]int {
	parents := map[int][]int{}
	for _, l := range p.links[n*bucketRows : min((n+1)*bucketRows, len(p.links))] {
		dataset := d.Inputs[l.Input].Number
		parents[dataset] = append(parents[dataset], l.Parent)
	}
	return parents
}

// textRows gives a record's values as text, within longestText in all.
func textRows(r records.Record) (value any, wasCut bool) {
	if !r.Kept {
		return gocql.UnsetValue, false
	}
	rows, room := []map[string]string{}, longestText
	for _, row := range r.Rows {
		cells := make(map[string]string, len(row.Names))
		rows = append(rows, cells)
		for i, name := range row.Names {
			if row.Values[i] == nil {
				continue
			}
			text := records.String(row.Values[i])
			if room -= 8 + len(name) + min(len(text), longestValue); room < 0 {
				return rows, true
			}
			cells[cut(name, longestValue)], wasCut = cut(text, longestValue), wasCut || len(text) > longestValue
		}
	}
	return rows, wasCut
}
