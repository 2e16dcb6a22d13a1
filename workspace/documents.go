package workspace

import (
	"fmt"
	"strings"

	"github.com/scishell/scishell/provenance"
)

// byDocument finds what was loaded from a collection, or with COLLECTION#_id=ID one document of it.
func (s *search) byDocument(target string) (*found, error) {
	collection, id, one := strings.Cut(target, provenance.ByID+"=")
	for _, recorded := range s.recorded(collection + provenance.ByID) {
		seen, err := s.DB.FilesAt(s.ctx, recorded)
		if err != nil {
			return nil, err
		}
		session, sightings, err := s.newest(seen)
		if err != nil {
			return nil, err
		} else if len(sightings) == 0 {
			continue
		}
		at := &found{session: session, title: fmt.Sprintf("%s, read by %s", target, describeSession(session))}
		for _, f := range sightings {
			line := 0
			if one {
				err = provenance.EachDocumentID(s.ctx, s.Store, provenance.Span{Digest: f.Digest}, func(number int, has string) bool {
					if has == id {
						line = number
					}
					return line == 0
				})
			}
			if err == nil && (line > 0 || !one) {
				var starts []provenance.Start
				starts, err = s.recordsRead(f, line)
				at.starts = append(at.starts, starts...)
			}
			if err != nil {
				return nil, err
			}
		}
		if len(at.starts) == 0 {
			return nil, fmt.Errorf("%s gave no record in %s", target, describeSession(session))
		}
		return at, nil
	}
	return nil, nil
}
