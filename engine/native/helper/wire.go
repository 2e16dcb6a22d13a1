package helper

import (
	"encoding/binary"
	"encoding/json"
	"io"

	"github.com/scishell/scishell/engine/native/layout"
	"github.com/scishell/scishell/engine/native/opencl"
)

// Both ends are the same executable, so what passes between them needs no version.

// Program is the code that a helper loads: one of a shared library and an OpenCL program.
type Program struct {
	Library []byte
	Folders []string // in which to look for the libraries that it needs
	OpenCL  *opencl.Source
}

// request is one of its fields. A message without content asks to run the batch in shared memory.
type request struct {
	Load    *Program `json:",omitempty"`
	Bind    *binding `json:",omitempty"`
	Binary  bool     `json:",omitempty"`
	Devices bool     `json:",omitempty"`
}

type binding struct {
	Name      string
	Signature layout.Signature
}

// reply answers a request. A message without content says that a batch went well.
type reply struct {
	Error   string          `json:",omitempty"`
	Address uintptr         `json:",omitempty"` // of the shared memory
	About   string          `json:",omitempty"`
	Entry   int64           `json:",omitempty"`
	Binary  []byte          `json:",omitempty"`
	Devices []opencl.Device `json:",omitempty"`
}

// send writes a message, which has no content if value is nil.
func send[T any](w io.Writer, value *T) (err error) {
	var content []byte
	if value != nil {
		if content, err = json.Marshal(value); err != nil {
			return err
		}
	}
	_, err = w.Write(append(binary.LittleEndian.AppendUint32(nil, uint32(len(content))), content...))
	return err
}

func receive[T any](r io.Reader) (*T, error) {
	var length [4]byte
	if _, err := io.ReadFull(r, length[:]); err != nil || length == [4]byte{} {
		return nil, err
	}
	content, value := make([]byte, binary.LittleEndian.Uint32(length[:])), new(T)
	if _, err := io.ReadFull(r, content); err != nil {
		return nil, err
	}
	return value, json.Unmarshal(content, value)
}
