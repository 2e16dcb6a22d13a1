package workspace

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/remote"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/provenance/sqlite"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/text"
)

// byPath finds a file by where it was saved or read.
func (s *search) byPath(path string, line int) (*found, error) {
	for _, recorded := range s.recorded(path) {
		seen, err := s.DB.FilesAt(s.ctx, recorded)
		if err != nil {
			return nil, err
		}
		if len(seen) == 0 {
			continue
		}
		now, exists, err := s.digestOf(s.onDisk(recorded))
		if err != nil {
			return nil, err
		}
		for _, kind := range s.byPreference(seen, now) {
			session, sightings, err := s.newest(kind)
			if err != nil {
				return nil, err
			}
			if len(sightings) == 0 {
				continue
			}
			at, err := s.open(session, sightings, line)
			if err != nil {
				return nil, err
			}
			if remote.Is(recorded) {
				return at, nil // its server is not asked
			} else if !exists {
				at.notes = append(at.notes, "The file is no longer there.")
			} else if !slices.ContainsFunc(sightings, func(f sqlite.Sighting) bool { return f.Digest == now }) {
				at.notes = append(at.notes, changedSince)
			}
			return at, nil
		}
	}
	return nil, nil
}

// byPreference parts the sightings at one path into those as output and those as input. Why wants
// the output, unless the file has since been replaced by one that was read. Impact wants the input.
func (s *search) byPreference(seen []sqlite.Sighting, now store.Digest) [2][]sqlite.Sighting {
	var saved, read []sqlite.Sighting
	for _, f := range seen {
		if f.Role == sqlite.SavedFile {
			saved = append(saved, f)
		} else {
			read = append(read, f)
		}
	}
	if s.forward || (len(saved) > 0 && len(read) > 0 && saved[0].Digest != now && read[0].Digest == now) {
		return [2][]sqlite.Sighting{read, saved}
	}
	return [2][]sqlite.Sighting{saved, read}
}

// digestOf hashes a regular file, if there is one at path.
func (s *search) digestOf(path string) (digest store.Digest, exists bool, err error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return store.Digest{}, err == nil, nil
	}
	digest, err = s.Store.DigestOf(s.ctx, path)
	return digest, true, err
}

// byContent finds a file that was moved, copied or checked out.
func (s *search) byContent(path string, line int) (*found, error) {
	digest, _, err := s.digestOf(path)
	if err != nil || digest.IsZero() {
		return nil, err
	}
	seen, err := s.DB.FilesWith(s.ctx, digest)
	if err != nil {
		return nil, err
	}
	session, seen, err := s.newest(seen)
	if err != nil || len(seen) == 0 {
		return nil, err
	}
	// A file that was saved was also made, and is better known by where it was saved.
	if slices.ContainsFunc(seen, func(f sqlite.Sighting) bool { return f.Role == sqlite.SavedFile }) {
		seen = slices.DeleteFunc(seen, func(f sqlite.Sighting) bool {
			return f.Role == sqlite.MadeFile && filepath.Base(f.Path) != filepath.Base(path)
		})
	}
	rank := func(f sqlite.Sighting) int {
		rank := slices.Index([]sqlite.Role{sqlite.LoadedFile, sqlite.ReadFile, sqlite.SavedFile, sqlite.MadeFile}, f.Role)
		if filepath.Base(f.Path) != filepath.Base(path) {
			rank += 10
		}
		return rank
	}
	best := slices.MinFunc(seen, func(a, b sqlite.Sighting) int { return cmp.Compare(rank(a), rank(b)) })
	var same []sqlite.Sighting
	var others []string
	listed := map[string]bool{}
	for _, f := range seen {
		switch {
		case f == best || (f.Path == best.Path && isInput(f) && isInput(best)):
			same = append(same, f)
		case f.Role == sqlite.MadeFile && best.Role == sqlite.SavedFile:
		case !listed[describeSighting(f)]:
			listed[describeSighting(f)] = true
			others = append(others, describeSighting(f))
		}
	}
	at, err := s.open(session, same, line)
	if err != nil {
		return nil, err
	}
	at.notes = append(at.notes, fmt.Sprintf("%s was recognised by its content.", path))
	if len(others) > 0 {
		at.notes = append(at.notes, fmt.Sprintf("It may be another file with the same content: %s.", phrase.Few(others, 3)))
	}
	return at, nil
}

