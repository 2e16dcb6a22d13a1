package jobs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"mime"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/server/jobs/host"
	"github.com/scishell/scishell/server/jobs/records"
)

// binaryType returns what clients call an upload of a media type: "" if the content must tell.
func binaryType(mediaType string) (name string, accepted bool) {
	switch mediaType {
	case "application/java-archive":
		return "Jar", true
	case "application/python-egg", "application/python-archive":
		return "Egg", true
	case "application/python-wheel":
		return "Wheel", true
	case "", "text/plain", "text/x-go", "application/zip", "application/x-zip-compressed", "application/octet-stream",
		"application/x-www-form-urlencoded": // which is curl's word for anything
		return "", true
	}
	return "", false
}

// loadApps reads the applications, and removes the folders of none.
func (s *Server) loadApps() error {
	apps, err := s.db.Apps()
	if err != nil {
		return err
	}
	folders, err := os.ReadDir(s.db.AppsDir())
	for _, folder := range folders {
		dir := filepath.Join(s.db.AppsDir(), folder.Name())
		if !slices.ContainsFunc(apps, func(app *records.App) bool { return app.Dir == dir }) {
			err = errors.Join(err, os.RemoveAll(dir))
		}
	}
	for _, app := range apps {
		s.apps[app.Name] = app
	}
	return err
}

// findApp needs the lock.
func (s *Server) findApp(name string) (*records.App, reply) {
	if app := s.apps[name]; app != nil {
		return app, nil
	}
	return nil, refuse(http.StatusNotFound, "appName %s not found%s", name, spell.Hint(name, slices.Sorted(maps.Keys(s.apps))))
}

func describeApp(app *records.App) object {
	return object{"app-name": app.Name, "binary-type": app.Type, "upload-time": timestamp(app.Uploaded), "jobs": slices.Sorted(maps.Keys(app.Program.Jobs))}
}

func (s *Server) listApps(describe func(*records.App) any) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := object{}
	for name, app := range s.apps {
		all[name] = describe(app)
	}
	return inJSON(http.StatusOK, all)
}

func (s *Server) listBinaries(*http.Request) reply {
	return s.listApps(func(app *records.App) any { return describeApp(app) })
}

func (s *Server) listJars(*http.Request) reply {
	return s.listApps(func(app *records.App) any { return timestamp(app.Uploaded) })
}

func (s *Server) getBinary(r *http.Request) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	app, refusal := s.findApp(r.PathValue("app"))
	if refusal != nil {
		return refusal
	}
	return inJSON(http.StatusOK, describeApp(app))
}

func (s *Server) postBinary(r *http.Request) reply {
	header := r.Header.Get("Content-Type")
	mediaType, _, err := mime.ParseMediaType(header)
	kind, accepted := binaryType(mediaType)
	if !accepted || err != nil && header != "" {
		return refuse(http.StatusUnsupportedMediaType, "an application cannot be of the type %q; send a script as text/plain, or a zip as application/zip", header)
	}
	return s.upload(r, &records.App{Type: kind}, say(http.StatusCreated, "SUCCESS", "Binary uploaded"))
}

func (s *Server) postJar(r *http.Request) reply {
	return s.upload(r, &records.App{Type: "Jar", Legacy: true}, answer{code: http.StatusOK, kind: "text/plain; charset=utf-8", body: []byte("OK")})
}

func (s *Server) upload(r *http.Request, app *records.App, done reply) reply {
	app.Name = r.PathValue("app")
	if refusal := checkName("an application", app.Name); refusal != nil {
		return refusal
	}
	body, refusal := s.readUpload(r)
	if refusal != nil {
		return refusal
	}
	if app.Type == "" {
		if app.Type = "Script"; isZip(body) {
			app.Type = "Zip"
		}
	}
	var err error
	if app.Dir, err = os.MkdirTemp(s.db.AppsDir(), app.Name+"-"); err != nil {
		return fault(err)
	}
	if err = s.check(r.Context(), app, body); err == nil {
		err = s.replaceApp(app)
	}
	if err == nil {
		return done
	}
	_ = os.RemoveAll(app.Dir) // or else the next start does
	if errors.As(err, new(host.Refusal)) {
		if len(body) > 0 && !isZip(body) && !bytes.ContainsAny(body, "\r\n") {
			err = fmt.Errorf("%w\nit arrived as one line; curl --data drops line ends, and --data-binary does not", err)
		}
		return refuse(http.StatusBadRequest, "the application was refused:\n%v", err)
	}
	return refuse(http.StatusInternalServerError, "the application could not be checked and stored: %v", err)
}

func (s *Server) check(ctx context.Context, app *records.App, body []byte) (err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	select {
	case s.checks <- struct{}{}:
		defer func() { <-s.checks }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if err = unpack(body, app.Name, app.Dir, maxExpansion*s.limits.MaxUpload); err == nil {
		app.Program, err = host.Check(ctx, app.Name, app.Dir, s.config.Log)
	}
	return err
}

func (s *Server) replaceApp(app *records.App) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	app.Uploaded = time.Now()
	if err := s.db.PutApp(app); err != nil {
		return err
	}
	s.retire(app.Name)
	s.apps[app.Name] = app
	return nil
}

// retire needs the lock.
func (s *Server) retire(name string) {
	if app := s.apps[name]; app != nil {
		s.retired = append(s.retired, app)
		delete(s.apps, name)
		for _, c := range s.contexts {
			if c.link != nil {
				c.link.Unload(name)
			}
		}
	}
}

func (s *Server) removeRetired() {
	var unused []string
	s.mu.Lock()
	s.retired = slices.DeleteFunc(s.retired, func(app *records.App) bool {
		for _, j := range s.jobs {
			if j.app == app {
				return false
			}
		}
		unused = append(unused, app.Dir)
		return true
	})
	s.mu.Unlock()
	for _, dir := range unused {
		_ = os.RemoveAll(dir) // or else the next start does
	}
}

func (s *Server) deleteApp(r *http.Request) reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	app, refusal := s.findApp(r.PathValue("app"))
	if refusal != nil {
		return refusal
	}
	for _, j := range s.jobs {
		if record := j.snapshot(); record.App == app.Name && record.End.IsZero() {
			return refuse(http.StatusForbidden, "%s is in use by the job %s; wait for it, or kill it", app.Name, record.ID)
		}
	}
	if err := s.db.DeleteApp(app.Name); err != nil {
		return fault(err)
	}
	s.retire(app.Name)
	return success("Binary deleted")
}

// pagesFolder holds the files of an application that browsers may fetch.
const pagesFolder = "www"

func (s *Server) page(r *http.Request) reply {
	s.mu.Lock()
	app, refusal := s.findApp(r.PathValue("app"))
	s.mu.Unlock()
	if refusal != nil {
		return refusal
	}
	name := r.PathValue("file")
	if name == "" || strings.HasSuffix(name, "/") {
		name += "index.html"
	}
	content, err := fs.ReadFile(os.DirFS(filepath.Join(app.Dir, pagesFolder)), name)
	if err != nil {
		return refuse(http.StatusNotFound, "%s has no file %s/%s", app.Name, pagesFolder, name)
	}
	kind := mime.TypeByExtension(path.Ext(name))
	if kind == "" {
		kind = http.DetectContentType(content)
	}
	return answer{code: http.StatusOK, kind: kind, body: content}.with("Referrer-Policy", "no-referrer") // its address may hold the token
}
