// Package frontend holds the viewer's pages. Their TypeScript is in src. What Vite builds of it, in dist,
// is committed, so that Go alone builds scishell; README.md says how to build it again.
package frontend

import (
	"embed"
	"io/fs"
	"net/http"
)

//go:embed dist
var built embed.FS

// Handler serves the pages.
func Handler() http.Handler {
	pages, _ := fs.Sub(built, "dist") // it fails only for a malformed name
	files := http.FileServerFS(pages)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-cache") // the names stay the same from one version to the next
		files.ServeHTTP(w, r)
	})
}
