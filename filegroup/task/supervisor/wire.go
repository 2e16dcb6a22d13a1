package supervisor

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"time"
)

// Both ends are the same executable, so what passes between them needs no version.
// A request is a header that carries two descriptors, and then strings that end in NUL.

var order = binary.NativeEndian

const (
	headerSize = 9
	resultSize = 25
)

func flag(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func writeProgram(socket *os.File, p Program, stdout, stderr *os.File) error {
	data := make([]byte, headerSize, 4096)
	for _, list := range [][]string{{p.Path, p.Dir}, p.Argv, p.Env} {
		for _, s := range list {
			data = append(append(data, s...), 0)
		}
	}
	order.PutUint32(data, uint32(len(data)-headerSize))
	order.PutUint32(data[4:], uint32(len(p.Argv)))
	data[8] = flag(p.Waits)
	conn, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var sent int
	var sendErr error
	err = conn.Write(func(fd uintptr) bool {
		sent, sendErr = syscall.SendmsgN(int(fd), data, syscall.UnixRights(int(stdout.Fd()), int(stderr.Fd())), nil, 0)
		return sendErr != syscall.EAGAIN
	})
	if err = errors.Join(err, sendErr); err == nil && sent < len(data) {
		_, err = socket.Write(data[sent:])
	}
	return err
}

func readProgram(socket *os.File) (p Program, streams []int, err error) {
	header, control := make([]byte, headerSize), make([]byte, syscall.CmsgSpace(8))
	n, controlSize := 0, 0
	for err = syscall.EINTR; err == syscall.EINTR; {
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
	all, arguments := strings.Split(string(body[:len(body)-1]), "\x00"), order.Uint32(header[4:])
	return Program{all[0], all[1], all[2 : 2+arguments], all[2+arguments:], header[8] == 1}, streams, nil
}

func writeResult(socket *os.File, r Result, reusable bool) error {
	data := order.AppendUint32(make([]byte, 0, resultSize), uint32(r.Status))
	data = order.AppendUint32(data, uint32(r.NotStarted))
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
		Status: syscall.WaitStatus(order.Uint32(data)), NotStarted: syscall.Errno(order.Uint32(data[4:])),
		CPU: time.Duration(order.Uint64(data[8:])), PeakMemory: int64(order.Uint64(data[16:])),
	}, data[24] == 1, nil
}
