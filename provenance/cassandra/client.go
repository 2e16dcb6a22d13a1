// Package cassandra shares sessions through a Cassandra keyspace.
//
// The workspace is always written first and is the outbox, so an outage loses nothing and blocks nobody.
// A session is published twice over. Its dump, with the objects that it names, is what Pull reads, and
// gives an exact copy. The other tables of schema.cql are made from the same facts for people with CQL,
// and are never read back. Every row's key follows from its content's place, so sending one again changes
// nothing. The session's own row is written last, and names only what is there by then.
package cassandra

import (
	"context"
	_ "embed" // for the schema
	"errors"
	"fmt"
	"io"
	"log"
	"strings"
	"sync"
	"time"

	"github.com/gocql/gocql"

	"github.com/scishell/scishell/internal/secret"
)

//go:embed schema.cql
var schema string

const (
	formatVersion = 1
	pageSize      = 500
	inFlight      = 8 // requests at once
)

// errNoTables is in the error for a keyspace to which nothing has been published.
var errNoTables = errors.New("nothing has been published there")

// Client is a connection to one keyspace.
type Client struct {
	address Address
	session *gocql.Session
	silence *silence
}

// silence tells how long the server has left requests unanswered.
type silence struct {
	mu      sync.Mutex
	pending int
	since   time.Time
}

func (s *silence) during(request func() error) error {
	s.mu.Lock()
	if s.pending++; s.pending == 1 {
		s.since = time.Now()
	}
	s.mu.Unlock()
	err := request()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending, s.since = s.pending-1, time.Now()
	return err
}

func (s *silence) length() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pending == 0 {
		return 0
	}
	return time.Since(s.since)
}

// Connect opens a keyspace. With create, it makes the keyspace and its tables if they are not there.
func Connect(ctx context.Context, a Address, create bool) (*Client, error) {
	return connect(ctx, a, create, new(silence))
}

func connect(ctx context.Context, a Address, create bool, quiet *silence) (*Client, error) {
	c := &Client{address: a, silence: quiet}
	if err := quiet.during(func() error { return c.dial(ctx) }); err != nil {
		return nil, c.explain(ctx, err)
	}
	if err := c.prepare(ctx, create); err != nil {
		c.Close()
		return nil, c.explain(ctx, err)
	}
	return c, nil
}

