package jupyter

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/go-zeromq/zmq4"
)

// connectionFile is where Jupyter tells a kernel to listen, and the key that signs all messages.
type connectionFile struct {
	Transport string `json:"transport"`
	IP        string `json:"ip"`
	Shell     int    `json:"shell_port"`
	Control   int    `json:"control_port"`
	Stdin     int    `json:"stdin_port"`
	IOPub     int    `json:"iopub_port"`
	Heartbeat int    `json:"hb_port"`
	Scheme    string `json:"signature_scheme"`
	Key       string `json:"key"`
}

func readConnectionFile(path string) (f connectionFile, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return f, err
	}
	switch err = json.Unmarshal(data, &f); {
	case err != nil:
	case f.Transport != "tcp" && f.Transport != "ipc":
		err = fmt.Errorf("its transport is %q, and must be tcp or ipc", f.Transport)
	case f.IP == "" || min(f.Shell, f.Control, f.Stdin, f.IOPub, f.Heartbeat) <= 0:
		err = errors.New("it lacks the address or one of the five ports")
	case f.Key == "":
		err = errors.New("it has no key, so anyone could run code as you; leave Jupyter's Session.key at its default")
	case f.Scheme != "hmac-sha256":
		err = fmt.Errorf("its signature scheme is %q, and must be hmac-sha256", f.Scheme)
	}
	if err != nil {
		return f, fmt.Errorf("cannot use %s as a Jupyter connection file: %w", path, err)
	}
	return f, nil
}

func (f connectionFile) endpoint(port int) string {
	if f.Transport == "ipc" {
		return fmt.Sprintf("ipc%s://%s-%d", screened, f.IP, port)
	}
	return "tcp" + screened + "://" + net.JoinHostPort(f.IP, strconv.Itoa(port))
}

// connection is the kernel's five sockets.
type connection struct {
	codec
	shell, control, stdin, iopub, heartbeat zmq4.Socket
}

func connect(f connectionFile) (*connection, error) {
	if err := registerTransports(); err != nil {
		return nil, err
	}
	// The sockets outlive the command's context, so that an interrupted cell is still answered.
	ctx, logged := context.Background(), zmq4.WithLogger(logger)
	c := &connection{
		codec: codec{key: []byte(f.Key), session: rand.Text()},
		shell: zmq4.NewRouter(ctx, logged), control: zmq4.NewRouter(ctx, logged), stdin: zmq4.NewRouter(ctx, logged),
		iopub: zmq4.NewPub(ctx, logged), heartbeat: zmq4.NewRouter(ctx, logged),
	}
	for socket, port := range map[zmq4.Socket]int{c.shell: f.Shell, c.control: f.Control, c.stdin: f.Stdin, c.iopub: f.IOPub, c.heartbeat: f.Heartbeat} {
		if err := socket.Listen(f.endpoint(port)); err != nil {
			c.close()
			return nil, fmt.Errorf("cannot listen where Jupyter asks: %w", cmp.Or(errors.Unwrap(err), err))
		}
	}
	go func() {
		for ping, err := c.heartbeat.Recv(); err == nil; ping, err = c.heartbeat.Recv() {
			_ = c.heartbeat.Send(ping) // a client that has left needs no answer
		}
	}()
	return c, nil
}

func (c *connection) close() {
	for _, socket := range []zmq4.Socket{c.shell, c.control, c.stdin, c.iopub, c.heartbeat} {
		_ = socket.Close() // it fails only for clients that have left
	}
}

// receive passes on a socket's requests until it is closed.
func (c *connection) receive(socket zmq4.Socket, handle func(request)) {
	for message, err := socket.Recv(); err == nil; message, err = socket.Recv() {
		if r, err := c.decode(message.Frames); err != nil {
			logger.Println("a message was ignored, as", err)
		} else {
			handle(r)
		}
	}
}

func (c *connection) send(socket zmq4.Socket, frames [][]byte) {
	if err := socket.SendMulti(zmq4.NewMsgFrom(frames...)); err != nil {
		logger.Println("a message was not sent:", err)
	}
}

// publish tells all clients of something that came of a request.
func (c *connection) publish(parent request, kind string, content object) {
	c.send(c.iopub, c.encode([][]byte{[]byte(kind)}, parent, kind, content))
}
