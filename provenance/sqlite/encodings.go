package sqlite

import (
	"context"
	"database/sql"

	"github.com/scishell/scishell/store"
)

// Encodings returns those of some sessions' objects that are no files, but recorded values and packed columns.
func (db *DB) Encodings(ctx context.Context, sessions []string) (map[store.Digest]bool, error) {
	found := map[store.Digest]bool{}
	err := db.each(ctx, func(rows *sql.Rows) error {
		var first, second store.Digest
		err := rows.Scan(scanDigest(&first), scanDigest(&second))
		found[first], found[second] = true, true
		return err
	}, `SELECT first, second FROM (
		SELECT session, values_digest AS first, rows_digest AS second FROM part
		UNION ALL SELECT session, children_digest, parents_digest FROM edge
		UNION ALL SELECT session, lines_digest, NULL FROM span
		UNION ALL SELECT session, lines_digest, NULL FROM saved
	) WHERE session IN (SELECT value FROM json_each(?))`, jsonValue(sessions))
	delete(found, store.Digest{})
	return found, err
}
