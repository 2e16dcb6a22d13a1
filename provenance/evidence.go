package provenance

import (
	"io/fs"

	"github.com/scishell/scishell/store"
)

// EvidenceKind says what a cell had to do with a file.
type EvidenceKind string

// The kinds of evidence.
const (
	Input      EvidenceKind = "input"      // a dataset read it
	Opened     EvidenceKind = "opened"     // the cell's own code read it
	Reread     EvidenceKind = "reread"     // either read it as the session itself had written it
	Seen       EvidenceKind = "seen"       // the cell's code listed it, or asked about it
	Withheld   EvidenceKind = "withheld"   // the cell's code read it, and by its name it holds a secret
	Script     EvidenceKind = "script"     // a file of the project on which a task depended
	Wrote      EvidenceKind = "wrote"      // the cell's own code left it
	Layout     EvidenceKind = "layout"     // no file, but how a dataset read a table whose lines stand for its values
	Checkpoint EvidenceKind = "checkpoint" // no file, but a part of the session's state after the cell
)

// Stored reports whether the content that goes with evidence of this kind is kept in the store.
func (k EvidenceKind) Stored() bool {
	return k == Input || k == Opened || k == Script || k == Checkpoint || k == Layout
}

// Evidence is something outside the dataflow that a cell depended on or left behind. With it the
// cell can be run again when its files are gone, and a session can be taken up where it stopped.
type Evidence struct {
	Session string
	Cell    int
	Dataset int // the number of the dataset that read it, or 0
	Kind    EvidenceKind
	Name    string // a path as it is recorded, or an address
	Digest  store.Digest
	Size    int64
	Mode    fs.FileMode
	Pinned  bool // it was read in place
}

// Evidence records a piece of evidence. Its identity is all that comes before its Digest.
func (r *Recorder) Evidence(e Evidence) {
	r.add(0, func(b *Batch) { b.Evidence = append(b.Evidence, e) })
}
