package history

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/format/idxfile"
	"github.com/klauspost/compress/zlib"
)

const (
	packHeader      = "PACK\x00\x00\x00\x02\x00\x00\x00\x00"
	packCountOffset = 8
)

// pack is a finished pack.
type pack struct {
	path  string // without ".pack" or ".idx"
	size  int64
	index *idxfile.MemoryIndex
}

type packSet []pack

func (s packSet) has(hash plumbing.Hash) bool {
	return slices.ContainsFunc(s, func(p pack) bool {
		found, _ := p.index.Contains(hash)
		return found
	})
}

// packs returns the packs that can be used, and what is wrong with the others. It reads only those not in known.
func (r *repository) packs(known packSet) (found packSet, broken []error, err error) {
	files, err := os.ReadDir(r.path(packFolder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	for _, file := range files {
		name, isIndex := strings.CutSuffix(file.Name(), ".idx")
		if !isIndex || !strings.HasPrefix(name, "pack-") {
			continue
		}
		path := r.path(packFolder + "/" + name)
		if i := slices.IndexFunc(known, func(p pack) bool { return p.path == path }); i >= 0 {
			found = append(found, known[i])
		} else if p, err := readPack(path); err == nil {
			found = append(found, p)
		} else {
			broken = append(broken, fmt.Errorf("%s cannot be read: %w", name, err))
		}
	}
	return found, broken, nil
}

func readPack(path string) (pack, error) {
	info, err := os.Stat(path + ".pack")
	if err != nil {
		return pack{}, err
	}
	file, err := os.Open(path + ".idx")
	if err != nil {
		return pack{}, err
	}
	defer func() { _ = file.Close() }()
	p := pack{path, info.Size(), idxfile.NewMemoryIndex()}
	return p, idxfile.NewDecoder(file).Decode(p.index)
}

// remove takes the index first, since a pack without one is merely ignored.
func (p pack) remove() error {
	for _, suffix := range []string{".bitmap", ".rev", ".mtimes", ".idx", ".pack"} {
		if err := os.Remove(p.path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// span is the stored form of one object in a pack.
type span struct {
	idxfile.Entry
	length int64
}

// spans returns a pack's objects in the order in which it has them.
func (p pack) spans() ([]span, error) {
	entries, err := p.index.EntriesByOffset()
	if err != nil {
		return nil, err
	}
	var spans []span
	for {
		e, err := entries.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		spans = append(spans, span{Entry: *e})
	}
	end := p.size - sha1.Size
	for i := len(spans) - 1; i >= 0; i-- {
		start := int64(spans[i].Offset)
		spans[i].length, end = end-start, start
	}
	return spans, nil
}

// checksum hashes the first size bytes of a pack.
func checksum(ctx context.Context, file io.ReaderAt, size int64) (plumbing.Hash, error) {
	hash := sha1.New()
	err := copyExactly(ctx, hash, io.NewSectionReader(file, 0, size), size)
	return plumbing.Hash(hash.Sum(nil)), err
}

// packWriter streams objects into a new pack. After an error it can only be aborted.
type packWriter struct {
	repo    *repository
	file    *os.File
	out     *bufio.Writer
	deflate *zlib.Writer
	size    int64
	crc     uint32 // of the object being written
	index   idxfile.Writer
	hashes  map[plumbing.Hash]struct{}
}

func newPackWriter(r *repository) (*packWriter, error) {
	file, err := r.draft()
	if err != nil {
		return nil, err
	}
	p := &packWriter{repo: r, file: file, out: bufio.NewWriterSize(file, bufferSize), hashes: map[plumbing.Hash]struct{}{}}
	if p.deflate, err = zlib.NewWriterLevel(p, zlib.BestSpeed); err == nil {
		_, err = p.Write([]byte(packHeader))
	}
	if err != nil {
		p.abort()
		return nil, err
	}
	return p, nil
}

func (p *packWriter) Write(data []byte) (int, error) {
	p.size += int64(len(data))
	p.crc = crc32.Update(p.crc, crc32.IEEETable, data)
	return p.out.Write(data)
}

func (p *packWriter) has(hash plumbing.Hash) bool {
	if p == nil {
		return false
	}
	_, found := p.hashes[hash]
	return found
}

// record notes the object whose stored form write supplies.
func (p *packWriter) record(hash plumbing.Hash, write func() error) error {
	offset := p.size
	p.crc = 0
	if err := write(); err != nil {
		return err
	}
	p.index.Add(hash, uint64(offset), p.crc)
	p.hashes[hash] = struct{}{}
	return nil
}

func (p *packWriter) add(ctx context.Context, hash plumbing.Hash, kind plumbing.ObjectType, size int64, content io.Reader) error {
	return p.record(hash, func() error {
		// The first byte has the type and four bits of the size; the rest of the size is a varint.
		header := []byte{byte(kind)<<4 | byte(size&0x0f)}
		if size>>4 > 0 {
			header[0] |= 0x80
			header = binary.AppendUvarint(header, uint64(size>>4))
		}
		if _, err := p.Write(header); err != nil {
			return err
		}
		p.deflate.Reset(p)
		if err := copyExactly(ctx, p.deflate, content, size); err != nil {
			return err
		}
		return p.deflate.Close()
	})
}

// copyStored takes an object that is not a delta from another pack, without inflating it.
func (p *packWriter) copyStored(ctx context.Context, from *os.File, s span) error {
	return p.record(s.Hash, func() error {
		if err := copyExactly(ctx, p, io.NewSectionReader(from, int64(s.Offset), s.length), s.length); err != nil {
			return err
		}
		if p.crc != s.CRC32 {
			return fmt.Errorf("%s is damaged", filepath.Base(from.Name()))
		}
		return nil
	})
}

// finish completes the pack, and stages it and its index.
func (p *packWriter) finish(ctx context.Context, files *staging) (pack, error) {
	if err := p.out.Flush(); err != nil {
		return pack{}, err
	}
	// The count comes first in the file, so the checksum has to wait for it.
	if _, err := p.file.WriteAt(binary.BigEndian.AppendUint32(nil, uint32(len(p.hashes))), packCountOffset); err != nil {
		return pack{}, err
	}
	sum, err := checksum(ctx, p.file, p.size)
	if err != nil {
		return pack{}, err
	}
	if _, err := p.file.Write(sum[:]); err != nil {
		return pack{}, err
	}
	if err := errors.Join(p.file.Close(), p.index.OnFooter(sum)); err != nil {
		return pack{}, err
	}
	index, err := p.index.Index()
	if err != nil {
		return pack{}, err
	}
	var encoded bytes.Buffer
	if _, err := idxfile.NewEncoder(&encoded).Encode(index); err != nil {
		return pack{}, err
	}
	name := packFolder + "/pack-" + sum.String()
	files.move(p.file.Name(), name+".pack")
	return pack{p.repo.path(name), p.size + sha1.Size, index}, files.add(p.repo, name+".idx", encoded.String())
}

// abort removes a pack that has not been put in place. It takes nil for none.
func (p *packWriter) abort() {
	if p != nil {
		_ = p.file.Close()
		_ = os.Remove(p.file.Name())
	}
}
