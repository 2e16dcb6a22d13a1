package cassandra

import (
	"context"
	"slices"
	"strings"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// Shared is a session as the keyspace has it.
type Shared struct {
	provenance.Session
	Complete bool // it has ended, and all of it is there

	needs     []string // the other sessions whose datasets it reused
	dump      store.Digest
	rows      int
	publisher string
}

const selectSessions = "SELECT id, name, script, state, started, ended, complete, needs, dump, dump_rows, publisher FROM KEYSPACE.sessions"

// Sessions returns all sessions in the keyspace, the newest first.
func (c *Client) Sessions(ctx context.Context) ([]Shared, error) {
	found, err := c.sessions(ctx, selectSessions)
	return found, c.explain(ctx, err)
}

// shared returns the zero value for a session that is not there.
func (c *Client) shared(ctx context.Context, id string) (Shared, error) {
	found, err := c.sessions(ctx, selectSessions+" WHERE id = ?", id)
	if len(found) == 0 {
		return Shared{}, err
	}
	return found[0], err
}

func (c *Client) sessions(ctx context.Context, statement string, values ...any) (found []Shared, err error) {
	err = c.silence.during(func() error {
		rows := c.query(ctx, statement, values...).Iter() // which fetches page after page
		for {
			var s Shared
			var dump string
			if !rows.Scan(&s.ID, &s.Name, &s.Script, &s.State, &s.Start, &s.End, &s.Complete, &s.needs, &dump, &s.rows, &s.publisher) {
				return rows.Close()
			}
			s.dump, _ = store.ParseDigest(dump) // a row that others wrote then names no dump
			s.Start, s.End = s.Start.Local(), s.End.Local()
			found = append(found, s)
		}
	})
	slices.SortFunc(found, func(a, b Shared) int {
		if order := b.Start.Compare(a.Start); order != 0 {
			return order
		}
		return strings.Compare(a.ID, b.ID)
	})
	return found, err
}
