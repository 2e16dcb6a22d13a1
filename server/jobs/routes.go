package jobs

import (
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/hocon"
	"github.com/scishell/scishell/internal/size"
)

const (
	maxConfig = 4 << 20
	// patience bounds the wait for a request's body, a type check, or a context's start.
	patience = 2 * time.Minute
)

// methods has the handlers of one path.
type methods map[string]func(*http.Request) reply

func (s *Server) routes() map[string]methods {
	return map[string]methods{
		"/{$}":                   {"GET": s.overview},
		"/healthz":               {"GET": s.health},
		"/metricz":               {"GET": s.metrics},
		"/openapi.yaml":          {"GET": description},
		"/binaries":              {"GET": s.listBinaries},
		"/binaries/{app}":        {"GET": s.getBinary, "POST": s.postBinary, "DELETE": s.deleteApp},
		"/jars":                  {"GET": s.listJars},
		"/jars/{app}":            {"POST": s.postJar},
		"/pages/{app}/{file...}": {"GET": s.page},
		"/contexts":              {"GET": s.listContexts, "PUT": s.resetContexts},
		"/contexts/{name}":       {"GET": s.getContext, "POST": s.postContext, "DELETE": s.deleteContext},
		"/jobs":                  {"GET": s.listJobs, "POST": s.submit},
		"/jobs/{id}":             {"GET": s.getJob, "DELETE": s.deleteJob},
		"/jobs/{id}/config":      {"GET": s.getJobConfig},
		"/data":                  {"GET": s.listData, "PUT": s.resetData},
		"/data/{name}":           {"POST": s.postData, "DELETE": s.deleteData},
	}
}

func (s *Server) handler() http.Handler {
	mux := http.NewServeMux()
	for path, handlers := range s.routes() {
		if mux.Handle(path, handlers); !strings.HasSuffix(path, "}") {
			mux.Handle(path+"/{$}", handlers)
		}
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(http.StatusNotFound, "there is no route %s; /openapi.yaml lists them", r.URL.Path).write(w)
	})
	return mux
}

func (m methods) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	handle := m[r.Method]
	if r.Method == http.MethodHead {
		handle = m[http.MethodGet]
	}
	if handle == nil {
		allowed := strings.Join(slices.Sorted(maps.Keys(m)), ", ")
		refuse(http.StatusMethodNotAllowed, "%s takes %s, not %s", r.URL.Path, allowed, r.Method).with("Allow", allowed).write(w)
		return
	}
	r.Body = timedBody{r.Body, http.NewResponseController(w), time.Now().Add(patience)}
	handle(r).write(w)
}

// timedBody gives up on a client that stalls. A deadline that stayed set would end a long request.
type timedBody struct {
	io.ReadCloser
	connection *http.ResponseController
	deadline   time.Time
}

func (b timedBody) Read(p []byte) (int, error) {
	_ = b.connection.SetReadDeadline(b.deadline)
	defer func() { _ = b.connection.SetReadDeadline(time.Time{}) }()
	return b.ReadCloser.Read(p)
}

// readBody returns a request's body, or else the reply that refuses it.
func readBody(r *http.Request, limit int64, remedy string) ([]byte, reply) {
	var body []byte
	var err error
	if r.ContentLength <= limit {
		body, err = io.ReadAll(http.MaxBytesReader(nil, r.Body, limit))
	}
	switch encoding := r.Header.Get("Content-Encoding"); {
	case r.ContentLength > limit || errors.As(err, new(*http.MaxBytesError)):
		return nil, refuse(http.StatusRequestEntityTooLarge, "the body is over %s; %s", size.Format(limit), remedy)
	case err != nil:
		return nil, refuse(http.StatusBadRequest, "the body did not arrive whole: %v", err)
	case encoding != "" && encoding != "identity":
		return nil, refuse(http.StatusUnsupportedMediaType, "send the body as it is, without the Content-Encoding %s", encoding)
	case strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/"):
		return nil, refuse(http.StatusUnsupportedMediaType, "send the file itself as the body and not in a form, as curl --data-binary @FILE does")
	}
	return body, nil
}

func (s *Server) readUpload(r *http.Request) ([]byte, reply) {
	return readBody(r, s.limits.MaxUpload, "--max-upload raises the limit")
}

func readConfig(r *http.Request) (*hocon.Config, reply) {
	body, refusal := readBody(r, maxConfig, "post large inputs to /data, and pass the file's name")
	if refusal != nil {
		return nil, refusal
	}
	config, err := hocon.Parse(string(body))
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "Cannot parse config: %v", err)
	}
	return config, nil
}

// flag reads a parameter that is true or false.
func flag(r *http.Request, name string, fallback bool) (bool, reply) {
	switch text := strings.ToLower(r.URL.Query().Get(name)); text {
	case "":
		return fallback, nil
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	default:
		return false, refuse(http.StatusBadRequest, "%s must be true or false, not %q", name, text)
	}
}

// checkName refuses a name that could not stand in a path or an address as it is.
func checkName(kind, name string) reply {
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"
	if name == "" || len(name) > 100 || strings.Trim(name, allowed) != "" || strings.ContainsAny(name[:1], ".-") {
		return refuse(http.StatusBadRequest, "%.120q cannot name %s; use up to 100 letters, digits, _, . and -, and start with neither . nor -", name, kind)
	}
	return nil
}

// checkReset refuses a PUT that does not ask for a reset.
func checkReset(r *http.Request) reply {
	if r.URL.Query().Get("reset") != "reboot" {
		return refuse(http.StatusBadRequest, "PUT %s needs ?reset=reboot", r.URL.Path)
	}
	return nil
}
