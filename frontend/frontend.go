// Package frontend holds the viewer's pages. Their TypeScript is in src. What Vite builds of it, in dist,
// is committed, so that Go alone builds scishell; README.md says how to build it again.
package frontend

import (
	"cmp"
	"embed"
	"fmt"
	"hash/crc32"
	"io/fs"
	"net/http"
	"strings"
)

//go:embed dist
var built embed.FS

// Handler serves the pages. Their names stay the same from one version to the next, so a browser asks
// each time whether its copy, and the code that it compiled of that, is still good.
func Handler() http.Handler {
	pages, _ := fs.Sub(built, "dist") // it fails only for a malformed name
	files := http.FileServerFS(pages)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-cache")
		if r.URL.Path == "/icon.svg" { // a browser asks for it again at every change of the address
			w.Header().Set("Cache-Control", "max-age=86400")
		}
		if content, err := fs.ReadFile(pages, cmp.Or(strings.TrimPrefix(r.URL.Path, "/"), "index.html")); err == nil {
			w.Header().Set("ETag", fmt.Sprintf(`"%x-%x"`, len(content), crc32.ChecksumIEEE(content)))
		}
		files.ServeHTTP(w, r)
	})
}
