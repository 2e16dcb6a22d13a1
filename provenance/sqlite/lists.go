package sqlite

import (
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// The forms of JSON columns. They are apart from the model so that renaming a field there changes no format.

// exact is text that may not be UTF-8, as a file's name. JSON would replace such bytes, so each is
// written as NUL followed by the character with that number, as is NUL itself.
type exact string

func (e exact) MarshalText() ([]byte, error) {
	text := make([]byte, 0, len(e))
	for rest := string(e); rest != ""; {
		r, size := utf8.DecodeRuneInString(rest)
		if r == 0 || (r == utf8.RuneError && size == 1) {
			text = utf8.AppendRune(append(text, 0), rune(rest[0]))
		} else {
			text = append(text, rest[:size]...)
		}
		rest = rest[size:]
	}
	return text, nil
}

func (e *exact) UnmarshalText(text []byte) error {
	var raw []byte
	before, rest, escaped := strings.Cut(string(text), "\x00")
	for escaped {
		r, size := utf8.DecodeRuneInString(rest)
		raw = append(append(raw, before...), byte(r))
		before, rest, escaped = strings.Cut(rest[size:], "\x00")
	}
	*e = exact(string(raw) + before)
	return nil
}

func convert[T, U any](list []T, f func(T) U) []U {
	if len(list) == 0 {
		return nil
	}
	converted := make([]U, len(list))
	for i, item := range list {
		converted[i] = f(item)
	}
	return converted
}

type inputJSON struct {
	Session string `json:"session"`
	Number  int    `json:"number"`
}

type captureJSON struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type toolJSON struct {
	Name   exact        `json:"name"`
	Path   exact        `json:"path"`
	Digest store.Digest `json:"digest"`
}

func toolToJSON(t provenance.Tool) toolJSON { return toolJSON{exact(t.Name), exact(t.Path), t.Digest} }

func (t toolJSON) fact() provenance.Tool {
	return provenance.Tool{Name: string(t.Name), Path: string(t.Path), Digest: t.Digest}
}

type taskFileJSON struct {
	Path   exact        `json:"path"`
	Digest store.Digest `json:"digest"`
	Size   int64        `json:"size"`
	Read   bool         `json:"read,omitempty"`
}

func taskFileToJSON(f provenance.TaskFile) taskFileJSON {
	return taskFileJSON{exact(f.Path), f.Digest, f.Size, f.Read}
}

func (f taskFileJSON) fact() provenance.TaskFile {
	return provenance.TaskFile{Path: string(f.Path), Digest: f.Digest, Size: f.Size, Read: f.Read}
}

type groupJSON struct {
	Name  exact             `json:"name"`
	Info  map[string]string `json:"info,omitempty"`
	Files []fileJSON        `json:"files,omitempty"`
}

type fileJSON struct {
	Path   exact        `json:"path"`
	Digest store.Digest `json:"digest"`
	Size   int64        `json:"size"`
	Mode   fs.FileMode  `json:"mode"`
	Source exact        `json:"source,omitempty"`

	OriginSession string `json:"origin_session"`
	OriginRecord  [3]int `json:"origin_record"` // dataset, partition, index
	OriginPath    exact  `json:"origin_path"`
}

func groupToJSON(g provenance.Group) groupJSON {
	return groupJSON{exact(g.Name), g.Info, convert(g.Files, func(f provenance.File) fileJSON {
		at := f.Origin.Record
		return fileJSON{exact(f.Path), f.Digest, f.Size, f.Mode, exact(f.Source),
			at.Dataset.Session, [3]int{at.Dataset.Number, at.Partition, at.Index}, exact(f.Origin.Path)}
	})}
}

func (g groupJSON) fact() provenance.Group {
	return provenance.Group{Name: string(g.Name), Info: g.Info, Files: convert(g.Files, func(f fileJSON) provenance.File {
		at := provenance.RecordID{
			Dataset:   provenance.DatasetID{Session: f.OriginSession, Number: f.OriginRecord[0]},
			Partition: f.OriginRecord[1], Index: f.OriginRecord[2],
		}
		return provenance.File{Path: string(f.Path), Digest: f.Digest, Size: f.Size, Mode: f.Mode,
			Source: string(f.Source), Origin: provenance.Origin{Record: at, Path: string(f.OriginPath)}}
	})}
}
