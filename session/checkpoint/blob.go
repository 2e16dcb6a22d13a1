package checkpoint

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scishell/scishell/store"
)

// inlineLimit is the size past which a blob is an object of its own, so that checkpoints can share it.
const inlineLimit = 2 << 10

// Blob is some bytes with the secrets in them blanked, or the reason why they could not be had.
type Blob struct {
	Data   []byte       `json:"data,omitempty"`
	Digest store.Digest `json:"digest,omitzero"`
	Blanks []Blank      `json:"blanks,omitempty"`
	Lost   string       `json:"lost,omitempty"`
}

// Blank is the places where one secret stood, and a way to know it again.
type Blank struct {
	Name    string       `json:"name"`
	Offsets []int        `json:"offsets"`
	Salt    string       `json:"salt"`
	Sum     store.Digest `json:"sum"`
}

// Secrets maps values that must not be recorded to what they are called.
type Secrets map[string]string

// Seal makes a blob of data, which it changes, or of the error that came in its place.
func (s Secrets) Seal(data []byte, err error) Blob {
	if err != nil {
		return Blob{Lost: err.Error()}
	}
	b := Blob{Data: data}
	for _, value := range slices.SortedFunc(maps.Keys(s), func(a, b string) int { return len(b) - len(a) }) {
		blank := Blank{Name: s[value]}
		for at := 0; ; at += len(value) {
			next := bytes.Index(data[at:], []byte(value))
			if next < 0 {
				break
			}
			at += next
			blank.Offsets = append(blank.Offsets, at)
			clear(data[at : at+len(value)])
		}
		if blank.Offsets != nil {
			blank.Salt = rand.Text()
			blank.Sum = store.Sum([]byte(blank.Salt + value))
			b.Blanks = append(b.Blanks, blank)
		}
	}
	return b
}

// Open returns the bytes of a blob, if each of its secrets is among s.
func (s Secrets) Open(b Blob, st *store.Store) (data []byte, err error) {
	switch data = slices.Clone(b.Data); {
	case b.Lost != "":
		return nil, errors.New(b.Lost)
	case !b.Digest.IsZero():
		if data, err = st.Get(b.Digest); err != nil {
			return nil, err
		}
	}
	values := slices.Collect(maps.Keys(s))
	for _, blank := range b.Blanks {
		i := slices.IndexFunc(values, func(value string) bool { return store.Sum([]byte(blank.Salt+value)) == blank.Sum })
		if i < 0 {
			return nil, fmt.Errorf("it holds %s, which is never recorded and is not now what it was", blank.Name)
		}
		for _, at := range blank.Offsets {
			copy(data[min(max(at, 0), len(data)):], values[i])
		}
	}
	return data, nil
}
