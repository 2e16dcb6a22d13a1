package jobs

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// reply is a handler's answer.
type reply interface{ write(http.ResponseWriter) }

// object is a JSON object.
type object = map[string]any

// answer is a reply that has a whole body.
type answer struct {
	code          int
	kind          string
	body          []byte
	header, value string
}

func (a answer) write(w http.ResponseWriter) {
	if a.header != "" {
		w.Header().Set(a.header, a.value)
	}
	w.Header().Set("Content-Type", a.kind)
	w.Header().Set("Content-Length", fmt.Sprint(len(a.body)))
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(a.code)
	_, _ = w.Write(a.body) // the client may have left
}

func (a answer) with(header, value string) answer {
	a.header, a.value = header, value
	return a
}

func inJSON(code int, body any) answer {
	text, err := json.Marshal(body)
	if err != nil {
		return fault(err)
	}
	return answer{code: code, kind: "application/json", body: append(text, '\n')}
}

func say(code int, status string, result any) answer {
	return inJSON(code, object{"status": status, "result": result})
}

func success(text string) answer { return say(http.StatusOK, "SUCCESS", text) }

func refuse(code int, format string, args ...any) answer {
	return say(code, "ERROR", fmt.Sprintf(format, args...))
}

// fault is the answer when the server itself is to blame.
func fault(err error) answer { return refuse(http.StatusInternalServerError, "%v", err) }

func busy(format string, args ...any) answer {
	return say(http.StatusServiceUnavailable, "NO SLOTS AVAILABLE", fmt.Sprintf(format, args...)).with("Retry-After", "1")
}

func stopping() answer { return refuse(http.StatusServiceUnavailable, "the server is stopping") }

func timestamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }
