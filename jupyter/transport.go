package jupyter

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"sync"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/transport"

	"github.com/scishell/scishell/internal/size"
)

// zmq4 believes a client before any signature is checked: it allocates the size that a frame claims,
// panics on a malformed handshake, and admits nobody else while one is unfinished. So it listens
// through a transport that hands it only whole messages within these limits.
const (
	mostBytes     = 16 << 20 // in a message
	mostFrames    = 1024
	handshakeTime = 5 * time.Second
)

// What is needed of ZeroMQ's wire format, https://rfc.zeromq.org/spec/23/.
const (
	greetingSize = 64
	flagMore     = 1
	flagLong     = 2
	readyCommand = "\x05READY"
)

// screened follows the name of each of Jupyter's transports in that of its stand-in.
const screened = "+screened"

var logger = log.New(os.Stderr, "scishell: ", 0)

var registerTransports = sync.OnceValue(func() error {
	return errors.Join(
		zmq4.RegisterTransport("tcp"+screened, screenedTransport{transport.New("tcp")}),
		zmq4.RegisterTransport("ipc"+screened, screenedTransport{transport.New("unix")}))
})

type screenedTransport struct{ transport.Transport }

func (t screenedTransport) Listen(ctx context.Context, address string) (net.Listener, error) {
	listener, err := t.Transport.Listen(ctx, address)
	if err != nil {
		return nil, err
	}
	return screenedListener{listener}, nil
}

type screenedListener struct{ net.Listener }

func (l screenedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Now().Add(handshakeTime)) // it fails only for a client that has left
	return &screenedConn{Conn: conn}, nil
}

type screenedConn struct {
	net.Conn
	passed         bytes.Buffer
	greeted, ready bool
}

// Read closes the connection at the first fault, which zmq4 takes as a client's leaving.
func (c *screenedConn) Read(p []byte) (int, error) {
	if c.passed.Len() == 0 {
		c.passed = bytes.Buffer{} // an idle client holds no memory
		if err := c.fill(); err != nil {
			if !errors.Is(err, io.EOF) && !errors.As(err, new(net.Error)) {
				logger.Println("a client was cut off, as", err)
			}
			c.passed.Reset()
			_ = c.Close() // it may be closed already
			return 0, io.EOF
		}
	}
	return c.passed.Read(p)
}

// fill takes in the greeting, or else one message.
func (c *screenedConn) fill() error {
	if !c.greeted {
		c.greeted = true
		_, err := c.take(greetingSize)
		return err
	}
	room := uint64(mostBytes)
	for range mostFrames {
		header, err := c.take(2)
		if err != nil {
			return err
		}
		flags, length := header[0], uint64(header[1])
		if flags&flagLong != 0 {
			if _, err := c.take(7); err != nil {
				return err
			}
			length = binary.BigEndian.Uint64(c.passed.Bytes()[c.passed.Len()-8:])
		}
		if length > room {
			return fmt.Errorf("its message is larger than %s", size.Format(mostBytes))
		}
		body, err := c.take(int(length))
		switch room -= length; {
		case err != nil:
			return err
		case !c.ready && !validHandshake(body):
			return errors.New("its handshake is malformed")
		case !c.ready:
			c.ready = true
			if err := c.SetDeadline(time.Time{}); err != nil {
				return err
			}
		}
		if flags&flagMore == 0 {
			return nil
		}
	}
	return fmt.Errorf("its message has more than %d frames", mostFrames)
}

// take returns the next n bytes. Memory grows only as they arrive.
func (c *screenedConn) take(n int) ([]byte, error) {
	if _, err := io.CopyN(&c.passed, c.Conn, int64(n)); err != nil {
		return nil, err
	}
	return c.passed.Bytes()[c.passed.Len()-n:], nil
}

// validHandshake does with a client's first frame what zmq4 will, but survives a panic.
func validHandshake(frame []byte) (valid bool) {
	defer func() { _ = recover() }()
	properties, isReady := bytes.CutPrefix(frame, []byte(readyCommand))
	metadata := zmq4.Metadata{}
	if !isReady || metadata.UnmarshalZMTP(properties) != nil {
		return false
	}
	peer := zmq4.SocketType(metadata["Socket-Type"])
	return peer.IsCompatible(zmq4.Router) || peer.IsCompatible(zmq4.Pub)
}
