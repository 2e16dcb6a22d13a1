// Package guard keeps strangers out of an HTTP server that runs code.
//
// The server listens on loopback, so other machines cannot reach it. A token keeps out the other
// users of this machine. The checks of Host and Origin keep out web pages, which a browser lets
// send requests to loopback, also under a name of their own that they have pointed there.
package guard

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Policy says which requests get through.
type Policy struct {
	// Token is what a request must carry: as a Bearer token, as the password of Basic
	// authentication, or as ?token= in a link. If it is empty, no request gets through unless NoAuth is set.
	Token string
	// NoAuth lets requests in without a token. Host and Origin are still checked.
	NoAuth bool
	// Origins are other sites, such as https://lab.example, whose pages may call the server.
	Origins []string
	// Refuse answers a request that does not get through. Nil answers in plain text.
	Refuse func(w http.ResponseWriter, r *http.Request, status int, reason string)
}

// NewToken returns a token that cannot be guessed.
func NewToken() string { return strings.ToLower(rand.Text()) }

// Wrap returns a handler that passes to next only the requests that the policy allows.
func (p Policy) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin := r.Header.Get("Origin")
		invited := origin != "" && slices.Contains(p.Origins, origin)
		if invited {
			w.Header().Set("Access-Control-Allow-Origin", origin)
			w.Header().Add("Vary", "Origin")
		}
		switch {
		case !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			p.refuse(w, r, http.StatusForbidden, fmt.Sprintf("this server does not answer to the host %q; use localhost or 127.0.0.1", r.Host))
		case !invited && isForeign(r):
			p.refuse(w, r, http.StatusForbidden, "this server does not answer the pages of other sites")
		case invited && r.Method == http.MethodOptions: // a browser's question, which never carries a token
			w.Header().Set("Access-Control-Allow-Methods", "GET, POST, PUT, DELETE")
			w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type")
			w.WriteHeader(http.StatusNoContent)
		case p.NoAuth || p.admits(w, r):
			next.ServeHTTP(w, r)
		default:
			w.Header().Set("WWW-Authenticate", `Bearer realm="scishell"`)
			if r.Header.Get("Sec-Fetch-Site") == "" { // a browser would ask for a password, where the link is wanted
				w.Header().Add("WWW-Authenticate", `Basic realm="scishell"`)
			}
			p.refuse(w, r, http.StatusUnauthorized,
				"the token is missing or wrong; open the link that the server printed, or send the header Authorization: Bearer TOKEN")
		}
	})
}

func (p Policy) refuse(w http.ResponseWriter, r *http.Request, status int, reason string) {
	if p.Refuse != nil {
		p.Refuse(w, r, status, reason)
		return
	}
	http.Error(w, reason, status)
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// isForeign reports whether a page of another origin sent r. Following a link from there is allowed.
func isForeign(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		own := "http://" + r.Host
		if r.TLS != nil {
			own = "https://" + r.Host
		}
		return !strings.EqualFold(origin, own)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document"
}

// admits checks the token. A link also earns a cookie, with which a browser loads the rest of the page.
// Browsers send a cookie to every port of a host, so it is not the token, and is good for reading only.
func (p Policy) admits(w http.ResponseWriter, r *http.Request) bool {
	if p.Token == "" {
		return false
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return same(strings.TrimSpace(token), p.Token)
	}
	if _, password, ok := r.BasicAuth(); ok {
		return same(password, p.Token)
	}
	_, port, _ := net.SplitHostPort(r.Host)
	cookie := &http.Cookie{Name: "scishell-" + port, Value: p.readingKey(), Path: "/", HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteLaxMode}
	if query := r.URL.Query(); query.Has("token") {
		if !same(query.Get("token"), p.Token) {
			return false
		}
		http.SetCookie(w, cookie)
		return true
	}
	sent, err := r.Cookie(cookie.Name)
	return err == nil && same(sent.Value, cookie.Value) && (r.Method == http.MethodGet || r.Method == http.MethodHead)
}

func (p Policy) readingKey() string {
	mac := hmac.New(sha256.New, []byte(p.Token))
	mac.Write([]byte("reading"))
	return hex.EncodeToString(mac.Sum(nil))
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }
