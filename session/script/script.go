// Package script reads scripts as people save them, and cuts them into cells.
//
// A line "// %%" starts the next cell, unless it stands in a raw string or a block comment.
// A line "//sci:include FILE" ends a cell too, and stands for the cells of that file.
// A file with a package clause is a whole Go program, and one cell.
package script

import (
	"errors"
	"fmt"
	"go/scanner"
	"go/token"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/internal/spell"
)

const (
	marker           = "// %%"
	includeDirective = "//sci:include"
	// maxBytes and maxIncludes bound a script together with all that it includes.
	maxBytes    = 16 << 20
	maxIncludes = 1000
)

// Cell is one unit of input, and where it comes from.
type Cell struct {
	File   string
	Line   int // of Source's first line
	Source string
}

// ReadFile returns the cells of the script at path.
func ReadFile(path string) ([]Cell, error) {
	return new(reader).file(path)
}

// Read returns the cells of a script that is called name, and whose includes count from dir.
func Read(name, dir string, in io.Reader) ([]Cell, error) {
	return new(reader).read(name, dir, in)
}

// reader reads one script and what it includes.
type reader struct {
	open            []openFile // the chain of includes
	bytes, includes int
}

type openFile struct {
	path string
	info fs.FileInfo
}

func (r *reader) file(path string) ([]Cell, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, explain(path, err)
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return nil, explain(path, err)
	}
	chain := path
	for i := len(r.open) - 1; i >= 0; i-- {
		if chain = r.open[i].path + " includes " + chain; os.SameFile(r.open[i].info, info) {
			return nil, fmt.Errorf("a script cannot include itself: %s", chain)
		}
	}
	r.open = append(r.open, openFile{path, info})
	defer func() { r.open = r.open[:len(r.open)-1] }()
	return r.read(path, filepath.Dir(path), file)
}

func explain(path string, err error) error {
	var hint string
	if errors.Is(err, fs.ErrNotExist) {
		dir, _ := filepath.Split(path)
		entries, _ := os.ReadDir(filepath.Dir(path))
		var paths []string
		for _, entry := range entries {
			if name := entry.Name(); name == filepath.Base(path)+".sci" {
				return fmt.Errorf("cannot read %s: no such file (did you mean %s?)", path, dir+name)
			} else if !entry.IsDir() {
				paths = append(paths, name)
			}
		}
		if nearest := spell.Nearest(filepath.Base(path), paths); nearest != "" {
			hint = " (did you mean " + dir + nearest + "?)"
		}
	}
	var pathError *fs.PathError
	if errors.As(err, &pathError) {
		err = pathError.Err
	}
	return fmt.Errorf("cannot read %s: %w%s", path, err, hint)
}

func (r *reader) read(name, dir string, in io.Reader) ([]Cell, error) {
	data, err := io.ReadAll(io.LimitReader(in, int64(maxBytes-r.bytes+1)))
	if err != nil {
		return nil, explain(name, err)
	}
	if r.bytes += len(data); r.bytes > maxBytes {
		return nil, fmt.Errorf("%s: a script and its includes may hold %d MB; read data from files of its own", name, maxBytes>>20)
	}
	text, err := decode(name, data)
	if err != nil {
		return nil, err
	}

	var cells []Cell
	start, line := 0, 1
	endCell := func(end int) {
		if source := text[start:end]; HasCode(source) {
			cells = append(cells, Cell{File: name, Line: line, Source: source})
		}
	}
	for _, b := range boundaries(text) {
		endCell(b.start)
		line += strings.Count(text[start:b.start], "\n")
		if b.text != marker {
			included, err := r.include(b, dir)
			if err != nil {
				return nil, blame(err, place.Position{File: name, Line: line})
			}
			cells = append(cells, included...)
		}
		start, line = b.end, line+1
	}
	endCell(len(text))
	return cells, nil
}

// blame ties err to a place, unless it has a more exact one.
func blame(err error, at place.Position) error {
	if errors.As(err, new(*place.Error)) {
		return err
	}
	return &place.Error{At: at, Err: err}
}

func (r *reader) include(b boundary, dir string) ([]Cell, error) {
	path := strings.TrimSpace(strings.TrimPrefix(b.text, includeDirective))
	if unquoted, err := strconv.Unquote(path); err == nil {
		path = unquoted
	}
	switch r.includes++; {
	case path == "":
		return nil, errors.New(includeDirective + " needs the name of a file")
	case b.nested:
		return nil, errors.New(includeDirective + " must stand on a line of its own, outside all brackets")
	case r.includes > maxIncludes:
		return nil, fmt.Errorf("a script may include files %d times", maxIncludes)
	case !filepath.IsAbs(path):
		path = filepath.Join(dir, path)
	}
	return r.file(path)
}

// boundary is a line that ends a cell: a marker or an include.
type boundary struct {
	start, end int // of the line, with its newline
	text       string
	nested     bool // within brackets, or behind code
}

func boundaries(text string) []boundary {
	var found []boundary
	depth, sawCode := 0, false
	scan(text, func(offset int, kind token.Token, literal string) bool {
		switch kind {
		case token.PACKAGE:
			if !sawCode && len(found) == 0 {
				return false
			}
		case token.LPAREN, token.LBRACK, token.LBRACE:
			depth++
		case token.RPAREN, token.RBRACK, token.RBRACE:
			depth--
		case token.COMMENT:
			b := boundary{text: strings.TrimRight(literal, " \t"), end: min(offset+len(literal)+1, len(text))}
			isInclude := b.text == includeDirective || strings.HasPrefix(strings.Replace(b.text, "\t", " ", 1), includeDirective+" ")
			if b.text == marker && (offset == 0 || text[offset-1] == '\n') {
				b.start, depth = offset, 0
				found = append(found, b)
			} else if isInclude {
				b.start = strings.LastIndexByte(text[:offset], '\n') + 1
				b.nested = depth > 0 || strings.TrimSpace(text[b.start:offset]) != ""
				found = append(found, b)
			}
			return true
		}
		sawCode = true
		return true
	})
	return found
}

// Join returns a script of the cells.
func Join(cells []Cell) string {
	var text strings.Builder
	for _, cell := range cells {
		text.WriteString(marker + "\n" + strings.Trim(cell.Source, "\n") + "\n\n")
	}
	return strings.TrimSuffix(text.String(), "\n")
}

// LastCell returns what follows the last marker or include in text.
func LastCell(text string) string {
	if found := boundaries(text); len(found) > 0 {
		return text[found[len(found)-1].end:]
	}
	return text
}

// HasCode reports whether source holds more than blanks and finished comments.
func HasCode(source string) bool {
	found := false
	scan(source, func(_ int, kind token.Token, literal string) bool {
		found = kind != token.COMMENT || strings.HasPrefix(literal, "/*") && !strings.HasSuffix(literal[2:], "*/")
		return !found
	})
	return found
}

// scan calls visit for each token and comment, until it returns false. Errors are left for the checker.
func scan(text string, visit func(offset int, kind token.Token, literal string) bool) {
	file := token.NewFileSet().AddFile("", -1, len(text))
	var s scanner.Scanner
	s.Init(file, []byte(text), nil, scanner.ScanComments)
	for {
		position, kind, literal := s.Scan()
		if kind == token.EOF || !visit(file.Offset(position), kind, literal) {
			return
		}
	}
}
