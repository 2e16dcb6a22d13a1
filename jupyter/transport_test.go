package jupyter

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-zeromq/zmq4"
)

// startKernel returns the socket file of the shell port of a kernel that has the given key.
func startKernel(t *testing.T, key string) string {
	t.Chdir(t.TempDir()) // a socket's path must be short
	file, _ := json.Marshal(connectionFile{"ipc", "kernel", 1, 2, 3, 4, 5, "hmac-sha256", key})
	if err := os.WriteFile("connection.json", file, 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- Serve(ctx, Config{ConnectionFile: "connection.json"}) }()
	t.Cleanup(func() {
		cancel()
		err := <-ended
		if left, _ := filepath.Glob("kernel-*"); err != nil || left != nil {
			t.Errorf("the kernel left %v: %v", left, err)
		}
	})
	return "kernel-1"
}

func TestAMalformedClientIsCutOffAndTheKernelGoesOn(t *testing.T) {
	c := codec{key: []byte("key")}
	shell := startKernel(t, "key")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	client := zmq4.NewDealer(ctx, zmq4.WithDialerRetry(10*time.Millisecond), zmq4.WithDialerMaxRetries(-1))
	defer func() { _ = client.Close() }()
	if err := client.Dial("ipc://" + shell); err != nil {
		t.Fatal(err)
	}

	header := func(flags byte, length uint64) string {
		return string(binary.BigEndian.AppendUint64([]byte{flags | flagLong}, length))
	}
	greeting := "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL" + strings.Repeat("\x00", 48)
	handshake := func(properties string) string {
		return greeting + header(4, uint64(len(readyCommand+properties))) + readyCommand + properties
	}
	dealer := handshake("\x0bSocket-Type\x00\x00\x00\x06DEALER")
	for name, sent := range map[string]string{
		"a huge handshake":     greeting + header(4, 1<<62),
		"a property cut short": handshake("\x0bSocket-Type"),
		"an unknown socket":    handshake("\x0bSocket-Type\x00\x00\x00\x03ODD"),
		"a huge frame":         dealer + header(0, 1<<62),
		"a byte too many":      dealer + header(flagMore, 1) + "x" + header(0, mostBytes),
		"endless frames":       dealer + strings.Repeat(header(flagMore, 0), mostFrames),
	} {
		conn, err := net.Dial("unix", shell)
		if err != nil {
			t.Fatal(err)
		}
		_, err = io.WriteString(conn, sent)
		if err = errors.Join(err, conn.SetDeadline(time.Now().Add(time.Minute))); err == nil {
			_, err = io.ReadAll(conn) // until the kernel hangs up
		}
		if err := errors.Join(err, conn.Close()); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}

	frames := c.encode(nil, request{header: []byte("{}")}, "kernel_info_request", object{})
	room := mostBytes
	for _, frame := range frames {
		room -= len(frame)
	}
	if err := client.Send(zmq4.NewMsgFrom(append(frames, make([]byte, room))...)); err != nil {
		t.Fatal(err)
	}
	reply, err := client.Recv()
	if r, err2 := c.decode(reply.Frames); err != nil || r.kind != "kernel_info_reply" {
		t.Errorf("a message of the greatest size got %q: %v, %v", r.kind, err, err2)
	}
}
