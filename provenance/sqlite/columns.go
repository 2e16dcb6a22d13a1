package sqlite

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

func digestValue(d store.Digest) any {
	if d.IsZero() {
		return nil
	}
	return d[:]
}

func timeValue(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.UnixNano()
}

func textOrNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}

// jsonValue encodes a list or map. They hold nothing that JSON cannot.
func jsonValue(v any) any {
	data, _ := json.Marshal(v)
	if string(data) == "null" {
		return nil
	}
	return string(data)
}

// scanner reads a column that is not NULL.
type scanner func(value any) error

func (s scanner) Scan(value any) error {
	if value == nil {
		return nil
	}
	return s(value)
}

func scanAs[T any](use func(T) error) scanner {
	return func(value any) error {
		typed, ok := value.(T)
		if !ok {
			return fmt.Errorf("it holds a %T, not a %T", value, typed)
		}
		return use(typed)
	}
}

func scanDigest(d *store.Digest) scanner {
	return scanAs(func(raw []byte) error {
		if len(raw) != len(d) {
			return fmt.Errorf("a digest has %d bytes", len(raw))
		}
		copy(d[:], raw)
		return nil
	})
}

func scanTime(t *time.Time) scanner {
	return scanAs(func(nanoseconds int64) error {
		*t = time.Unix(0, nanoseconds)
		return nil
	})
}

func scanJSON(into any) scanner {
	return scanAs(func(text string) error { return json.Unmarshal([]byte(text), into) })
}

func scanInline(x *packed.Ints) scanner { return scanAs(x.UnmarshalBinary) }

func (db *DB) scanStored(x *packed.Ints) scanner {
	return func(value any) error {
		var digest store.Digest
		if err := scanDigest(&digest)(value); err != nil || db.isCopy() {
			return err
		}
		data, err := db.store.Get(digest)
		if err != nil {
			return err
		}
		return x.Take(data)
	}
}
