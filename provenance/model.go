// Package provenance records what sessions did and answers where a result came from.
//
// The model is a handful of facts: a Session has Cells, which declare Datasets; a dataset has
// Partitions of records, and Edges tie each record to its parents in the dataset's inputs. A record
// that is a file Group may have been made by a Task, and files may have been Saved. Records have no
// facts of their own: values lie in blocks in the store, and lineage in packed columns of integers.
//
// A Recorder queues facts and writes them behind the run. A Tracer reads them back and follows edges
// backward (Why) or forward (Impact), a set of records at a time, giving a Trace. Both reach storage
// through small interfaces, which package sqlite implements. This package knows no type of the engine.
package provenance

import (
	"io/fs"
	"time"

	"github.com/scishell/scishell/internal/place"
	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
)

// State is how far a session, cell or task got.
type State string

// The states. Reused applies to tasks alone.
const (
	Running     State = "running"
	Done        State = "done"
	Reused      State = "reused"
	Failed      State = "failed"
	Interrupted State = "interrupted"
)

// Session is one run of the shell, of a script or of a compiled program.
type Session struct {
	ID         string
	Name       string
	Script     string // empty for the shell
	Dir        string // the folder it started in
	Version    string
	Level      string // full, lineage or off
	Params     map[string]string
	State      State
	Start, End time.Time
}

// JobFile and then a job's id is the file of the cell that stands for the job.
const JobFile = "job "

// Cell is one unit of input. Cells count from 1.
type Cell struct {
	Session    string
	Number     int
	At         place.Position
	Source     string
	State      State
	Error      string
	Output     store.Digest // what it printed
	Start, End time.Time
}

// DatasetID names a dataset in any workspace. Numbers count from 1.
type DatasetID struct {
	Session string
	Number  int
}

// RecordID names a record by the dataset that computed it.
type RecordID struct {
	Dataset          DatasetID
	Partition, Index int
}

// Origin names a file by the group in which it first stood, and its path there.
type Origin struct {
	Record RecordID
	Path   string
}

// Keeping says where the values of a dataset's records are found.
type Keeping string

// The ways to find a value.
const (
	InBlocks  Keeping = "blocks"  // in Partition.Values, unless that is zero
	InParents Keeping = "parents" // it equals the record's first parent
	InFiles   Keeping = "files"   // at the line that Partition.Spans gives
	InGroups  Keeping = "groups"  // in Partition.Groups
	Nowhere   Keeping = "nowhere"
)

// Dataset is one step of a dataflow. It is recorded again whenever more is known of it.
type Dataset struct {
	ID         DatasetID
	Cell       int
	At         place.Position
	Op         string // the operation's name in package sci
	Name       string
	Section    string // the named group of steps that it belongs to
	Type       string // of a record, in Go's notation
	Carries    bool   // whether a record has file groups inside it, as a Pair[K, FileGroup] does
	Inputs     []DatasetID
	Detail     string // the pattern, command template or other argument
	Function   string
	Captured   []Capture
	Tier       string
	Values     Keeping
	Fields     []string  // the columns of Partition.Rows
	Partitions int       // -1 until known
	Reuses     DatasetID // if set, its records, partitions and edges are those of this dataset
}

// Capture is a variable that a step's function captured, and its value as text.
type Capture struct {
	Name, Value string
}

// Partition is one computed part of a dataset.
type Partition struct {
	Dataset      DatasetID
	Index, Count int
	Values       store.Digest // a block of the records
	Rows         store.Digest // a block of [][]string: for each record, the rows of its schema
	Spans        []Span
	Groups       []Group // one for each record, if the records are file groups
}

// Span says that consecutive records of a partition were read from lines of one file.
type Span struct {
	First     int    // the index of the first of them
	Path      string // of a user's file, or within the parent record's group if InGroup
	InGroup   bool
	Digest    store.Digest
	Lines     packed.Ints  // for each record the line on which it starts, from 1
	Shelved   store.Digest // where Batch.Shelve has put Lines, if it has
	Multiline bool         // a record reaches to the start of the next

	// Line SeekLine, at or before the first record, starts at byte Seek. Both are zero if the file
	// can only be read from its start, as a compressed one.
	Seek     int64
	SeekLine int
}

// Group is a record that is a file group.
type Group struct {
	Name  string
	Info  map[string]string
	Files []File
}

// File is a member of a group.
type File struct {
	Path   string
	Digest store.Digest
	Size   int64
	Mode   fs.FileMode
	Origin Origin
	Source string // the user's file that it was loaded from, in the group of its origin
}

// Whole stands in Edges for a partition when indexes count through the entire dataset.
const Whole = -1

// Edges says that for each i, record Children[i] of Dataset descends from record Parents[i] of
// its input number Input. Edges with the same Dataset, Input and partitions replace each other.
type Edges struct {
	Dataset                         DatasetID
	Input                           int
	ChildPartition, ParentPartition int
	Children, Parents               packed.Ints
	Shelved                         [2]store.Digest // where Batch.Shelve has put them, if it has
}

// Task is one run of an outside program on one file group.
type Task struct {
	Record     RecordID // the group that it made; Index is -1 if it made none
	Group      string
	Key        store.Digest
	Command    string   // with values filled in
	Env        []string // the names that were declared; values may be secrets
	Tools      []Tool
	State      State
	Reason     string // why it ran, such as "input a.fa changed"
	RanIn      string // the session in which the program really ran
	ExitCode   int
	Attempts   int
	Start, End time.Time
	CPU        time.Duration
	PeakMemory int64
	Stdout     store.Digest
	Stderr     store.Digest
	Observed   bool // whether Inputs' Read marks were seen, and not assumed
	Inputs     []TaskFile
	Outputs    []TaskFile // the files that it wrote
	Folder     string     // kept after a failure
}

// Tool is an executable, or another file outside the group, that a task depends on.
type Tool struct {
	Name, Path string
	Digest     store.Digest
}

// TaskFile is a file that a task was given or wrote.
type TaskFile struct {
	Path   string
	Digest store.Digest
	Size   int64
	Read   bool
}

// Saved is a file written outside the workspace: either one file of the group Record, or, with
// Record's Partition set to Whole, all the dataset's records as text.
type Saved struct {
	Session string
	Cell    int
	Path    string
	Digest  store.Digest
	Record  RecordID
	File    string      // its path in the group
	Lines   packed.Ints // for text, the line on which each record starts
}

// Elapsed returns the time between two moments, or 0 if either is unknown.
func Elapsed(start, end time.Time) time.Duration {
	if start.IsZero() || end.IsZero() {
		return 0
	}
	return max(0, end.Sub(start))
}
