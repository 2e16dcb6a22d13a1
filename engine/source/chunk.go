package source

import (
	"context"
	"io"

	"github.com/scishell/scishell/store/text"
)

// What follows lets a reader outside this package parse chunks of [Lines] itself.

// Text returns the chunk as UTF-8 with LF endings, in the buffer if that has room.
func (c Chunk) Text(ctx context.Context, data io.ReaderAt, buffer []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	content, err := c.load(data, buffer)
	if err != nil {
		return nil, c.origin.errorAt(c.firstLine, err)
	}
	content, odd := text.Clean(content)
	p := &parser{origin: c.origin, line: c.firstLine - 1}
	if odd.NUL > 0 {
		return nil, p.failAt(p.line+odd.NUL, "the line holds a NUL byte, so the file is binary, damaged, "+
			"or joined from parts of different encodings; make it again as plain text")
	}
	if odd.NotUTF8 > 0 {
		err = p.guess(p.line+odd.NotUTF8, "the text is not UTF-8", "it is read as Windows-1252",
			"convert it, as with `iconv -f WINDOWS-1252 -t UTF-8`, naming its real encoding")
	}
	return content, err
}

// Cut divides the chunk before one of its lines.
func (c Chunk) Cut(data io.ReaderAt, line int) (head, tail Chunk, err error) {
	content, err := c.load(data, nil)
	if err != nil {
		return head, tail, c.origin.errorAt(c.firstLine, err)
	}
	at := int64(text.Skip(content, line-c.firstLine))
	return Chunk{c.origin, c.offset, at, c.firstLine}, Chunk{c.origin, c.offset + at, c.size - at, line}, nil
}

// Join returns the chunk together with the one that follows it.
func (c Chunk) Join(next Chunk) Chunk {
	c.size += next.size
	return c
}
