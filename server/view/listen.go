package view

import (
	"context"
	"errors"
	"fmt"
	"html"
	"net"
	"net/http"
	"net/url"
	"strings"
	"syscall"

	"github.com/scishell/scishell/frontend"
	"github.com/scishell/scishell/server/guard"
)

// The usual port, and how many after it are tried when it is taken.
const usualPort, sparePorts = 8000, 20

// Server is a viewer that listens for a browser.
type Server struct {
	// Link opens the viewer, and holds the token.
	Link     string
	viewer   *Viewer
	listener net.Listener
	policy   guard.Policy
}

// Listen starts listening on a loopback address. Without one it takes the first free port from 8000
// on, and without a token it makes one up.
func Listen(config Config, addr, token string) (*Server, error) {
	viewer, err := New(config)
	if err != nil {
		return nil, err
	}
	listener, err := listen(addr)
	if err != nil {
		return nil, err
	}
	if token == "" {
		token = guard.NewToken()
	}
	link := fmt.Sprintf("http://%s/?token=%s", listener.Addr(), url.QueryEscape(token))
	return &Server{link, viewer, listener, guard.Policy{Token: token, Refuse: refuse}}, nil
}

func listen(addr string) (net.Listener, error) {
	if addr != "" {
		return guard.Listen(addr)
	}
	for port := usualPort; port < usualPort+sparePorts; port++ {
		if listener, err := guard.Listen(fmt.Sprint(port)); !errors.Is(err, syscall.EADDRINUSE) {
			return listener, err
		}
	}
	return guard.Listen("0")
}

// Serve answers until ctx ends, and then closes the viewer.
func (s *Server) Serve(ctx context.Context) error {
	err := guard.Serve(ctx, s.listener, s.policy.Wrap(s.viewer))
	return errors.Join(err, s.viewer.Close(context.WithoutCancel(ctx)))
}

const refusalPage = `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><title>scishell</title>
<body style="font: 14px/1.6 system-ui, sans-serif; max-width: 32em; margin: 26vh auto; padding: 0 1em; text-align: center">
<div style="width: 48px; margin: auto">%s</div>
<h1 style="font-size: 17px">This viewer is private</h1><p style="opacity: .7">%s</p>`

func refuse(w http.ResponseWriter, r *http.Request, status int, reason string) {
	if strings.HasPrefix(r.URL.Path, "/api/") {
		writeError(w, failure{status, errors.New(reason)})
		return
	}
	if status == http.StatusUnauthorized {
		reason = "It can run code, so it opens only by the link with a token that scishell printed when the viewer started."
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, refusalPage, frontend.Icon, html.EscapeString(reason))
}
