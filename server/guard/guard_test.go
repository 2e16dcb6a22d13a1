package guard

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"
)

func ask(p Policy, method, target string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, "http://127.0.0.1:8000"+target, nil)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if r.Header.Set(name, value); name == "Host" {
			r.Host = value
		}
	}
	w := httptest.NewRecorder()
	p.Wrap(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(w, r)
	return w
}

func TestWhichRequestsGetThrough(t *testing.T) {
	const bearer = "Authorization: Bearer key"
	strict, open := Policy{Token: "key", Origins: []string{"https://lab.example"}}, Policy{NoAuth: true}
	for _, c := range []struct {
		policy         Policy
		method, target string
		headers        []string
		want           int
	}{
		{strict, "GET", "/", nil, 401},
		{strict, "GET", "/?token=key", nil, 200},
		{strict, "GET", "/?token=", nil, 401},
		{strict, "POST", "/", []string{bearer}, 200},
		{strict, "POST", "/", []string{bearer + "s"}, 401},
		{strict, "POST", "/", []string{"Authorization: Basic bWU6a2V5"}, 200},
		{strict, "POST", "/", []string{"Authorization: Basic a2V5Og=="}, 401},
		{strict, "GET", "/", []string{bearer, "Host: localhost:9000", "Origin: http://localhost:9000"}, 200},
		{strict, "GET", "/", []string{bearer, "Host: [::1]:8000"}, 200},
		{strict, "GET", "/", []string{bearer, "Host: localhost.other.example"}, 403},
		{strict, "POST", "/", []string{bearer, "Origin: http://127.0.0.1:8001"}, 403},
		{strict, "POST", "/", []string{bearer, "Origin: null"}, 403},
		{strict, "POST", "/", []string{bearer, "Origin: https://lab.example"}, 200},
		{strict, "POST", "/", []string{"Origin: https://lab.example"}, 401},
		{strict, "OPTIONS", "/", []string{"Origin: https://lab.example"}, 204},
		{Policy{}, "GET", "/?token=", nil, 401},
		{open, "POST", "/", nil, 200},
		{open, "POST", "/", []string{"Origin: https://other.example"}, 403},
		{open, "GET", "/", []string{"Host: other.example"}, 403},
		{open, "GET", "/", []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: image"}, 403},
		{open, "GET", "/", []string{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"}, 200},
	} {
		if got := ask(c.policy, c.method, c.target, c.headers...).Code; got != c.want {
			t.Errorf("%s %s %q: got %d, want %d", c.method, c.target, c.headers, got, c.want)
		}
	}
}

func TestALinksCookieOnlyReads(t *testing.T) {
	p := Policy{Token: "key"}
	cookie := ask(p, "GET", "/?token=key").Result().Cookies()[0]
	sent := "Cookie: " + cookie.Name + "=" + cookie.Value
	if get, post := ask(p, "GET", "/", sent).Code, ask(p, "POST", "/", sent).Code; get != 200 || post != 401 {
		t.Errorf("GET gave %d and POST %d", get, post)
	}
	if code := ask(p, "POST", "/", "Authorization: Bearer "+cookie.Value).Code; code != 401 {
		t.Errorf("the cookie passed as a token: %d", code)
	}
}

func TestOnlyLoopbackAddressesAreTaken(t *testing.T) {
	for addr, want := range map[string]string{
		"8000": "127.0.0.1:8000", ":80": "127.0.0.1:80", "localhost:1": "127.0.0.1:1", "[::1]:2": "[::1]:2",
		"0.0.0.0:80": "", "[::]:80": "", "other.example:80": "", "localhost": "", ":99999": "", "": "",
	} {
		if got, err := loopbackAddress(addr); got != want || (err == nil) != (want != "") {
			t.Errorf("%q: got %q, %v", addr, got, err)
		}
	}
}

func TestServingEndsWithItsContext(t *testing.T) {
	listener, err := Listen(":0")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Listen(listener.Addr().String()); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a taken port gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Serve(ctx, listener, http.NotFoundHandler()); err != nil {
		t.Error(err)
	}
}
