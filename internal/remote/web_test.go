package remote

import (
	"errors"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/scishell/scishell/internal/testenv/servers"
)

func TestWeb(t *testing.T) {
	content := strings.Repeat("0123456789", 1000)
	// cut breaks off the first answer, and gives the rest as a version with the second tag.
	cut := func(first, second string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("Range") != "" {
				w.Header().Set("ETag", second)
				http.ServeContent(w, r, "", time.Time{}, strings.NewReader(content))
				return
			}
			w.Header().Set("ETag", first)
			w.Header().Set("Content-Length", "10000")
			_, _ = io.WriteString(w, content[:4321])
		}
	}
	mux := http.NewServeMux()
	mux.Handle("/resumed", cut(`"1"`, `"1"`))
	mux.Handle("/replaced", cut(`"1"`, `"2"`))
	mux.Handle("/short", cut("", ""))
	mux.Handle("/moved", http.RedirectHandler("/resumed", http.StatusFound))
	mux.HandleFunc("/login/", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "\n<!DOCTYPE html><p>") })
	mux.HandleFunc("/private", func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "right" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	server := httptest.NewServer(mux)
	defer server.Close()
	host := server.Listener.Addr().String()

	wantContent(t, server.URL+"/resumed", content)
	wantContent(t, server.URL+"/moved", content)
	wantContent(t, server.URL+"/login/page.html", "\n<!DOCTYPE html><p>")
	wantContent(t, "http://ana:right@"+host+"/private", "")
	if _, err := Stat(t.Context(), server.URL+"/none"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file: %v", err)
	}
	untrusted := httptest.NewUnstartedServer(mux)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer untrusted.Close()
	for url, want := range map[string]string{
		server.URL + "/replaced":                                          "replaced while being read",
		server.URL + "/short":                                             "ended before it was complete",
		server.URL + "/login/table.csv":                                   "a web page in place of the file",
		server.URL + "/none?a=1&X-Amz-Signature=hush":                     "404",
		untrusted.URL + "/resumed":                                        "certificate is not trusted",
		"http://ana:hush@" + host + "/private":                            "401",
		"http://ana:hush@" + servers.FreeAddress(t) + "/a.csv?token=hush": "no server answers",
		"ftp://ana:hush@" + host + "/a":                                   "only hdfs://",
	} {
		_, err := fetch(t, url)
		if wantError(t, err, want); err != nil && strings.Contains(err.Error(), "hush") {
			t.Errorf("a secret is shown: %v", err)
		}
	}
	wantError(t, Write(t.Context(), server.URL+"/a", strings.NewReader(""), 0), "can only be read")
}

func TestBase(t *testing.T) {
	for url, want := range map[string]string{
		"https://h.invalid/a/b%20c.csv?x=/y#z": "b c.csv", "s3://b/a/b%20c?.csv": "b%20c?.csv", "hdfs://h/a/": "a", "s3://b": "b", "https://u:p@h.invalid": "h.invalid",
	} {
		if got := Base(url); got != want {
			t.Errorf("Base(%q) = %q; want %q", url, got, want)
		}
	}
}

func TestOnlyAServerThatHasAnsweredIsWaitedFor(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	address := listener.Addr().String()
	heardFrom.Delete(address)
	// exchange reads from a new connection, on which the server sends a byte or never does.
	exchange := func(unheard time.Duration, answers bool) error {
		client, err := dialer(unheard, time.Minute)(t.Context(), "tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = client.Close() }()
		server, err := listener.Accept()
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = server.Close() }()
		if answers {
			_, _ = server.Write([]byte{1})
		}
		_, err = client.Read(make([]byte, 1))
		return err
	}
	if err := exchange(time.Millisecond, false); !unreachable(err) {
		t.Errorf("a silent server: %v", err)
	}
	if err := errors.Join(exchange(time.Minute, true), exchange(-time.Second, true)); err != nil {
		t.Errorf("a server that answers: %v", err)
	}
}
