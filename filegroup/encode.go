package filegroup

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/scishell/scishell/filegroup/internal/wire"
	"github.com/scishell/scishell/store"
)

const encodingVersion = 1

// ContentKey is equal for groups of equal name, info, paths, content and modes. Keys sort by name.
func (g *Group) ContentKey() []byte {
	g.key.once.Do(func() {
		var e wire.Encoder
		encodeInfo(&e, g.info)
		for _, f := range g.files {
			encodeContent(&e, f)
		}
		sum := store.Sum(e)
		g.key.bytes = append([]byte(g.name+"\x00"), sum[:]...)
	})
	return g.key.bytes
}

// MarshalRecord returns all that Revive needs to make the group again.
func (g *Group) MarshalRecord() []byte {
	e := wire.Encoder{encodingVersion}
	e.Text(g.name)
	e.Number(int64(g.occurrence))
	e.Digest(g.stdout)
	encodeInfo(&e, g.info)
	e.Number(int64(len(g.files)))
	for _, f := range g.files {
		encodeContent(&e, f)
		e.Text(f.Source)
		e.Text(f.Origin.Path)
		id := f.Origin.Record
		e.Text(id.Dataset.Session)
		for _, n := range []int{id.Dataset.Number, id.Partition, id.Index} {
			e.Number(int64(n))
		}
		e.Flag(f.Attached)
	}
	return e
}

// Revive makes a group from what MarshalRecord returned.
func Revive(st *store.Store, marshalled []byte) (*Group, error) {
	d := wire.Decoder{Rest: marshalled}
	if version := d.Take(1); len(version) == 1 && version[0] != encodingVersion {
		return nil, fmt.Errorf("a stored file group has format %d, and this scishell reads format %d; upgrade scishell", version[0], encodingVersion)
	}
	g := &Group{store: st, name: d.Text(), occurrence: int(d.Number()), stdout: d.Digest(), info: map[string]string{}}
	for n := d.Number(); n > 0 && !d.Failed; n-- {
		key := d.Text()
		g.info[key] = d.Text()
	}
	var files []File
	for n := d.Number(); n > 0 && !d.Failed; n-- {
		f := File{Path: d.Text(), Digest: d.Digest(), Size: d.Number(), Mode: fs.FileMode(d.Number()), Source: d.Text()}
		f.Origin.Path = d.Text()
		id := &f.Origin.Record
		id.Dataset.Session = d.Text()
		id.Dataset.Number, id.Partition, id.Index = int(d.Number()), int(d.Number()), int(d.Number())
		f.Attached = d.Flag()
		files = append(files, f)
	}
	if d.Failed || len(d.Rest) > 0 || checkName(g.name) != nil {
		return nil, errors.New("a stored file group is damaged; `scishell verify` checks the workspace")
	}
	return g.withTree(files, "the stored group is damaged")
}

func encodeInfo(e *wire.Encoder, info map[string]string) {
	e.Number(int64(len(info)))
	for _, key := range slices.Sorted(maps.Keys(info)) {
		e.Text(key)
		e.Text(info[key])
	}
}

func encodeContent(e *wire.Encoder, f File) {
	e.Text(f.Path)
	e.Digest(f.Digest)
	e.Number(f.Size)
	e.Number(int64(f.Mode))
}
