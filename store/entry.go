package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// The kinds of entry that the store keeps for itself. All but the first have an object's digest as key.
const (
	kindFile  = "_file"  // the stamp and digest of a user's file, by its path
	kindPin   = "_pin"   // the paths of users' files that have this content
	kindSound = "_sound" // the stamp that a large object had when it was last hashed
	kindKept  = "_kept"  // Free must leave this object alone
	kindFreed = "_freed" // Free removed this object
)

const checksumSize = 16

// entryID is the name under which an entry is leased.
func entryID(kind string, key Digest) Digest { return Sum(append([]byte(kind+"\x00"), key[:]...)) }

// Entry returns the value under a kind and key, or an error that is ErrMissing. A damaged entry is
// dropped, and its error is ErrDamaged as well. The objects that the entry refers to are not checked.
func (s *Store) Entry(kind string, key Digest) ([]byte, error) {
	if err := checkKind(kind); err != nil {
		return nil, err
	}
	value, refs, err := s.readEntry(kind, key)
	if errors.Is(err, ErrDamaged) {
		_ = s.backend.remove(entryName(kind, key)) // if it stays, it is found damaged again
	}
	if err != nil {
		return nil, err
	}
	s.leaseToRead(append(refs, entryID(kind, key))...)
	return value, nil
}

// SetEntry puts a value under a kind and key, atomically. The objects refs, which must have been stored
// before, are kept for as long as the entry is. A kind is a word of lower-case letters, digits and dashes.
func (s *Store) SetEntry(kind string, key Digest, value []byte, refs []Digest) error {
	if err := checkKind(kind); err != nil {
		return err
	}
	ids := make([]Digest, 0, len(refs)+1)
	for _, ref := range refs {
		if !ref.IsZero() && ref != empty() {
			ids = append(ids, ref)
		}
	}
	if err := s.backend.lease(append(ids, entryID(kind, key))...); err != nil {
		return s.explain(err)
	}
	return s.writeEntry(kind, key, value, ids)
}

func checkKind(kind string) error {
	if kind == "" || strings.Trim(kind, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return fmt.Errorf("%q cannot be a kind of entry; use lower-case letters, digits and dashes", kind)
	}
	return nil
}

func (s *Store) writeEntry(kind string, key Digest, value []byte, refs []Digest) error {
	name, data := entryName(kind, key), encodeEntry(entryID(kind, key), value, refs)
	if old, err := readWhole(s.backend, name); err == nil && bytes.Equal(old, data) {
		return nil
	}
	if err := writeWhole(s.backend, name, data); err != nil || !isShared(kind) {
		return s.explain(err)
	}
	return s.publish(context.Background(), name)
}

func (s *Store) readEntry(kind string, key Digest) (value []byte, refs []Digest, err error) {
	name := entryName(kind, key)
	data, err := readWhole(s.backend, name)
	if errors.Is(err, fs.ErrNotExist) && isShared(kind) && s.fetch(context.Background(), name) == nil { // an entry only saves work
		data, err = readWhole(s.backend, name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("the %s entry %s is %w", kind, key.Short(), ErrMissing)
	}
	if err != nil {
		return nil, nil, err
	}
	value, refs, ok := decodeEntry(entryID(kind, key), data)
	if !ok {
		message := fmt.Sprintf("the stored %s entry %s is damaged", kind, key.Short())
		return nil, nil, &kindError{message, []error{ErrDamaged, ErrMissing}}
	}
	return value, refs, nil
}

// marked reports whether there is an entry, for the kinds whose presence is all that they say.
func (s *Store) marked(kind string, key Digest) (bool, error) {
	_, err := s.backend.stat(entryName(kind, key))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

func (s *Store) mark(kind string, key Digest) error {
	if done, _ := s.marked(kind, key); done {
		return nil
	}
	return s.explain(s.backend.touch(entryName(kind, key)))
}

// The checksum covers the id, so that an entry under another's name is damaged too.
func entryChecksum(id Digest, body []byte) []byte {
	content := Sum(body)
	sum := Sum(append(id[:], content[:]...))
	return sum[:checksumSize]
}

func encodeEntry(id Digest, value []byte, refs []Digest) []byte {
	data := make([]byte, checksumSize, checksumSize+binary.MaxVarintLen64+len(refs)*idSize+len(value))
	data = binary.AppendUvarint(data, uint64(len(refs)))
	for _, ref := range refs {
		data = append(data, ref[:]...)
	}
	data = append(data, value...)
	copy(data, entryChecksum(id, data[checksumSize:]))
	return data
}

func decodeEntry(id Digest, data []byte) (value []byte, refs []Digest, ok bool) {
	if len(data) <= checksumSize || !bytes.Equal(data[:checksumSize], entryChecksum(id, data[checksumSize:])) {
		return nil, nil, false
	}
	count, n := binary.Uvarint(data[checksumSize:])
	if n <= 0 || count > uint64((len(data)-checksumSize-n)/idSize) {
		return nil, nil, false
	}
	data = data[checksumSize+n:]
	refs = make([]Digest, count, count+1)
	for i := range refs {
		refs[i], data = Digest(data), data[idSize:]
	}
	return data, refs, true
}
