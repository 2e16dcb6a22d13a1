package native

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scishell/scishell/engine/native/glue"
	"github.com/scishell/scishell/engine/native/opencl"
	"github.com/scishell/scishell/internal/place"
)

// places turns the positions that compilers give into those that the user knows.
type places struct {
	dir       string
	generated []string // the files that are no help to the user
	// starts has where text begins that has no file of its own, by the name that the compiler was told.
	starts map[string]place.Position
	texts  map[string]string // and that text, which a compiler cannot quote
}

func (l *Library) places() places {
	source := l.source()
	p := places{dir: l.dir.given, generated: []string{source.HeaderFile(), source.GlueFile()}}
	p.starts, p.texts = map[string]place.Position{}, map[string]string{opencl.SourceFile: l.text}
	for _, k := range l.kernels {
		p.starts[glue.BodyFile(k.Name)], p.texts[glue.BodyFile(k.Name)] = k.at, k.Body
	}
	if p.starts[opencl.SourceFile] = l.at; l.origin == openCLFile {
		p.starts[opencl.SourceFile] = place.Position{File: l.dir.show(l.name), Line: 1}
	}
	return p
}

func (p places) find(file string, line int) place.Position {
	if start, ok := p.starts[file]; ok {
		return place.Position{File: start.File, Line: start.Line + line - 1}
	}
	return place.Position{File: folder{given: p.dir}.show(file), Line: line}
}

// translate rewrites the file and line at the start of each of a compiler's messages.
func (p places) translate(messages string) string {
	position := regexp.MustCompile(`(?m)^((?:error|warning|note): |In file included from | +from )?([^\s:][^:\n]*\.\w+):(\d+| In | At )(.*)`)
	return position.ReplaceAllStringFunc(messages, func(found string) string {
		parts := position.FindStringSubmatch(found)
		line, err := strconv.Atoi(parts[3])
		at := p.find(parts[2], line)
		if err != nil {
			return parts[1] + at.File + ":" + parts[3] + parts[4]
		}
		found = parts[1] + at.String() + parts[4]
		if lines := strings.Split(p.texts[parts[2]], "\n"); line >= 1 && line <= len(lines) && lines[line-1] != "" {
			found += "\n    " + strings.TrimSpace(lines[line-1])
		}
		return found
	})
}

// crashSite returns the innermost of the calls that is in the user's own code, where addr2line
// is there to tell it.
func (p places) crashSite(ctx context.Context, library []byte, frames []int64) place.Position {
	if len(frames) == 0 {
		return place.Position{}
	}
	file, err := os.CreateTemp("", "sci-kernel-")
	if err != nil {
		return place.Position{}
	}
	defer func() { _, _ = file.Close(), os.Remove(file.Name()) }()
	_, _ = file.Write(library) // if not, no line is found
	args := []string{"--inlines", "-e", file.Name()}
	for _, frame := range frames {
		args = append(args, fmt.Sprintf("%#x", uint64(frame)))
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	lines, _ := exec.CommandContext(ctx, "addr2line", args...).Output()
	for _, match := range regexp.MustCompile(`(?m)^([^/?].*):([1-9]\d*)`).FindAllStringSubmatch(string(lines), -1) {
		if name := filepath.Clean(match[1]); !slices.Contains(p.generated, name) {
			line, _ := strconv.Atoi(match[2])
			return p.find(name, line)
		}
	}
	return place.Position{}
}
