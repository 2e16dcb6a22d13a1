// Package export writes a session in forms that are of use outside its workspace.
//
// Each format is one file, whose init function passes it to Register. What an export writes appears
// whole or not at all, and replaces only files that scishell wrote and nobody has edited since.
package export

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/progress"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/workspace"
)

// Format is one form of export.
type Format struct {
	Name     string
	Summary  string // for the help
	Binary   bool   // it is no text, and so needs an output path
	TakesFor bool   // it heeds Request.For
	Write    func(ctx context.Context, r Request) error
}

var formats []Format

// Register adds a format. Call it from an init function.
func Register(f Format) {
	formats = append(formats, f)
	slices.SortFunc(formats, func(a, b Format) int { return strings.Compare(a.Name, b.Name) })
}

// Formats lists the formats by name.
func Formats() []Format { return slices.Clone(formats) }

// Names lists the names of the formats.
func Names() []string { return slice.Map(formats, func(f Format) string { return f.Name }) }

// Find returns the format of that name.
func Find(name string) (Format, error) {
	if i := slices.Index(Names(), name); i >= 0 {
		return formats[i], nil
	}
	return Format{}, fmt.Errorf("the format %q is not one of %s%s", name, strings.Join(Names(), ", "), spell.Hint(name, Names()))
}

// Stdout is the output path that stands for Request.Stdout.
const Stdout = "-"

// Request is one export.
type Request struct {
	Workspace *workspace.Workspace
	Session   provenance.Session
	Output    string // a path, or Stdout
	For       string // if set, the name or number of the one dataset that is wanted
	License   string // of what is exported, as an SPDX identifier or a URL
	Overwrite bool   // replace any file that is in the way

	Stdout   io.Writer
	Progress *progress.Line
}

// WriteFile writes the export as the one file at r.Output.
func (r Request) WriteFile(ctx context.Context, write func(io.Writer) error) error {
	if r.Output == Stdout {
		return write(r.Stdout)
	}
	return r.save(ctx, r.Output, write)
}

func (r Request) save(ctx context.Context, path string, write func(io.Writer) error) error {
	options := filegroup.SaveOptions{Overwrite: r.Overwrite, Remedy: "--overwrite"}
	_, err := filegroup.SaveStream(ctx, r.Workspace.Store, path, options, write)
	return err
}