func (c *Client) dial(ctx context.Context) error {
	a := c.address
	cluster := gocql.NewCluster(a.hosts...)
	_, _ = fmt.Sscan(a.hosts[0][strings.LastIndex(a.hosts[0], ":")+1:], &cluster.Port) // for the nodes that it goes on to find
	cluster.ProtoVersion, cluster.NumConns, cluster.PageSize, cluster.Consistency = 4, 1, pageSize, a.consistency
	cluster.Timeout, cluster.ConnectTimeout, cluster.DefaultIdempotence = a.timeout, a.timeout, true
	cluster.Logger = log.New(io.Discard, "", 0)
	cluster.Events.DisableSchemaEvents = true
	cluster.ReconnectionPolicy = &gocql.ConstantReconnectionPolicy{MaxRetries: 1}
	if a.user != "" {
		cluster.Authenticator = gocql.PasswordAuthenticator{Username: a.user, Password: a.password}
	}
	if a.tls {
		config, err := a.tlsConfig()
		if err != nil {
			return err
		}
		cluster.SslOpts = &gocql.SslOptions{Config: config, EnableHostVerification: true}
	}
	// The driver cannot be told to stop connecting, so it is left to finish alone.
	type outcome struct {
		session *gocql.Session
		err     error
	}
	done := make(chan outcome)
	go func() {
		session, err := cluster.CreateSession()
		select {
		case done <- outcome{session, err}:
		case <-ctx.Done():
			if err == nil {
				session.Close()
			}
		}
	}()
	select {
	case got := <-done:
		c.session = got.session
		return got.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close ends the connection, without waiting for a server that may be gone.
func (c *Client) Close() { go c.session.Close() }

func (c *Client) statement(text string) string {
	return strings.ReplaceAll(text, "KEYSPACE.", `"`+c.address.keyspace+`".`)
}

func (c *Client) query(ctx context.Context, text string, values ...any) *gocql.Query {
	return c.session.Query(c.statement(text), values...).WithContext(ctx)
}

func (c *Client) exec(ctx context.Context, text string, values ...any) error {
	return c.silence.during(c.query(ctx, text, values...).Exec)
}

// get reads one row, and reports whether there is one.
func (c *Client) get(query *gocql.Query, into ...any) (bool, error) {
	err := c.silence.during(func() error { return query.Scan(into...) })
	if errors.Is(err, gocql.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

func (c *Client) prepare(ctx context.Context, create bool) error {
	var version int
	found, err := c.get(c.query(ctx, "SELECT version FROM KEYSPACE.format WHERE id = 1"), &version)
	var refusal gocql.RequestError
	switch {
	case found && version > formatVersion:
		return fmt.Errorf("its tables have format %d, newer than this program's %d; upgrade scishell", version, formatVersion)
	case found:
		return nil
	case err != nil && (!errors.As(err, &refusal) || refusal.Code() != gocql.ErrCodeInvalid):
		return err
	case !create:
		return fmt.Errorf("%w; check the keyspace's name, or push first", errNoTables)
	}
	// A user may be allowed to make tables in a keyspace, yet no keyspace.
	found, err = c.get(c.query(ctx, "SELECT keyspace_name FROM system_schema.keyspaces WHERE keyspace_name = ?", c.address.keyspace), new(string))
	if err == nil && !found {
		err = c.exec(ctx, fmt.Sprintf(`CREATE KEYSPACE IF NOT EXISTS "%s" WITH replication = {'class': 'NetworkTopologyStrategy', 'replication_factor': %d}`,
			c.address.keyspace, c.address.replication))
	}
	for statement := range strings.SplitSeq(strings.TrimSuffix(strings.TrimSpace(schema), ";"), ";") {
		if err == nil {
			err = c.exec(ctx, statement[strings.Index(statement, "CREATE TABLE"):])
		}
	}
	if err != nil {
		return err
	}
	return c.exec(ctx, "INSERT INTO KEYSPACE.format (id, version) VALUES (1, ?)", formatVersion)
}

// explain names the server in an error, and the remedy. The driver gives most causes only as text.
func (c *Client) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	cause := secret.Scrub(err.Error())
	has := func(parts ...string) bool {
		for _, part := range parts {
			if strings.Contains(cause, part) {
				return true
			}
		}
		return false
	}
	switch {
	case errors.Is(err, errNoTables):
		return fmt.Errorf("Cassandra at %s: %w", c.address, err)
	case has("connection refused"):
		cause = "nothing listens there; check that it is running, and the host and port"
	case has("authentication required", "Password must not be null"):
		cause = "it wants a user and a password; write cassandra://USER@HOST, and set " + PasswordVariable
	case has("password are incorrect"):
		cause = "it refused the user or the password"
	case has("x509:"):
		cause = "its certificate is not trusted (" + cause[strings.LastIndex(cause, "x509:"):] + "); name the authority that signed it with ?ca=FILE"
	case c.session == nil && has("EOF", "connection reset", "tls:", "connection closed", "protocol"):
		cause = "it did not answer as expected (" + strings.TrimSpace(cause[strings.LastIndex(cause, ":")+1:]) + "); if it uses TLS the URL needs ?tls=on or ?ca=FILE, and else neither"
	case has("no hosts available", "connection closed", "connection reset", "EOF", "broken pipe"):
		cause = "the connection was lost"
	case has("timeout", "deadline exceeded"):
		cause = "it did not answer in time; ?timeout=2m allows more"
	}
	return fmt.Errorf("Cassandra at %s: %s", c.address, strings.TrimPrefix(cause, "gocql: unable to create session: "))
}
