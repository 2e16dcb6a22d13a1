package jobs

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"
)

func (s *Server) dataDir() string { return filepath.Join(s.dir, "data") }

// dataFiles returns the paths of the posted files, which are also their names.
func (s *Server) dataFiles() ([]string, error) {
	entries, err := os.ReadDir(s.dataDir())
	paths := []string{}
	for _, entry := range entries {
		if entry.Name()[0] != '.' {
			paths = append(paths, filepath.Join(s.dataDir(), entry.Name()))
		}
	}
	return paths, err
}

func (s *Server) listData(*http.Request) reply {
	paths, err := s.dataFiles()
	if err != nil {
		return fault(err)
	}
	return inJSON(http.StatusOK, paths)
}

func (s *Server) postData(r *http.Request) reply {
	prefix := r.PathValue("name")
	if refusal := checkName("a data file", prefix); refusal != nil {
		return refusal
	}
	body, refusal := s.readUpload(r)
	if refusal != nil {
		return refusal
	}
	path, err := s.storeData(prefix, body)
	if err != nil {
		return fault(err)
	}
	return say(http.StatusOK, "SUCCESS", object{"filename": path})
}

// storeData gives a file its name only once it is whole, and never that of another.
func (s *Server) storeData(prefix string, content []byte) (string, error) {
	draft, err := os.CreateTemp(s.dataDir(), ".draft-")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.Remove(draft.Name()) }()
	_, err = draft.Write(content)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return "", err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for at := time.Now().UTC(); ; at = at.Add(time.Millisecond) {
		path := filepath.Join(s.dataDir(), prefix+at.Format("-2006-01-02T15_04_05.000Z")+".dat")
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			return path, os.Rename(draft.Name(), path)
		} else if err != nil {
			return "", err
		}
	}
}

func (s *Server) deleteData(r *http.Request) reply {
	name := r.PathValue("name")
	paths, err := s.dataFiles()
	i := slices.IndexFunc(paths, func(path string) bool { return path == name || filepath.Base(path) == name })
	if err == nil && i < 0 {
		return refuse(http.StatusBadRequest, "there is no data file %s; GET /data lists them", name)
	} else if err == nil {
		err = os.Remove(paths[i])
	}
	if err != nil {
		return fault(err)
	}
	return success("Data deleted")
}

func (s *Server) resetData(r *http.Request) reply {
	if refusal := checkReset(r); refusal != nil {
		return refusal
	}
	paths, err := s.dataFiles()
	for _, path := range paths {
		err = errors.Join(err, os.Remove(path))
	}
	if err != nil {
		return fault(err)
	}
	return success("Data reset")
}
