package block

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
)

// Compression chooses between size and speed. Decoding need not know which was used.
type Compression byte

const (
	verbatim Compression = iota
	// Compact uses zstd, for blocks that are kept.
	Compact
	// Fast uses s2, for blocks that are soon read back.
	Fast
	// huffman is what Compact uses for noisy numbers, where zstd would look for repeats in vain.
	huffman
)

const (
	// A stream is compressed in sections, so that each column gets an entropy code of its own.
	// Columns shorter than minSection share one.
	minSection = 1 << 10
	maxSection = 1 << 20
	// Shorter sections are not worth compressing.
	minCompressed = 128
)

var zstdEncoder = sync.OnceValue(func() *zstd.Encoder {
	return must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
		zstd.WithWindowSize(maxSection), zstd.WithAllLitEntropyCompression(true), zstd.WithSingleSegment(true)))
})

var zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
	return must(zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true),
		zstd.WithDecoderMaxMemory(maxSection)))
})

// must is for constructors that fail only on wrong options.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// stream collects the bytes of columns and remembers where sections should end.
type stream struct {
	bytes []byte
	ends  []int
}

func (s *stream) reset() { s.bytes, s.ends = s.bytes[:0], s.ends[:0] }

// extend adds n bytes of any value and returns them.
func (s *stream) extend(n int) []byte {
	at := len(s.bytes)
	s.bytes = slices.Grow(s.bytes, n)[:at+n]
	return s.bytes[at:]
}

func (s *stream) uvarint(n uint64) { s.bytes = binary.AppendUvarint(s.bytes, n) }

func (s *stream) endColumn() {
	start := 0
	if len(s.ends) > 0 {
		start = s.ends[len(s.ends)-1]
	}
	if len(s.bytes)-start >= minSection {
		s.ends = append(s.ends, len(s.bytes))
	}
}

// appendSections compresses the stream onto out.
func (e *encoder) appendSections(out []byte, s *stream, how Compression) []byte {
	start := 0
	for _, end := range append(s.ends, len(s.bytes)) {
		for section := range slices.Chunk(s.bytes[start:end], maxSection) {
			method, stored := e.compress(section, how, s == &e.numbers)
			out = append(out, byte(method))
			out = binary.AppendUvarint(out, uint64(len(section)))
			out = binary.AppendUvarint(out, uint64(len(stored)))
			out = append(out, stored...)
		}
		start = end
	}
	return out
}

func (e *encoder) compress(section []byte, how Compression, numbers bool) (Compression, []byte) {
	if len(section) < minCompressed {
		return verbatim, section
	}
	if how != Fast && numbers && len(section) <= huff0.BlockSizeMax && isNoisy(section) {
		e.huffman.Reuse = huff0.ReusePolicyNone
		if stored, _, err := huff0.Compress4X(section, &e.huffman); err == nil && len(stored) < len(section) {
			return huffman, stored
		}
		return verbatim, section
	}
	if how == Fast {
		e.compressed = s2.Encode(e.compressed[:cap(e.compressed)], section)
	} else {
		how, e.compressed = Compact, zstdEncoder().EncodeAll(section, e.compressed[:0])
	}
	if len(e.compressed) >= len(section) {
		return verbatim, section
	}
	return how, e.compressed
}

// isNoisy reports whether a sample of the section shows no long stretches of one byte.
func isNoisy(section []byte) bool {
	const samples = 64
	even := 0
	for at := 0; at+5 <= len(section); at += len(section) / samples {
		if binary.LittleEndian.Uint32(section[at:]) == binary.LittleEndian.Uint32(section[at+1:]) {
			even++
		}
	}
	return even < samples/4
}

// readSections fills out with the next sections of in.
func (d *decoder) readSections(out []byte, in *cursor) {
	for len(out) > 0 {
		method := Compression(in.byte())
		n := in.count(min(len(out), maxSection))
		if !d.decompress(out[:n:n], in.take(in.count(maxSection)), method) {
			damaged("a section does not decompress")
		}
		out = out[n:]
	}
}

func (d *decoder) decompress(out, stored []byte, method Compression) bool {
	section, err := stored, error(nil)
	switch method {
	case verbatim:
	case Compact:
		section, err = zstdDecoder().DecodeAll(stored, out[:0])
	case Fast:
		if n, err := s2.DecodedLen(stored); err != nil || n != len(out) {
			return false
		}
		section, err = s2.Decode(out, stored)
	case huffman:
		if d.huffman, stored, err = huff0.ReadTable(stored, d.huffman); err != nil {
			return false
		}
		section, err = d.huffman.Decoder().Decompress4X(out[:0], stored)
	default:
		return false
	}
	copy(out, section) // free when it was decoded in place
	return err == nil && len(section) == len(out)
}
