package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

const (
	connectLimit   = 5 * time.Second
	firstByteLimit = 10 * time.Second // for a server that has never sent anything, and so may be none
	answerLimit    = 30 * time.Second
	stallLimit     = 2 * time.Minute
)

// heardFrom has for each address an *atomic.Bool, which is set once a byte has come from it.
var heardFrom sync.Map

// dialer makes connections that wait for a server that has never answered, and for one that has, up to a limit each.
func dialer(unheard, heard time.Duration) func(context.Context, string, string) (net.Conn, error) {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := (&net.Dialer{Timeout: connectLimit}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		answered, _ := heardFrom.LoadOrStore(address, new(atomic.Bool))
		return impatient{conn, unheard, heard, answered.(*atomic.Bool)}, nil
	}
}

// impatient is a connection that fails when nothing has moved on it for long.
type impatient struct {
	net.Conn
	unheard, heard time.Duration
	answered       *atomic.Bool
}

func (c impatient) wait() {
	limit := c.unheard
	if c.answered.Load() {
		limit = c.heard
	}
	_ = c.SetDeadline(time.Now().Add(limit)) // it fails only where reading and writing will
}

func (c impatient) Read(p []byte) (int, error) {
	c.wait()
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.answered.Store(true)
	}
	return n, err
}

func (c impatient) Write(p []byte) (int, error) {
	c.wait()
	return c.Conn.Write(p)
}

var transport = sync.OnceValue(func() *http.Transport {
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: dialer(firstByteLimit, stallLimit),
		TLSHandshakeTimeout: 2 * connectLimit, ResponseHeaderTimeout: answerLimit,
		MaxIdleConnsPerHost: 16, IdleConnTimeout: time.Minute,
		DisableCompression: true, // a file must arrive as the bytes that the server has
	}
})

// unreachable reports whether no server answered, so that asking again would only take longer.
func unreachable(err error) bool {
	op, failed := errors.AsType[*net.OpError](err)
	slow, isNet := errors.AsType[net.Error](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return failed && op.Op == "dial" || isNet && slow.Timeout() || untrusted
}

// describe words the cause of a failure, without the URL that libraries put in.
func describe(err error) string {
	if worded, ok := errors.AsType[*failure](err); ok {
		return worded.text
	}
	if request, ok := errors.AsType[*url.Error](err); ok {
		err = request.Err
	}
	if unknown, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Sprintf("the server %s cannot be found (%s); check its name and the network", unknown.Name, unknown.Err)
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Sprintf("the server's certificate is not trusted (%v); if your institution signed it, name its authority's file in SSL_CERT_FILE", untrusted.Err)
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return fmt.Sprintf("no server answers at %v (%v); check the address and that the server runs", op.Addr, op.Err)
	}
	if inFile, ok := errors.AsType[*fs.PathError](err); ok {
		err = inFile.Err
	}
	switch {
	case unreachable(err):
		return "the server does not answer; check the address, or try again later"
	case errors.Is(err, io.ErrUnexpectedEOF):
		return "the content ended before it was complete; try again"
	}
	return err.Error()
}

// kept holds a connection for each way to reach a server.
type kept[K comparable, V any] struct {
	mu   sync.Mutex
	open map[K]V
}

func (k *kept[K, V]) get(key K, connect func() (V, error)) (V, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if known, ok := k.open[key]; ok {
		return known, nil
	}
	made, err := connect()
	if err == nil {
		if k.open == nil {
			k.open = map[K]V{}
		}
		k.open[key] = made
	}
	return made, err
}
