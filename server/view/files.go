package view

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// versionJSON is one version of a file that a session met.
type versionJSON struct {
	// Place is inputs/PATH, steps/STEP/GROUP/FILE or saved/PATH, and is the same in another run of the same flow.
	Place  string `json:"place"`
	Digest string `json:"digest"`
	Size   int64  `json:"size"` // -1 if it is not on record
	// Session, Step, Record and File say where its lineage starts, if it is in a group.
	Session string `json:"session,omitempty"`
	Step    int    `json:"step,omitempty"`
	Record  string `json:"record,omitempty"`
	File    string `json:"file,omitempty"`
	// Change and Before compare it with another session: added, removed, changed or same.
	Change string `json:"change,omitempty"`
	Before string `json:"before,omitempty"`
}

func files(s scope) (any, error) {
	own, err := versions(s)
	if err != nil {
		return nil, err
	}
	if name := s.URL.Query().Get("against"); name != "" {
		other := s
		if other.session, err = s.Session(s.Context(), name); err != nil {
			return nil, failure{http.StatusNotFound, err}
		}
		before, err := versions(other)
		if err != nil {
			return nil, err
		}
		markChanges(before, own)
	}
	sorted := slices.AppendSeq([]versionJSON{}, maps.Values(own))
	slices.SortFunc(sorted, func(a, b versionJSON) int { return strings.Compare(a.Place, b.Place) })
	return map[string]any{"files": sorted}, nil
}

func markChanges(before, after map[string]versionJSON) {
	for place, v := range after {
		switch v.Before = before[place].Digest; v.Before {
		case "":
			v.Change = "added"
		case v.Digest:
			v.Change = "same"
		default:
			v.Change = "changed"
		}
		after[place] = v
	}
	for place, v := range before {
		if _, kept := after[place]; !kept {
			v.Change, v.Before = "removed", v.Digest
			after[place] = v
		}
	}
}

// versions returns, by place, what a session read, what each of its steps made, and what it saved.
func versions(s scope) (map[string]versionJSON, error) {
	ctx := s.Context()
	datasets, datasetsErr := s.DB.Datasets(ctx, s.session.ID)
	read, readErr := s.DB.FilesRead(ctx, s.session.ID)
	saved, savedErr := s.DB.SavedBy(ctx, s.session.ID)
	if err := cmp.Or(datasetsErr, readErr, savedErr); err != nil {
		return nil, err
	}
	found, sizes := map[string]versionJSON{}, map[store.Digest]int64{}
	add := func(place string, digest store.Digest, at provenance.RecordID, file string) {
		v := versionJSON{Place: place, Digest: provenance.DigestReport(digest), Size: -1}
		if size, known := sizes[digest]; known {
			v.Size = size
		}
		if file != "" {
			v.Session, v.Step, v.Record, v.File = at.Dataset.Session, at.Dataset.Number, recordName(at), file
		}
		// Steps and groups may share a name, and a file may have changed between two reads.
		for found[v.Place].Digest != "" && found[v.Place].Digest != v.Digest {
			v.Place += "′"
		}
		found[v.Place] = v
	}
	for _, d := range datasets {
		if d.Values != provenance.InGroups {
			continue
		}
		maker := cmp.Or(d.Reuses, d.ID)
		parts, err := s.DB.PartitionsAt(ctx, maker, nil)
		if err != nil {
			return nil, err
		}
		step := d.Name
		if step == "" {
			step = d.Op + " " + d.Label()
		}
		for _, p := range parts {
			for i, g := range p.Groups {
				at := provenance.RecordID{Dataset: d.ID, Partition: p.Index, Index: i}
				for _, f := range g.Files {
					switch sizes[f.Digest] = f.Size; {
					case f.Origin.Record.Dataset != maker || f.Digest.IsZero(): // only passed on, or no regular file
					case f.Source != "":
						add("inputs/"+strings.TrimPrefix(f.Source, "/"), f.Digest, at, f.Path)
					default:
						add("steps/"+step+"/"+g.Name+"/"+f.Path, f.Digest, at, f.Path)
					}
				}
			}
		}
	}
	for _, f := range read {
		add("inputs/"+strings.TrimPrefix(f.Path, "/"), f.Digest, provenance.RecordID{}, "")
	}
	for _, f := range saved {
		add("saved/"+strings.TrimPrefix(f.Path, "/"), f.Digest, f.Record, f.File)
	}
	return found, nil
}
