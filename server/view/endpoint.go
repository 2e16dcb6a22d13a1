package view

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"strconv"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/server/notebook"
	"github.com/scishell/scishell/store"
)

const largestBody = 8 << 20

// endpoint answers a request with a value that is sent as JSON.
type endpoint func(*http.Request) (any, error)

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, largestBody)
	answer, err := e(r)
	var body bytes.Buffer
	if err == nil {
		err = json.NewEncoder(&body).Encode(answer)
	}
	if err != nil {
		writeError(w, err)
		return
	}
	writeJSON(w, http.StatusOK, body.Bytes())
}

func writeError(w http.ResponseWriter, err error) {
	body, _ := json.Marshal(map[string]string{"error": err.Error()}) // strings always marshal
	writeJSON(w, statusOf(err), append(body, '\n'))
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}

// failure is an error with the status that it earns.
type failure struct {
	status int
	error
}

func failf(status int, format string, args ...any) error {
	return failure{status, fmt.Errorf(format, args...)}
}

func statusOf(err error) int {
	var f failure
	switch {
	case errors.As(err, &f):
		return f.status
	case errors.Is(err, store.ErrMissing), errors.Is(err, fs.ErrNotExist), errors.Is(err, provenance.ErrNoRecord):
		return http.StatusNotFound
	case errors.Is(err, notebook.ErrBadPath):
		return http.StatusBadRequest
	case errors.Is(err, notebook.ErrConflict), errors.Is(err, notebook.ErrShared):
		return http.StatusConflict
	}
	return http.StatusInternalServerError
}

func decode(r *http.Request, into any) error {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if errors.As(err, new(*http.MaxBytesError)) {
		return failf(http.StatusRequestEntityTooLarge, "a request may hold %d MB", largestBody>>20)
	} else if err != nil {
		return failf(http.StatusBadRequest, "the body is not the JSON that %s takes: %w", r.URL.Path, err)
	}
	return nil
}

func wholeNumber(what, text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 48)
	if err != nil {
		return 0, failf(http.StatusBadRequest, "%s must be a whole number, not %q", what, text)
	}
	return int(n), nil
}

// parameter returns a whole number from the query, or usual if it is not given.
func parameter(r *http.Request, name string, usual int) (int, error) {
	if text := r.URL.Query().Get(name); text != "" {
		return wholeNumber(name, text)
	}
	return usual, nil
}

const largestPage = 1000

// window returns the parameters from and limit.
func window(r *http.Request, usualLimit int) (from, limit int, err error) {
	if from, err = parameter(r, "from", 0); err != nil {
		return 0, 0, err
	}
	if limit, err = parameter(r, "limit", usualLimit); err == nil && (limit < 1 || limit > largestPage) {
		err = failf(http.StatusBadRequest, "limit must be from 1 to %d", largestPage)
	}
	return from, limit, err
}
