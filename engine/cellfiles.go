package engine

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scishell/scishell/filegroup"
	"github.com/scishell/scishell/internal/confine"
	"github.com/scishell/scishell/internal/secret"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// This file records the files that are used by cells' own code and by tasks' scripts. Whatever
// goes wrong in that is left for the use itself to meet.

type noted struct {
	kind provenance.EvidenceKind
	name string
}

// firstNote returns evidence of a file, if it is worth recording and this cell has not yet done so.
func (e *Engine) firstNote(kind provenance.EvidenceKind, path string) (fact provenance.Evidence, first bool) {
	absolute, err := filepath.Abs(path)
	s := e.Settings()
	if err != nil || !e.tracing() || e.scope().job || confine.System(absolute) || confine.Within(s.Workspace, absolute) {
		return fact, false
	}
	fact = provenance.Evidence{Kind: kind, Name: filegroup.Recorded(s.Root(), absolute)}
	fact.Cell, _ = e.whereabouts()
	o := &e.outside
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.noted[noted{kind, fact.Name}] || slices.ContainsFunc(o.scratch, func(dir string) bool { return confine.Within(dir, absolute) }) {
		return fact, false
	}
	o.noted[noted{kind, fact.Name}] = true
	return fact, true
}

// CellReads records a file that a cell's code is about to read.
func (e *Engine) CellReads(path string) { e.noteContent(provenance.Opened, path) }

func (e *Engine) noteContent(kind provenance.EvidenceKind, path string) {
	fact, first := e.firstNote(kind, path)
	if !first {
		return
	}
	switch info, err := os.Stat(path); {
	case err != nil || !info.Mode().IsRegular():
	case holdsSecret(path):
		const longest = 16 << 10
		if info.Size() <= longest {
			content, _ := os.ReadFile(path)
			secret.Learn("secret", strings.TrimSpace(string(content)))
		}
		fact.Kind = provenance.Withheld
		e.recordEvidence(fact)
	default:
		if in, err := e.store.Import(e.scope().ctx, path, e.Settings().PinAbove); err == nil {
			e.recordRead(fact, in)
		}
	}
}

func holdsSecret(path string) bool {
	base, extension := filepath.Base(path), filepath.Ext(path)
	return secret.Redact(strings.TrimSuffix(base, extension), "x") == secret.Hidden ||
		slices.Contains([]string{".env", ".netrc", ".pgpass", ".pem", ".key"}, extension) ||
		slices.Contains([]string{".ssh", ".aws", ".gnupg"}, filepath.Base(filepath.Dir(path)))
}

// CellSees records that a cell's code has learnt of a file or folder, but not of its content.
func (e *Engine) CellSees(path string, info fs.FileInfo) {
	if fact, first := e.firstNote(provenance.Seen, path); first {
		e.outside.mu.Lock()
		_, own := e.outside.written[fact.Name]
		e.outside.mu.Unlock()
		if fact.Size, fact.Mode = info.Size(), info.Mode(); !own {
			e.recordEvidence(fact)
		}
	}
}

// CellWrites notes a file or folder that a cell's code is about to make or change.
func (e *Engine) CellWrites(path string) {
	if fact, first := e.firstNote(provenance.Wrote, path); first {
		e.noteWritten(fact.Name, store.Digest{})
	}
}

// CellMadeScratch leaves a temporary file or folder off the record, since its name is random.
func (e *Engine) CellMadeScratch(path string) {
	if absolute, err := filepath.Abs(path); err == nil {
		e.outside.mu.Lock()
		defer e.outside.mu.Unlock()
		e.outside.scratch = append(e.outside.scratch, absolute)
	}
}

// noteScripts records those of a task's tools that belong to the project and not to the machine:
// the script folder, what Needs names by a relative path, and files below the workspace's parent.
func (a *action) noteScripts(tools []provenance.Tool) {
	for _, tool := range tools {
		switch _, first := a.engine.firstNote("tool", "/"+tool.Name); {
		case !first:
		case filepath.IsAbs(tool.Name):
			if confine.Within(a.settings.Root(), tool.Name) {
				a.engine.noteTree(tool.Name)
			}
		case sameFile(filepath.Join(a.settings.ScriptDir, tool.Name), tool.Path):
			a.engine.noteTree(filepath.Join(a.settings.ScriptDir, tool.Name))
			if !confine.Within(a.settings.ScriptDir, a.settings.Root()) && filepath.Base(a.settings.ScriptDir) == "scripts" {
				a.engine.noteTree(a.settings.ScriptDir) // for what its scripts find by themselves
			}
		case sameFile(tool.Name, tool.Path):
			a.engine.noteTree(tool.Name)
		}
	}
}

func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return os.SameFile(first, second)
}

func (e *Engine) noteTree(path string) {
	if _, first := e.firstNote("tree", path); !first {
		return
	}
	e.noteContent(provenance.Script, path)
	_ = filepath.WalkDir(path+"/", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (entry.Name() == "__pycache__" || entry.Name() == ".git") {
			return fs.SkipDir
		}
		e.noteContent(provenance.Script, path)
		return nil
	})
}

// EndCell records the files that the cell's code has left, and returns the answers that it got.
func (e *Engine) EndCell(ctx context.Context) []Answer {
	o := &e.outside
	cell, _ := e.whereabouts()
	o.mu.Lock()
	answers, all := o.answers, o.noted
	o.answers, o.noted = nil, map[noted]bool{}
	o.mu.Unlock()
	for n := range all {
		if n.kind != provenance.Wrote {
			continue
		}
		path := confine.Inside(filegroup.Actual(e.Settings().Root(), n.name))
		if digest, err := e.store.DigestOf(ctx, path); err == nil {
			e.noteWritten(n.name, digest)
			e.recordEvidence(provenance.Evidence{Cell: cell, Kind: provenance.Wrote, Name: n.name, Digest: digest})
			continue
		}
		o.mu.Lock()
		delete(o.written, n.name)
		o.mu.Unlock()
	}
	return answers
}
