package source

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scishell/scishell/store/text"
)

// sizes are the measures of a split. Changing them changes partitions, and with them digests.
type sizes struct {
	chunk, maxChunk int64
	// The search for a border looks at a window that grows until a few records fit in it.
	window, maxWindow int64
}

var standardSizes = sizes{chunk: 4 << 20, maxChunk: 2 << 30, window: 4 << 10, maxWindow: 32 << 20}

// keptInMemory is the most decoded content that is not worth a scratch file. It is small because
// there may be thousands of files.
const keptInMemory = 16 << 10

// Split cuts a file into at least one chunk. The bounds depend on its decoded content alone.
// A file that is not plain text is decoded here, into scratchDir unless it is small.
func Split(ctx context.Context, file File, format Format, scratchDir string) ([]Chunk, error) {
	return standardSizes.split(ctx, file, format, scratchDir)
}

func (s sizes) split(ctx context.Context, file File, format Format, scratchDir string) (chunks []Chunk, err error) {
	o := &origin{name: file.Name, format: format, guesses: file.Notice != nil, notice: file.Notice}
	defer func() {
		if ctx.Err() != nil {
			chunks, err = nil, ctx.Err()
		}
		if err != nil && o.scratch != "" {
			_ = os.Remove(o.scratch)
		}
	}()
	// Too short to be known by its content, it would pass for a text of a byte or none.
	const shortestMagic = 4
	if file.Size < shortestMagic && slices.Contains([]string{".gz", ".bgz", ".bz2", ".zst"}, filepath.Ext(file.Name)) {
		return nil, o.errorAt(1, fmt.Errorf("the compressed file is truncated to %d bytes; download or copy it again", file.Size))
	}
	stream, err := text.Decode(interruptible{ctx, io.NewSectionReader(file.Data, 0, file.Size)})
	if err != nil {
		return nil, o.errorAt(1, err)
	}
	defer stream.Close()
	if stream.Plain {
		return s.cut(ctx, o, file.Data, file.Size)
	}
	decoded := &spool{dir: scratchDir}
	lines, err := text.CountAll(io.TeeReader(interruptible{ctx, stream}, decoded))
	var data io.ReaderAt = bytes.NewReader(decoded.memory)
	if decoded.file != nil {
		defer func() { _ = decoded.file.Close() }()
		data, o.scratch = decoded.file, decoded.file.Name()
	} else {
		o.decoded = append([]byte{}, decoded.memory...)
	}
	if err != nil {
		return nil, o.errorAt(lines+1, err)
	}
	return s.cut(ctx, o, data, decoded.size)
}

// cut divides plain text.
func (s sizes) cut(ctx context.Context, o *origin, data io.ReaderAt, size int64) ([]Chunk, error) {
	var chunks []Chunk
	for offset := int64(0); ; {
		end, err := s.border(ctx, o.format, data, offset+s.chunk, min(size, offset+s.maxChunk+1))
		if err != nil {
			return nil, o.errorAt(1, err)
		}
		chunks = append(chunks, Chunk{origin: o, offset: offset, size: end - offset})
		if end == size || end-offset > s.maxChunk {
			break
		}
		offset = end
	}
	if err := numberLines(ctx, chunks, data); err != nil {
		return nil, o.errorAt(1, err)
	}
	if last := chunks[len(chunks)-1]; last.size > s.maxChunk {
		return nil, o.errorAt(last.firstLine, fmt.Errorf("no %s record ends within 2 GB of this line, which is the limit; "+
			"check the file's format, or cut the record into parts", o.format))
	}
	return chunks, nil
}

// border returns the start of a record soon after from, or else limit.
func (s sizes) border(ctx context.Context, format Format, data io.ReaderAt, from, limit int64) (int64, error) {
	skipToRecord := formats[format].skipToRecord
	var raw, scratch []byte
	for window := s.window; from < limit && ctx.Err() == nil; window = min(2*window, s.maxWindow) {
		n := int(min(window, limit-from))
		raw = slices.Grow(raw[:0], n)[:n]
		if err := readFull(data, raw, from); err != nil {
			return 0, err
		}
		raw = text.Settled(raw)
		scratch, _ = text.Clean(append(scratch[:0], raw...))
		p := &parser{origin: &origin{}, rest: scratch}
		p.next() // its start was not seen
		if p.more() && skipToRecord(p) {
			return from + int64(text.Skip(raw, p.line)), nil
		}
		from += int64(n)
	}
	return limit, nil
}

// numberLines gives each chunk its first line, by counting all but the last in parallel.
func numberLines(ctx context.Context, chunks []Chunk, data io.ReaderAt) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range len(chunks) - 1 {
		group.Go(func() (err error) {
			chunks[i+1].firstLine, err = text.CountAll(interruptible{ctx, io.NewSectionReader(data, chunks[i].offset, chunks[i].size)})
			return err
		})
	}
	err := group.Wait()
	line := 1
	for i := range chunks {
		line += chunks[i].firstLine
		chunks[i].firstLine = line
	}
	return err
}

type interruptible struct {
	ctx context.Context
	r   io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.r.Read(p)
}

// spool holds what is written to it in memory, and past keptInMemory in a new file in dir.
type spool struct {
	dir    string
	memory []byte
	file   *os.File
	size   int64
}

func (s *spool) Write(p []byte) (int, error) {
	if err := s.write(p); err != nil {
		return 0, fmt.Errorf("cannot keep the unpacked file: %w; make room on that disk", err)
	}
	s.size += int64(len(p))
	return len(p), nil
}

func (s *spool) write(p []byte) (err error) {
	if s.file == nil {
		if s.memory = append(s.memory, p...); len(s.memory) <= keptInMemory {
			return nil
		}
		if err := os.MkdirAll(s.dir, 0o777); err != nil {
			return err
		}
		if s.file, err = os.CreateTemp(s.dir, "decoded-"); err != nil {
			return err
		}
		p, s.memory = s.memory, nil
	}
	_, err = s.file.Write(p)
	return err
}
