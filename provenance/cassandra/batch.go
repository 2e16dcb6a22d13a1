package cassandra

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gocql/gocql"
	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/store"
)

// Bounds on what is sent. A batch never spans partitions, and one row alone may be larger than batchBytes.
const (
	bucketRows  = 1000
	batchRows   = 100
	batchBytes  = 40 << 10
	longestText = 64 << 10
)

// table is one of those for people.
type table struct {
	insertion string
	partition int // how many of the first columns are the partition key
}

func newTable(name string, partition int, columns string) table {
	marks := strings.Repeat(", ?", strings.Count(columns, ","))
	return table{fmt.Sprintf("INSERT INTO KEYSPACE.%s (%s) VALUES (?%s)", name, columns, marks), partition}
}

// batcher gathers consecutive rows of one partition, and sends a few batches at once.
type batcher struct {
	*Client
	ctx      context.Context
	requests *errgroup.Group

	batch     *gocql.Batch
	partition string
	bytes     int
}

func (c *Client) newBatcher(ctx context.Context) *batcher {
	b := &batcher{Client: c}
	b.requests, b.ctx = errgroup.WithContext(ctx)
	b.requests.SetLimit(inFlight)
	return b
}

func (b *batcher) put(t table, values ...any) {
	bytes := 0
	for _, value := range values {
		bytes += weight(value)
	}
	partition := fmt.Sprintln(t.insertion, values[:t.partition])
	if b.batch != nil && (partition != b.partition || b.batch.Size() == batchRows || b.bytes+bytes > batchBytes) {
		b.send()
	}
	if b.batch == nil {
		b.batch, b.partition, b.bytes = b.session.NewBatch(gocql.UnloggedBatch).WithContext(b.ctx), partition, 0
	}
	b.batch.Query(b.statement(t.insertion), values...)
	b.bytes += bytes
}

func (b *batcher) send() {
	batch := b.batch
	b.batch = nil
	b.requests.Go(func() error { return b.silence.during(func() error { return b.session.ExecuteBatch(batch) }) })
}

// finish waits for all requests. After the first that failed, b.ctx has ended.
func (b *batcher) finish() error {
	if b.batch != nil {
		b.send()
	}
	return b.requests.Wait()
}

// weight is about the size of a value on the wire.
func weight(value any) int {
	bytes := 12
	switch x := value.(type) {
	case string:
		bytes += len(x)
	case map[string]string:
		for key, text := range x {
			bytes += 8 + len(key) + len(text)
		}
	case []map[string]string:
		for _, row := range x {
			bytes += weight(row)
		}
	case map[int][]int:
		for _, numbers := range x {
			bytes += 12 * (1 + len(numbers))
		}
	}
	return bytes
}

// cut returns at most about limit bytes of valid UTF-8, which is all that Cassandra takes for text.
func cut(text string, limit int) string {
	if len(text) > limit {
		for limit > 0 && !utf8.RuneStart(text[limit]) {
			limit--
		}
		text = text[:limit] + display.Ellipsis
	}
	return strings.ToValidUTF8(text, "\ufffd")
}

// optional leaves an empty value unset, where a null would cost a tombstone.
func optional(value any) any {
	switch x := value.(type) {
	case string:
		if x != "" {
			return cut(x, longestText)
		}
	case store.Digest:
		if !x.IsZero() {
			return x.String()
		}
	case time.Time:
		if !x.IsZero() {
			return x
		}
	case int:
		if x != 0 {
			return x
		}
	}
	return gocql.UnsetValue
}

func textMap(values map[string]string) map[string]string {
	valid := make(map[string]string, len(values))
	for key, value := range values {
		valid[cut(key, longestValue)] = cut(value, longestValue)
	}
	return valid
}