// byTool finds an executable, a script or another file outside their groups that tasks depended on.
func (s *search) byTool(path string) (*found, error) {
	digest, _, err := s.digestOf(path)
	if err != nil || digest.IsZero() {
		return nil, err
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	seen, err := s.DB.ToolsWith(s.ctx, digest, absolute)
	if err != nil {
		return nil, err
	}
	session, seen, err := s.newest(seen)
	if err != nil || len(seen) == 0 {
		return nil, err
	}
	if !s.forward {
		return nil, fmt.Errorf("%s is a tool that tasks used, and none made it; `scishell impact` shows what it went into", path)
	}
	at := &found{session: session, title: fmt.Sprintf("%s, used by %s", path, describeSession(session))}
	for _, f := range seen {
		at.starts = append(at.starts, provenance.Start{Record: f.Origin.Record, Count: 1, Task: true})
	}
	if seen[0].Digest != digest {
		at.notes = []string{changedSince}
	}
	return at, nil
}

const changedSince = "Its content has changed since. This is the lineage of what it held then."

func isInput(f sqlite.Sighting) bool { return f.Role == sqlite.LoadedFile || f.Role == sqlite.ReadFile }

func describeSighting(f sqlite.Sighting) string {
	if f.Role == sqlite.MadeFile {
		return fmt.Sprintf("%s made in partition %d of dataset #%d", f.Path, f.Origin.Record.Partition, f.Origin.Record.Dataset.Number)
	}
	return f.Path
}

// newest returns the newest session that met a file, itself or through a dataset that it reused,
// and its sightings. It returns none if there is no such session.
func (s *search) newest(seen []sqlite.Sighting) (provenance.Session, []sqlite.Sighting, error) {
	bySession := map[string][]sqlite.Sighting{}
	for _, f := range seen {
		bySession[f.Session] = append(bySession[f.Session], f)
	}
	for _, session := range s.sessions {
		if len(seen) == 0 {
			break
		}
		reused, err := s.throughReuse(session.ID, bySession)
		if sightings := append(bySession[session.ID], reused...); len(sightings) > 0 || err != nil {
			return session, sightings, err
		}
	}
	return provenance.Session{}, nil, nil
}

// throughReuse returns other sessions' sightings that lie behind the datasets that a session reused.
func (s *search) throughReuse(session string, bySession map[string][]sqlite.Sighting) ([]sqlite.Sighting, error) {
	needed, err := s.DB.Needed(s.ctx, []string{session})
	if err != nil {
		return nil, err
	}
	var candidates []sqlite.Sighting
	for _, id := range needed {
		if id != session {
			candidates = append(candidates, bySession[id]...)
		}
	}
	if len(candidates) == 0 {
		return nil, nil
	}
	covers, err := s.tracer.Covers(s.ctx, session)
	return slices.DeleteFunc(candidates, func(f sqlite.Sighting) bool { return !covers(f.Origin.Record.Dataset) || f.Role == sqlite.SavedFile }), err
}

// open turns sightings of one file into the starts of a trace.
func (s *search) open(session provenance.Session, sightings []sqlite.Sighting, line int) (*found, error) {
	first := sightings[0]
	name := first.Path
	if line > 0 {
		name = fmt.Sprintf("%s:%d", name, line)
	}
	verb := map[sqlite.Role]string{sqlite.SavedFile: "saved", sqlite.MadeFile: "made"}[first.Role]
	at := &found{session: session, title: fmt.Sprintf("%s, %s by %s", name, cmp.Or(verb, "read"), describeSession(session))}
	for _, f := range sightings {
		starts, err := s.starts(f, line)
		if err != nil {
			return nil, err
		}
		at.starts = append(at.starts, starts...)
	}
	if len(at.starts) == 0 {
		return nil, fmt.Errorf("%s gave no record in %s; it may be a heading or a comment, or lie in a part that no action needed", name, describeSession(session))
	}
	return at, nil
}

func (s *search) starts(f sqlite.Sighting, line int) ([]provenance.Start, error) {
	if f.Role == sqlite.ReadFile {
		return s.recordsRead(f, line)
	}
	if err := s.checkLine(f, line); err != nil {
		return nil, err
	}
	isText := !slices.Contains([]string{".parquet", ".xlsx"}, filepath.Ext(f.Path))
	if f.Role != sqlite.SavedFile {
		return []provenance.Start{{Record: f.Origin.Record, Count: 1, File: f.Origin.Path, Line: line}}, nil
	}
	saves, err := s.DB.SavedAt(s.ctx, f.Path)
	i := slices.IndexFunc(saves, func(saved provenance.Saved) bool { return saved.Session == f.Session })
	if i < 0 {
		return nil, err
	}
	start := provenance.Start{Record: saves[i].Record, Count: 1, File: saves[i].File, Line: line}
	if start.Record.Partition == provenance.Whole {
		start.Record.Index, start.Count = 0, math.MaxInt
		if line > 0 {
			start.Record.Index, start.Count = saves[i].Lines.Floor(int64(line)), 1
			if !isText && start.Record.Index >= 0 && saves[i].Lines.At(start.Record.Index) != int64(line) {
				return nil, err
			}
		}
		if start.Record.Index < 0 {
			return nil, err
		}
	}
	return []provenance.Start{start}, err
}

// recordsRead returns the records that a dataset read from a file, or from one line of it.
func (s *search) recordsRead(f sqlite.Sighting, line int) ([]provenance.Start, error) {
	spans, err := s.DB.SpansOf(s.ctx, f.Origin.Record.Dataset, f.Path)
	if err != nil {
		return nil, err
	}
	var starts []provenance.Start
	for i, span := range spans {
		record := provenance.RecordID{Dataset: span.Dataset, Partition: span.Partition, Index: span.First}
		if line == 0 {
			starts = append(starts, provenance.Start{Record: record, Count: span.Lines.Len()})
			continue
		}
		k := span.Lines.Floor(int64(line))
		if k < 0 {
			continue
		}
		holds := span.Lines.At(k) == int64(line) || (span.Multiline && k < span.Lines.Len()-1)
		if !holds && span.Multiline {
			if holds, err = s.reaches(f, spans[i:], line); err != nil {
				return nil, err
			}
		}
		first := k // JSON may have many records on a line
		if span.Lines.At(k) == int64(line) {
			first = span.Lines.Floor(int64(line)-1) + 1
		}
		if record.Index += first; holds {
			starts = append(starts, provenance.Start{Record: record, Count: k - first + 1})
		}
	}
	if len(starts) == 0 {
		return nil, s.checkLine(f, line)
	}
	return starts, nil
}

// reaches reports whether the last record of the first span goes on as far as a line. It ends where
// the next begins, which is known only if the next partition was computed too.
func (s *search) reaches(f sqlite.Sighting, spans []sqlite.PlacedSpan, line int) (bool, error) {
	span := spans[0]
	if len(spans) > 1 && spans[1].Partition <= span.Partition+1 && spans[1].Lines.At(0) > span.Lines.At(0) {
		return spans[1].Lines.At(0) > int64(line), nil
	}
	datasets, err := s.DB.Datasets(s.ctx, span.Dataset.Session)
	if err != nil {
		return false, err
	}
	d, _ := findDataset(datasets, fmt.Sprint("#", span.Dataset.Number))
	counts, err := s.DB.Counts(s.ctx, span.Dataset)
	if err != nil {
		return false, err
	}
	if next := span.Partition + 1; next != d.Partitions && (next >= len(counts) || counts[next] < 0) {
		return false, nil
	}
	return true, s.checkLine(f, line)
}

// checkLine fails if a file had no such line. If its content is gone, the line gets the benefit of the doubt.
func (s *search) checkLine(f sqlite.Sighting, line int) error {
	if line == 0 {
		return nil
	}
	var content io.Reader
	if blob, err := s.Store.OpenContext(s.ctx, f.Digest); err == nil {
		defer func() { _ = blob.Close() }() // only read
		content = io.NewSectionReader(blob, 0, blob.Size())
	} else if now, _, _ := s.digestOf(s.onDisk(f.Path)); now != f.Digest {
		return s.ctx.Err()
	} else if file, err := os.Open(s.onDisk(f.Path)); err == nil {
		defer func() { _ = file.Close() }() // only read
		content = file
	} else {
		return err
	}
	decoded, err := text.Decode(content)
	if err != nil {
		return nil // it is no text, and its rows stand for lines
	}
	defer decoded.Close()
	if _, err := text.Line(decoded, line); err != nil {
		return fmt.Errorf("%s: %w", f.Path, err)
	}
	return nil
}
