package task

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/store"
)

const (
	tailSize = 4 << 10
	maxLine  = 16 << 20 // a longer line reaches a callback in pieces
	// straggling is how long a stream is waited for once its program has ended. Only a process that
	// was handed the pipe from outside the task can still hold it then.
	straggling = 2 * time.Second
)

var chunks = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// streams takes a program's two outputs to the store. They are pipes, not files, since a program that
// opens /dev/stdout would truncate a file.
type streams struct {
	out, noise *stream
	scrubbed   *secret.Writer // standard error is a log, where `set -x` shows variables; standard output is data
	reading    sync.WaitGroup
	calling    sync.Mutex
	panicked   atomic.Pointer[any] // a callback's, to be raised again in the caller of Run
}

type stream struct {
	inlet, outlet *os.File
	ended         atomic.Bool
	writer        *store.Writer
	sink          io.Writer // the writer, or what leads to it
	tail          []byte
	tailCut       bool
	err           error
}

// openStreams calls stop if a stream cannot be stored, or a callback panics.
func (j *job) openStreams(stop context.CancelCauseFunc) (*streams, error) {
	s := &streams{out: new(stream), noise: new(stream)}
	for _, each := range []*stream{s.out, s.noise} {
		var err error
		if each.writer, err = j.store().Create(); err == nil {
			each.outlet, each.inlet, err = os.Pipe()
		}
		if err != nil {
			_, _ = s.out.inlet.Close(), s.out.outlet.Close()
			return nil, err
		}
	}
	var withheld []string
	for name, value := range j.spec.Env {
		if !mayBeWritten(name, value) {
			withheld = append(withheld, value)
		}
	}
	slices.SortFunc(withheld, func(a, b string) int { return len(b) - len(a) }) // one may be a part of another
	s.scrubbed = secret.NewWriter(s.noise.writer, withheld...)
	s.out.sink, s.noise.sink = s.out.writer, s.scrubbed
	if j.spec.MergeStderr {
		_ = s.noise.inlet.Close()
		s.noise.inlet = s.out.inlet
	}
	s.reading.Go(func() { s.read(s.out, j.encoding, j.spec.OnLine, stop) })
	s.reading.Go(func() { s.read(s.noise, j.encoding, j.spec.OnErrorLine, stop) })
	return s, nil
}

func (s *streams) read(from *stream, e encoding.Encoding, callback func(string), stop context.CancelCauseFunc) {
	defer func() {
		if value := recover(); value != nil {
			s.panicked.Store(&value)
			from.err = errors.New("a line callback failed")
		}
		if from.err != nil {
			stop(from.err)
		}
		_ = from.outlet.Close()
	}()
	if callback != nil {
		from.err = eachLine(context.Background(), from, e, func(line string) {
			s.calling.Lock()
			defer s.calling.Unlock()
			callback(line)
		})
		return
	}
	chunk := chunks.Get().(*[64 << 10]byte)
	defer chunks.Put(chunk)
	for from.err == nil {
		_, from.err = from.Read(chunk[:])
	}
	if errors.Is(from.err, io.EOF) {
		from.err = nil
	}
}

// Read stores what it reads.
func (s *stream) Read(p []byte) (int, error) {
	if s.ended.Load() {
		_ = s.outlet.SetReadDeadline(time.Now().Add(straggling))
	}
	n, err := s.outlet.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = io.EOF
	}
	if s.tail = append(s.tail, p[max(0, n-tailSize):n]...); len(s.tail) > tailSize {
		s.tail = append(s.tail[:0], s.tail[len(s.tail)-tailSize:]...)
	}
	if _, err := s.sink.Write(p[:n]); err != nil {
		return n, err
	}
	return n, err
}

// finish is for when the program has ended.
func (s *streams) finish() (stdout, stderr store.Digest, err error) {
	for _, each := range []*stream{s.out, s.noise} {
		defer each.writer.Abort()
		each.ended.Store(true)
		_ = each.outlet.SetReadDeadline(time.Now().Add(straggling)) // it fails if all has been read
	}
	s.reading.Wait()
	if value := s.panicked.Load(); value != nil {
		panic(*value)
	}
	for _, each := range []*stream{s.out, s.noise} {
		each.tailCut, each.tail = len(each.tail) == tailSize, []byte(s.scrubbed.Hide(string(each.tail)))
	}
	if err = errors.Join(s.out.err, s.noise.err, s.scrubbed.Flush()); err == nil {
		stdout, _, err = s.out.writer.Commit()
	}
	if err == nil {
		stderr, _, err = s.noise.writer.Commit()
	}
	return stdout, stderr, err
}

func (j *job) hasCallbacks() bool { return j.spec.OnLine != nil || j.spec.OnErrorLine != nil }

// replay feeds a stored stream to its callback.
func (j *job) replay(stream store.Digest, callback func(string)) error {
	if callback == nil {
		return nil
	}
	blob, err := j.store().OpenContext(j.ctx, stream)
	if err != nil {
		return err
	}
	return errors.Join(eachLine(j.ctx, io.NewSectionReader(blob, 0, blob.Size()), j.encoding, callback), blob.Close())
}

func eachLine(ctx context.Context, r io.Reader, e encoding.Encoding, callback func(string)) error {
	if e != nil {
		r = e.NewDecoder().Reader(r)
	}
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, 32<<10), 2*maxLine)
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		if len(data) >= maxLine && bytes.IndexByte(data[:maxLine], '\n') < 0 {
			return maxLine, data[:maxLine], nil
		}
		return bufio.ScanLines(data, atEOF)
	})
	for ctx.Err() == nil && lines.Scan() {
		callback(lines.Text())
	}
	return errors.Join(ctx.Err(), lines.Err())
}

// findEncoding returns nil for UTF-8.
func findEncoding(name string) (encoding.Encoding, error) {
	normal := func(name string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || unicode.IsDigit(r) {
				return unicode.ToLower(r)
			}
			return -1
		}, name)
	}
	wanted := strings.NewReplacer("cp125", "windows125", "cp", "ibmcodepage").Replace
	switch name := normal(name); name {
	case "", "utf8", "ascii", "usascii":
		return nil, nil
	case "latin1":
		return charmap.ISO8859_1, nil
	case "utf16", "utf16le":
		return utf.UTF16(utf.LittleEndian, utf.UseBOM), nil
	case "utf16be":
		return utf.UTF16(utf.BigEndian, utf.UseBOM), nil
	default:
		for _, e := range charmap.All {
			if normal(fmt.Sprint(e)) == wanted(name) {
				return e, nil
			}
		}
	}
	return nil, fmt.Errorf("the encoding %q is not known; use UTF-8, UTF-16, ISO-8859-1 to -16, windows-1250 to -1258 or KOI8-R, or pipe the output through iconv", name)
}
