package sqlite

import (
	"context"
	"database/sql"

	"github.com/scishell/scishell/provenance"
)

func (r *rows) evidence(e provenance.Evidence) {
	stored, digest := any(nil), digestValue(e.Digest)
	if e.Kind.Stored() {
		stored, digest = r.stored(e.Digest), nil
	}
	r.put("evidence", e.Session, e.Cell, e.Dataset, string(e.Kind), e.Name, stored, digest, e.Size, int64(e.Mode), e.Pinned)
}

// Evidence returns what a session's cells depended on and left behind, in the order of the cells.
func (db *DB) Evidence(ctx context.Context, session string) ([]provenance.Evidence, error) {
	return list(ctx, db, func(rows *sql.Rows, e *provenance.Evidence) error {
		return rows.Scan(&e.Session, &e.Cell, &e.Dataset, &e.Kind, &e.Name, scanDigest(&e.Digest), scanDigest(&e.Digest), &e.Size, &e.Mode, &e.Pinned)
	}, "SELECT * FROM evidence WHERE session = ? ORDER BY cell, dataset, kind, name", session)
}
