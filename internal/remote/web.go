package remote

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
)

// web is any web server.
type web struct{}

var errReadOnly = errors.New("a web address can only be read; save to a local path, s3:// or hdfs://")

func (web) write(context.Context, string, io.Reader, int64) error { return errReadOnly }
func (web) remove(context.Context, string) error                  { return errReadOnly }

func (web) list(context.Context, string) ([]Info, error) {
	return nil, errors.New("a web server does not list its files; name each one")
}

// stat starts a download, since many servers and all signed links refuse HEAD.
func (w web) stat(ctx context.Context, address string) (Info, error) {
	body, info, err := w.read(ctx, address, 0, "")
	if err == nil {
		_ = body.Close()
	}
	return info, err
}

func (web) read(ctx context.Context, address string, offset int64, version string) (io.ReadCloser, Info, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, Info{}, errors.New("it is not a valid web address; write % as %25, and likewise any @, / or # in a password")
	}
	request.Header.Set("User-Agent", "scishell")
	wanted := http.StatusOK
	if offset > 0 {
		wanted = http.StatusPartialContent
		request.Header.Set("Range", byteRange(offset))
	}
	if version != "" {
		request.Header.Set("If-Match", version)
	}
	response, err := (&http.Client{Transport: transport(), CheckRedirect: checkRedirect}).Do(request)
	if err != nil {
		return nil, Info{}, err
	}
	info := Info{Size: response.ContentLength}
	info.Modified, _ = http.ParseTime(response.Header.Get("Last-Modified")) // the zero time if there is none
	if tag := response.Header.Get("ETag"); !strings.HasPrefix(tag, "W/") {
		info.Version = tag
	}
	body := bufio.NewReader(response.Body)
	switch {
	case response.StatusCode != wanted:
		err = refusal(response)
	case version != "" && info.Version != version:
		err = errChanged
	case offset == 0 && isPageInPlaceOfFile(request.URL, response, body):
		err = errors.New(`the server sent a web page in place of the file, perhaps to log in or as a preview; use the direct ("raw") download link`)
	}
	if err != nil {
		_ = response.Body.Close()
		return nil, Info{}, err
	}
	return closing{body, response.Body.Close}, info, nil
}

func byteRange(offset int64) string { return fmt.Sprintf("bytes=%d-", offset) }

func checkRedirect(next *http.Request, before []*http.Request) error {
	const most = 10
	next.Header.Del("Referer") // it would hand a signed link to another server
	switch {
	case len(before) >= most:
		return fmt.Errorf("the server redirects more than %d times; it may want you to log in", most)
	case before[len(before)-1].URL.Scheme == "https" && next.URL.Scheme != "https":
		return fmt.Errorf("the server redirects to %s, which is not encrypted; if that will do, give that address", Public(next.URL.String()))
	}
	return nil
}

func refusal(response *http.Response) error {
	answer := fmt.Sprintf("the server answers %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	switch response.StatusCode {
	case http.StatusNotFound, http.StatusGone:
		return because(fs.ErrNotExist, "%s; check the address", answer)
	case http.StatusUnauthorized, http.StatusForbidden:
		return because(fs.ErrPermission, "%s; check the user name and password, or whether the link has expired", answer)
	case http.StatusPreconditionFailed:
		return errChanged
	case http.StatusOK:
		return errors.New("the server cannot send part of a file")
	}
	return errors.New(answer)
}

// isPageInPlaceOfFile reports whether an address that ends like a data file has given HTML.
func isPageInPlaceOfFile(address *url.URL, response *http.Response, body *bufio.Reader) bool {
	pages := []string{"", ".html", ".htm", ".xhtml", ".shtml", ".php", ".asp", ".aspx", ".jsp", ".cgi"}
	if slices.Contains(pages, strings.ToLower(path.Ext(address.Path))) || !strings.HasPrefix(response.Header.Get("Content-Type"), "text/html") {
		return false
	}
	start, _ := body.Peek(256) // an error comes again when the body is read
	start = bytes.ToLower(bytes.TrimSpace(start))
	return bytes.HasPrefix(start, []byte("<!doctype html")) || bytes.HasPrefix(start, []byte("<html"))
}

func unescaped(path string) string {
	if plain, err := url.PathUnescape(path); err == nil {
		return plain
	}
	return path
}
