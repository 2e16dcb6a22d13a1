package supervisor

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/scishell/scishell/filegroup/command"
)

// Both ends are the same executable, so what passes between them needs no version.
// A request is a header that carries two descriptors, and then strings that end in NUL.

var order = binary.NativeEndian

const (
	headerSize = 4
	resultSize = 21
)

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func writeProgram(socket *os.File, p Program, stdout, stderr *os.File) error {
	data := make([]byte, headerSize, 4096)
	put := func(fields ...string) {
		for _, field := range fields {
			data = append(append(data, field...), 0)
		}
	}
	number := strconv.Itoa
	put(p.Dir, p.Shell, number(int(flag(p.Waits))), number(len(p.Stages)))
	for _, stage := range p.Stages {
		put(stage.Path, number(len(stage.Argv)))
		put(stage.Argv...)
		put(number(len(stage.Redirects)))
		for _, r := range stage.Redirects {
			put(number(r.Descriptor), r.Path, number(r.Flags), number(r.CopyOf))
		}
	}
	put(p.Env...)
	order.PutUint32(data, uint32(len(data)-headerSize))
	conn, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var sent int
	var sendErr error
	err = conn.Write(func(fd uintptr) bool {
		sent, sendErr = syscall.SendmsgN(int(fd), data, syscall.UnixRights(int(stdout.Fd()), int(stderr.Fd())), nil, 0)
		return !errors.Is(sendErr, syscall.EAGAIN)
	})
	if err = errors.Join(err, sendErr); err == nil && sent < len(data) {
		_, err = socket.Write(data[sent:])
	}
	return err
}

func readProgram(socket *os.File) (p Program, streams []int, err error) {
	header, control := make([]byte, headerSize), make([]byte, syscall.CmsgSpace(8))
	n, controlSize := 0, 0
	for err = syscall.EINTR; errors.Is(err, syscall.EINTR); {
		n, controlSize, _, _, err = syscall.Recvmsg(socketFD, header, control, 0)
	}
	if err != nil || n < headerSize {
		return p, nil, errors.Join(err, io.EOF)
	}
	messages, err := syscall.ParseSocketControlMessage(control[:controlSize])
	if err != nil || len(messages) != 1 {
		return p, nil, errors.Join(err, io.ErrUnexpectedEOF)
	}
	if streams, err = syscall.ParseUnixRights(&messages[0]); err != nil {
		return p, nil, err
	}
	body := make([]byte, order.Uint32(header))
	if _, err := io.ReadFull(socket, body); err != nil {
		return p, nil, err
	}
	return decodeProgram(strings.Split(string(body[:len(body)-1]), "\x00")), streams, nil
}

func decodeProgram(fields []string) Program {
	take := func(n int) (taken []string) {
		taken, fields = fields[:n], fields[n:]
		return taken
	}
	text := func() string { return take(1)[0] }
	number := func() int {
		n, _ := strconv.Atoi(text())
		return n
	}
	p := Program{Dir: text(), Shell: text(), Waits: number() == 1}
	for range number() {
		stage := Stage{Path: text()}
		stage.Argv = take(number())
		for range number() {
			stage.Redirects = append(stage.Redirects, command.Redirect{Descriptor: number(), Path: text(), Flags: number(), CopyOf: number()})
		}
		p.Stages = append(p.Stages, stage)
	}
	p.Env = fields
	return p
}

func writeResult(socket *os.File, r Result, reusable bool) error {
	data := order.AppendUint32(make([]byte, 0, resultSize), uint32(r.Status))
	data = order.AppendUint64(data, uint64(r.CPU))
	data = order.AppendUint64(data, uint64(r.PeakMemory))
	_, err := socket.Write(append(data, flag(reusable)))
	return err
}

func readResult(socket *os.File) (r Result, reusable bool, err error) {
	data := make([]byte, resultSize)
	if _, err := io.ReadFull(socket, data); err != nil {
		return r, false, err
	}
	return Result{
		Status: int(order.Uint32(data)), CPU: time.Duration(order.Uint64(data[4:])), PeakMemory: int64(order.Uint64(data[12:])),
	}, data[20] == 1, nil
}
