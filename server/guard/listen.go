package guard

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// AddressError says that an address is malformed or not on loopback, which is wrong usage.
type AddressError struct{ error }

// Listen listens on a loopback address, written HOST:PORT, :PORT or PORT. Port 0 is any free one.
// If the port is taken, the error is syscall.EADDRINUSE.
func Listen(addr string) (net.Listener, error) {
	address, err := loopbackAddress(addr)
	if err != nil {
		return nil, AddressError{err}
	}
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("cannot listen on %s: %w; --addr names another port", address, syscall.EADDRINUSE)
	}
	return listener, err
}

func loopbackAddress(addr string) (string, error) {
	whole := addr
	if !strings.Contains(addr, ":") {
		whole = ":" + addr
	}
	host, port, err := net.SplitHostPort(whole)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", fmt.Errorf("%q is not an address; write it as 127.0.0.1:8000", addr)
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	if !isLoopback(host) {
		return "", fmt.Errorf("%s is not a loopback address, and this server runs code; listen on 127.0.0.1, and reach it from elsewhere with ssh -L %s:127.0.0.1:%[2]s", host, port)
	}
	return net.JoinHostPort(host, port), nil
}

// Serve answers requests until ctx ends, which also ends their contexts. It closes the listener.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 30 * time.Second, MaxHeaderBytes: 256 << 10,
		BaseContext: func(net.Listener) context.Context { return ctx },
		ErrorLog:    log.New(io.Discard, "", 0), // clients' broken connections would garble a prompt
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		return server.Close()
	}
	return nil
}
