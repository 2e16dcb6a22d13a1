package document

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/scishell/scishell/engine/source"
)

const (
	windowSize  = 1 << 20
	recordLimit = 1 << 30
)

// stage is where in a file a reader stands.
type stage int

const (
	outside    stage = iota // between values
	arrayStart              // after the bracket that opens an array of records
	inArray                 // after one of its records
)

// position is a place from which reading can go on.
type position struct {
	offset int64
	line   int
	stage  stage
}

// Records reads the records of a JSON text in UTF-8: its values one after another, with the
// elements of an array in place of the array.
type Records struct {
	// Line is where the last record started, and EndLine where it ended.
	Line, EndLine int

	name   string
	from   io.Reader
	window int
	ended  bool
	parser parser
	base   int64 // the offset of the parser's text
	stage  stage
}

// NewRecords returns a reader of content. The name is for messages.
func NewRecords(name string, content io.Reader) *Records {
	return recordsAt(name, content, position{line: 1})
}

func recordsAt(name string, content io.Reader, at position) *Records {
	return &Records{name: name, from: content, window: windowSize, parser: parser{line: at.line}, base: at.offset, stage: at.stage}
}

func (r *Records) position() position {
	return position{r.base + int64(r.parser.at), r.parser.line, r.stage}
}

// Next returns the next record, or io.EOF. A value that is no object becomes one with the key "value".
func (r *Records) Next(ctx context.Context) (Object, error) {
	for p := &r.parser; ; {
		at, line, stage := p.at, p.line, r.stage
		value, err := r.parse()
		if record, is := value.(Object); err == nil && is {
			return record, nil
		} else if err == nil {
			return Object{{"value", value}}, nil
		}
		if cut := err == errEnded || err == io.EOF; cut && !r.ended {
			p.at, p.line, r.stage = at, line, stage
			if err = r.fill(ctx); err == nil {
				continue
			}
		}
		if err == io.EOF || ctx.Err() != nil {
			return nil, err
		} else if err == errEnded {
			return nil, r.Fail(err)
		}
		return nil, &source.Error{Name: r.name, Line: p.line, Err: err}
	}
}

// Fail returns an error about the last record.
func (r *Records) Fail(err error) error { return &source.Error{Name: r.name, Line: r.Line, Err: err} }

// RequireUTF8 fails if any text so far had to be taken as Windows-1252.
func (r *Records) RequireUTF8() error {
	if line := r.parser.notUTF8; line > 0 {
		return &source.Error{Name: r.name, Line: line, Err: errors.New("the text is not UTF-8; convert it with iconv")}
	}
	return nil
}

func (r *Records) parse() (any, error) {
	for p := &r.parser; ; {
		if r.stage != outside {
			if done, err := p.between(']', r.stage == arrayStart); err != nil {
				return nil, err
			} else if done {
				r.stage = outside
				continue
			}
			r.stage = inArray
		}
		c, more := p.next()
		switch r.Line = p.line; {
		case r.stage == outside && !more:
			return nil, io.EOF
		case r.stage == outside && c == '[':
			p.at, r.stage = p.at+1, arrayStart
			continue
		case r.stage == outside && c != '{':
			return nil, p.unexpected("an object or an array")
		}
		value, err := p.value(0)
		r.EndLine = p.line
		return value, err
	}
}

// fill reads more text after that which has not been parsed, at least as much again.
func (r *Records) fill(ctx context.Context) error {
	p := &r.parser
	rest := p.text[p.at:]
	if len(rest) >= recordLimit {
		return errors.New("a record is larger than 1 GB, which is the limit; write the file with a record on each line")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	more := max(r.window, len(rest))
	buffer := slices.Grow([]byte(rest), more)
	n, err := 0, error(nil)
	for n < more && err == nil {
		var read int
		read, err = r.from.Read(buffer[len(rest)+n : len(rest)+more])
		n += read
	}
	if r.ended = err == io.EOF; err != nil && !r.ended {
		return err
	}
	r.base += int64(p.at)
	p.text, p.at = string(buffer[:len(rest)+n]), 0
	return nil
}
