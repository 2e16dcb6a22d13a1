package text

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// compressionOf names the compression that a file starts with, if any.
func compressionOf(head []byte) string {
	const zstdFrame, zstdSkippable = 0xfd2fb528, 0x184d2a50
	switch {
	case bytes.HasPrefix(head, []byte{0x1f, 0x8b}):
		return "gzip"
	case len(head) < 4:
		return ""
	case binary.LittleEndian.Uint32(head) == zstdFrame, binary.LittleEndian.Uint32(head)&^15 == zstdSkippable:
		return "zstd"
	case string(head[:3]) == "BZh" && '1' <= head[3] && head[3] <= '9':
		// Text could start so too, but not go on with the mark of a block or of the end.
		next := head[4:min(len(head), 10)]
		if bytes.HasPrefix([]byte("1AY&SY"), next) || bytes.HasPrefix([]byte("\x17\x72\x45\x38\x50\x90"), next) {
			return "bzip2"
		}
	}
	return ""
}

func (s *Stream) decompress(name string, in *bufio.Reader) error {
	var r io.Reader
	switch name {
	case "gzip":
		r = &gzipMembers{in: in}
	case "bzip2":
		r = bzip2.NewReader(in)
	default:
		// The largest window that `zstd --long` can choose.
		d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1<<31))
		if err != nil {
			return err
		}
		r, s.closers = d, append(s.closers, d.Close)
	}
	s.Reader = explaining{r, name}
	return nil
}

// explaining puts a decompressor's errors into words for users.
type explaining struct {
	r    io.Reader
	name string
}

// explained is an error that has its cause and remedy already.
type explained string

func (e explained) Error() string { return string(e) }

func (e explaining) Read(p []byte) (int, error) {
	n, err := e.r.Read(p)
	switch {
	case err == nil, err == io.EOF, errors.As(err, new(explained)), errors.As(err, new(*fs.PathError)):
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = explained(fmt.Sprintf("the %s data is truncated; download or copy the file again", e.name))
	default:
		err = explained(fmt.Sprintf("the %s data is damaged (%v); download or copy the file again", e.name, err))
	}
	return n, err
}

// gzipMembers reads joined gzip files one by one, in order to see whether BGZF ends as it must.
// Cut between two of its blocks, it would otherwise pass for a whole file.
type gzipMembers struct {
	in        *bufio.Reader
	member    gzip.Reader
	open      bool
	needsMark bool // the latest member is a BGZF block with data
	bgzf      bool
}

const errNoEndMarker = explained("the BGZF end marker is missing, so the file is probably truncated; " +
	"download or copy it again, or if it is known to be whole, recompress it with `zcat | bgzip`")

func (g *gzipMembers) Read(p []byte) (int, error) {
	for {
		if !g.open {
			if err := g.next(); err != nil {
				return 0, err
			}
		}
		n, err := g.member.Read(p)
		g.needsMark = g.needsMark || g.bgzf && n > 0
		if err == io.EOF {
			g.open, err = false, nil
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

func (g *gzipMembers) next() error {
	// Tapes and some transfers pad a file with zeros.
	first, err := g.in.ReadByte()
	padded := false
	for ; err == nil && first == 0; padded = true {
		first, err = g.in.ReadByte()
	}
	switch {
	case err == io.EOF && g.needsMark:
		return errNoEndMarker
	case err != nil:
		return err
	case padded || first != 0x1f:
		return explained("other data follows the gzip data; unpack the parts before joining them, or download the file again")
	}
	if err := g.in.UnreadByte(); err != nil {
		return err
	}
	if err := g.member.Reset(g.in); err == io.EOF {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	g.member.Multistream(false)
	if g.bgzf = bytes.HasPrefix(g.member.Extra, []byte("BC\x02\x00")); g.needsMark && !g.bgzf {
		return errNoEndMarker
	}
	g.open, g.needsMark = true, false
	return nil
}
