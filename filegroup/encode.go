package filegroup

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/scishell/scishell/store"
)

const encodingVersion = 1

// ContentKey is equal for groups of equal name, info, paths, content and modes. Keys sort by name.
func (g *Group) ContentKey() []byte {
	g.key.once.Do(func() {
		var e encoder
		e.info(g.info)
		for _, f := range g.files {
			e.content(f)
		}
		sum := store.Sum(e)
		g.key.bytes = append([]byte(g.name+"\x00"), sum[:]...)
	})
	return g.key.bytes
}

// MarshalRecord returns all that Revive needs to make the group again.
func (g *Group) MarshalRecord() []byte {
	e := encoder{encodingVersion}
	e.text(g.name)
	e.number(g.occurrence)
	e = append(e, g.stdout[:]...)
	e.info(g.info)
	e.number(len(g.files))
	for _, f := range g.files {
		e.content(f)
		e.text(f.Source)
		e.text(f.Origin.Path)
		id := f.Origin.Record
		e.text(id.Dataset.Session)
		attached := 0
		if f.Attached {
			attached = 1
		}
		for _, n := range []int{id.Dataset.Number, id.Partition, id.Index, attached} {
			e.number(n)
		}
	}
	return e
}

// Revive makes a group from what MarshalRecord returned.
func Revive(st *store.Store, marshalled []byte) (*Group, error) {
	d := decoder{rest: marshalled}
	if version := d.take(1); len(version) == 1 && version[0] != encodingVersion {
		return nil, fmt.Errorf("a stored file group has format %d, and this scishell reads format %d; upgrade scishell", version[0], encodingVersion)
	}
	g := &Group{store: st, name: d.text(), occurrence: int(d.number()), stdout: d.digest(), info: map[string]string{}}
	for n := d.number(); n > 0 && !d.failed; n-- {
		key := d.text()
		g.info[key] = d.text()
	}
	var files []File
	for n := d.number(); n > 0 && !d.failed; n-- {
		f := File{Path: d.text(), Digest: d.digest(), Size: d.number(), Mode: fs.FileMode(d.number()), Source: d.text()}
		f.Origin.Path = d.text()
		id := &f.Origin.Record
		id.Dataset.Session = d.text()
		id.Dataset.Number, id.Partition, id.Index = int(d.number()), int(d.number()), int(d.number())
		f.Attached = d.number() != 0
		files = append(files, f)
	}
	if d.failed || len(d.rest) > 0 || checkName(g.name) != nil {
		return nil, errors.New("a stored file group is damaged; `scishell verify` checks the workspace")
	}
	return g.withTree(files, "the stored group is damaged")
}

type encoder []byte

func (e *encoder) number(n int) { *e = binary.AppendVarint(*e, int64(n)) }

func (e *encoder) text(s string) {
	e.number(len(s))
	*e = append(*e, s...)
}

func (e *encoder) info(info map[string]string) {
	e.number(len(info))
	for _, key := range slices.Sorted(maps.Keys(info)) {
		e.text(key)
		e.text(info[key])
	}
}

func (e *encoder) content(f File) {
	e.text(f.Path)
	*e = append(*e, f.Digest[:]...)
	*e = binary.AppendVarint(*e, f.Size)
	*e = binary.AppendVarint(*e, int64(f.Mode))
}

// decoder gives zeros once it has failed.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) take(n int64) []byte {
	if n < 0 || n > int64(len(d.rest)) {
		d.rest, d.failed = nil, true
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) number() int64 {
	n, width := binary.Varint(d.rest)
	if width == 0 {
		width = -1
	}
	d.take(int64(width))
	return n
}

func (d *decoder) text() string { return string(d.take(d.number())) }

func (d *decoder) digest() (digest store.Digest) {
	copy(digest[:], d.take(int64(len(digest))))
	return digest
}
