package view

import (
	"cmp"
	"fmt"
	"time"

	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/records"
)

// foldedMembers is how many of a node's records an answer holds, unless more are asked for.
const foldedMembers = 3

// A trace looks up the values of its first nodes, as long as that is quick. The rest are left to be
// asked for once the graph is up.
const (
	valuedNodes   = 20
	valuePatience = 10 * time.Millisecond
)

type nodeJSON struct {
	ID        string         `json:"id"` // SESSION.STEP
	Session   string         `json:"session"`
	Step      int            `json:"step"`
	Name      string         `json:"name"`
	Op        string         `json:"op"`
	Links     []string       `json:"links"`
	Count     int            `json:"count"`
	Dropped   int            `json:"dropped"`
	Members   []memberJSON   `json:"members"`
	Failed    []briefTask    `json:"failed"`
	FileCount int            `json:"file_count"`
	Files     []filePartJSON `json:"files"`
}

type memberJSON struct {
	recordJSON
	Task    *briefTask `json:"task,omitempty"`
	Paths   []string   `json:"paths"`
	Pending bool       `json:"pending,omitempty"` // whether its value was left out
}

type filePartJSON struct {
	Path   string   `json:"path"`
	Digest string   `json:"digest"`
	Whole  bool     `json:"whole"`
	Lines  int      `json:"line_count"`
	Ranges [][2]int `json:"ranges"`
}

func nodeID(id provenance.DatasetID) string { return fmt.Sprintf("%s.%d", id.Session, id.Number) }

func lineage(forward bool) func(scope) (any, error) {
	return func(s scope) (any, error) {
		record, recordErr := s.record()
		from, limit, windowErr := window(s.Request, foldedMembers)
		if err := cmp.Or(recordErr, windowErr); err != nil {
			return nil, err
		}
		query := provenance.GraphQuery{
			Start: provenance.Start{Record: record, Count: 1, File: s.URL.Query().Get("file")}, Forward: forward, From: from, Limit: limit,
		}
		graph, err := s.tracer().Graph(s.Context(), query)
		if err != nil {
			return nil, err
		}
		reader := s.reader()
		defer func() { _ = reader.Close() }() // it has only temporary files
		nodes, only := []nodeJSON{}, s.URL.Query().Get("node")
		start := time.Now()
		for i, n := range graph {
			if only != "" && nodeID(n.Dataset.ID) != only {
				continue
			}
			node := newNode(n, from, limit)
			withValues := only != "" || i == 0 || i < valuedNodes && time.Since(start) < valuePatience && isStored(reader, n.Dataset.ID)
			node.Members = slice.Map(n.Members, func(m provenance.Member) memberJSON { return newMember(reader, m, withValues) })
			nodes = append(nodes, node)
		}
		return map[string]any{"nodes": nodes}, nil
	}
}

// isStored reports whether a dataset holds its values itself. Any others may have to be parsed from
// an input file, which takes a pass over that.
func isStored(reader *records.Reader, id provenance.DatasetID) bool {
	d, err := reader.Dataset(id)
	if err != nil {
		return false
	}
	values := d.Computed().Values
	return d.Grouped() || values != provenance.InFiles && values != provenance.InParents
}

func newNode(n provenance.GraphNode, from, limit int) nodeJSON {
	d := n.Dataset
	return nodeJSON{
		ID: nodeID(d.ID), Session: d.ID.Session, Step: d.ID.Number, Name: d.Name, Op: d.Op, Links: slice.Map(n.Links, nodeID),
		Count: n.Count, Dropped: n.Dropped, FileCount: len(n.Files),
		Failed: slice.Map(part(n.Failed, from, limit), newBriefTask),
		Files: slice.Map(part(n.Files, from, limit), func(f provenance.FilePart) filePartJSON {
			return filePartJSON{f.Path, provenance.DigestReport(f.Digest), f.Whole, f.Lines, f.Ranges}
		}),
	}
}

// newMember may look up a member's value. One that cannot be had does not spoil the lineage.
func newMember(reader *records.Reader, m provenance.Member, withValue bool) memberJSON {
	member := memberJSON{Paths: append([]string{}, part(m.Paths, 0, mostFiles)...), Pending: !withValue}
	member.recordJSON = recordJSON{At: recordName(m.ID), Index: m.Index, Fields: []string{}, Rows: [][]string{}}
	if m.Task != nil {
		member.Task = new(newBriefTask(*m.Task))
	}
	if withValue {
		if found, err := lookUp(reader, m.ID); err != nil {
			member.Error = err.Error()
		} else {
			member.recordJSON = found
		}
	}
	return member
}

// part returns at most limit items of a list, from a position on.
func part[T any](list []T, from, limit int) []T {
	return list[min(from, len(list)):min(from+limit, len(list))]
}
