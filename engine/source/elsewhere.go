package source

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"sync"

	"github.com/scishell/scishell/store/text"
)

// guest is set in a process that reads chunks which another one has cut.
var guest struct {
	dir     string
	notice  func(string)
	decoded sync.Map // by the other's scratch file, what returns the path of our own
}

// Receive readies this process for chunks that were copied from another. notice stands in for that
// of their File, and dir takes decoded content where the other's scratch files cannot be seen.
func Receive(dir string, notice func(string)) { guest.dir, guest.notice = dir, notice }

// noticer returns who is told of guesses, or nil.
func (o *origin) noticer() func(string) {
	if o.notice == nil && o.guesses {
		return guest.notice
	}
	return o.notice
}

// openDecoded opens the scratch file that holds the decoded content of data.
func (o *origin) openDecoded(data io.ReaderAt) (*os.File, error) {
	file, err := os.Open(o.scratch)
	if !errors.Is(err, fs.ErrNotExist) || guest.dir == "" {
		return file, err
	}
	decode, _ := guest.decoded.LoadOrStore(o.scratch, sync.OnceValues(func() (string, error) { return decodeInto(guest.dir, data) }))
	path, err := decode.(func() (string, error))()
	if err != nil {
		guest.decoded.Delete(o.scratch)
		return nil, err
	}
	return os.Open(path)
}

func decodeInto(dir string, data io.ReaderAt) (string, error) {
	stream, err := text.Decode(io.NewSectionReader(data, 0, math.MaxInt64))
	if err != nil {
		return "", err
	}
	defer stream.Close()
	file, err := os.CreateTemp(dir, "decoded-")
	if err != nil {
		return "", err
	}
	_, err = io.Copy(file, stream)
	return file.Name(), errors.Join(err, file.Close())
}
