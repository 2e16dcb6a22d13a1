package store

import (
	"encoding/hex"
	"fmt"

	"github.com/zeebo/blake3"
)

// Digest names content by its BLAKE3 hash. The zero Digest names nothing.
type Digest [32]byte

// Sum returns the digest of data.
func Sum(data []byte) Digest { return blake3.Sum256(data) }

// ParseDigest reads what String wrote.
func ParseDigest(text string) (Digest, error) {
	var d Digest
	err := d.UnmarshalText([]byte(text))
	return d, err
}

// IsZero reports whether d names nothing.
func (d Digest) IsZero() bool { return d == Digest{} }

// String gives d in hexadecimal.
func (d Digest) String() string { return hex.EncodeToString(d[:]) }

// Short gives enough of d to tell it from others by eye.
func (d Digest) Short() string { return hex.EncodeToString(d[:6]) }

// MarshalText gives d in hexadecimal.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText reads what MarshalText wrote.
func (d *Digest) UnmarshalText(text []byte) error {
	raw, err := hex.AppendDecode(nil, text)
	if err != nil || len(raw) != len(d) {
		return fmt.Errorf("%q is not a digest of %d hexadecimal digits", text, 2*len(d))
	}
	copy(d[:], raw)
	return nil
}
