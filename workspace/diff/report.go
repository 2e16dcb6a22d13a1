package diff

// Status says how something differs.
type Status string

// The ways to differ. Added is what only the second session has.
const (
	Added   Status = "added"
	Removed Status = "removed"
	Changed Status = "changed"
)

// Report is how two sessions differ: first what went in, then what came out. It lists only
// differences, and no list is ever null.
type Report struct {
	Format    int     `json:"format"`
	A         Session `json:"a"`
	B         Session `json:"b"`
	Identical bool    `json:"identical"`

	Cells  []Cell   `json:"cells"`
	Params []Change `json:"params"`
	Inputs []Change `json:"inputs"`
	Tools  []Change `json:"tools"`

	Datasets []Dataset `json:"datasets"` // in the order they were declared
	Files    []File    `json:"files"`    // those saved for the user
	Outputs  []Output  `json:"outputs"`

	Same  Tally    `json:"same"`
	Notes []string `json:"notes"` // what could not be compared
}

// Session names one of the two.
type Session struct {
	ID    string `json:"id"`
	Title string `json:"title"`
}

// Tally counts what was compared and found equal.
type Tally struct {
	Datasets int `json:"datasets"`
	Files    int `json:"files"`
	Outputs  int `json:"outputs"`
}

// Cell is a cell whose code differs. Its number is 0 in the session that lacks it.
type Cell struct {
	Status Status `json:"status"`
	A      int    `json:"a"`
	B      int    `json:"b"`
	Lines  []Line `json:"lines"`
}

// Line is a line of text that was added or removed. It counts from 1 in the text that has it.
type Line struct {
	Status Status `json:"status"`
	Number int    `json:"number"`
	Text   string `json:"text"`
}

// Change is a parameter with its values, or an input or tool with its digests.
type Change struct {
	Status Status `json:"status"`
	Name   string `json:"name"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// CauseKind sorts causes.
type CauseKind string

// The kinds of cause.
const (
	ByInput  CauseKind = "input"
	ByTool   CauseKind = "tool"
	ByParam  CauseKind = "param"
	ByCell   CauseKind = "cell"
	ByChance CauseKind = "nondeterministic" // a step or cell gave another result from the same things
)

// Cause is something that made a result differ.
type Cause struct {
	Kind CauseKind `json:"kind"`
	Name string    `json:"name"` // a path, a tool, a parameter, a cell's number or a step
	Text string    `json:"text"` // a phrase for people
}

// Dataset is a step whose records differ. Its number is 0 in the session that lacks it.
type Dataset struct {
	Status    Status   `json:"status"`
	Name      string   `json:"name"` // or #NUMBER
	Op        string   `json:"op"`
	Detail    string   `json:"detail"` // its pattern or command
	At        string   `json:"at"`
	Cell      int      `json:"cell"`
	A         int      `json:"a"`
	B         int      `json:"b"`
	Added     int      `json:"added"`
	Removed   int      `json:"removed"`
	Changed   int      `json:"changed"`
	Same      int      `json:"same"`
	Reordered bool     `json:"reordered"` // records that are the same stand in another order
	Records   []Record `json:"records"`   // the first Options.Limit of those that differ
	Causes    []Cause  `json:"causes"`    // of all of them
}

// Record is a record that differs. Its index is -1 in the session that lacks it.
type Record struct {
	Status Status   `json:"status"`
	A      int      `json:"a"`
	B      int      `json:"b"`
	Before string   `json:"before"`
	After  string   `json:"after"`
	Files  []Change `json:"files,omitempty"` // for a file group, what differs in it
	Causes []Cause  `json:"causes"`

	Excerpt *Excerpt `json:"excerpt,omitempty"` // of a dataset's first record only
}

// Excerpt is the first line in which a text file of a group differs.
type Excerpt struct {
	File  string `json:"file"`
	Lines []Line `json:"lines"`
}

// File is a saved file that differs, with its digests.
type File struct {
	Status Status  `json:"status"`
	Path   string  `json:"path"`
	Cell   int     `json:"cell"`
	Before string  `json:"before"`
	After  string  `json:"after"`
	Causes []Cause `json:"causes"`
}

// Output is a cell that printed something else, or ended in another way.
type Output struct {
	A      int     `json:"a"`
	B      int     `json:"b"`
	Before string  `json:"before"` // done, failed or interrupted
	After  string  `json:"after"`
	Error  string  `json:"error"` // of the one that failed
	Lines  []Line  `json:"lines"`
	Causes []Cause `json:"causes"`
}
