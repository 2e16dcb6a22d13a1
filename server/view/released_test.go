package view

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/scishell/scishell/internal/testenv"
)

func TestReleasedViewerRoutesAreKept(t *testing.T) {
	v, err := New(Config{})
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for pattern := range v.endpoints() {
		lines = append(lines, strings.Replace(pattern, " ", " "+apiPrefix, 1))
	}
	for _, notJSON := range []string{"/content/digest", "/content/digest/image"} {
		_, pattern := v.routes.Handler(httptest.NewRequest(http.MethodGet, apiPrefix+notJSON, nil))
		lines = append(lines, pattern)
	}
	testenv.KeepsNames(t, "viewer-routes.txt", lines)
}
