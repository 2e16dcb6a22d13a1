package provenance

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
)

// What the tree shows before it folds.
const (
	headSteps, tailSteps = 24, 12
	shownFiles           = 6
	shownRanges          = 4
	shownCommands        = 3
	shownRows            = 3
	shownCaptures        = 8
	shownTools           = 4
	commandLines         = 8
	valueLines           = 2
	evenDepth            = 4 // past this many forks, the longest branch is not indented further
)

// String gives the tree, as wide as suits standard output.
func (tr *Trace) String() string { return tr.Tree(display.Columns(os.Stdout)) }

// Tree draws the trace in at most width columns, or 100 if that is 0, with no final newline.
// It has an entry for each dataset, however many of its records are on the path.
func (tr *Trace) Tree(width int) string {
	t := tree{Trace: tr, width: min(max(cmp.Or(width, 100), 40), 140), seen: map[*stage]bool{}, heights: map[*stage]int{}}
	for _, root := range tr.roots {
		if !t.seen[root] {
			t.place(root, nil, "", "", 0)
		}
	}
	for _, text := range slices.Concat([]string{tr.Title}, tr.Notes) {
		if text != "" {
			t.wrap("", "", text, commandLines)
		}
	}
	t.draw()
	return strings.Join(t.lines, "\n")
}

type tree struct {
	*Trace
	width   int
	seen    map[*stage]bool
	heights map[*stage]int
	entries []entry
	lines   []string
}

// entry is a stage at its place in the tree.
type entry struct {
	*stage
	lead, rail string // what stands before its first line, and before the others
	repeat     bool
	from       *stage // which it hangs from; nil for a root
}

// place lays out a stage and what lies beyond it. A chain stays in one column; only forks indent.
func (t *tree) place(s, from *stage, lead, rail string, depth int) {
	t.entries = append(t.entries, entry{s, lead, rail, t.seen[s], from})
	if t.seen[s] {
		return
	}
	t.seen[s] = true
	links := s.links
	if depth >= evenDepth {
		links = slices.SortedStableFunc(slices.Values(links), func(a, b *stage) int { return t.height(a) - t.height(b) })
	}
	for i, next := range links {
		switch {
		case i < len(links)-1:
			t.place(next, s, rail+"├─", rail+"│ ", depth+1)
		case len(links) == 1 || depth >= evenDepth:
			t.place(next, s, rail, rail, depth)
		default:
			t.place(next, s, rail+"└─", rail+"  ", depth+1)
		}
	}
}

func (t *tree) height(s *stage) int {
	if t.heights[s] == 0 {
		t.heights[s] = 1
		for _, next := range s.links {
			t.heights[s] = max(t.heights[s], 1+t.height(next))
		}
	}
	return t.heights[s]
}

func (t *tree) draw() {
	shown, hidden := t.entries, len(t.entries)-headSteps-tailSteps
	if hidden > 1 {
		shown = slices.Concat(shown[:headSteps], shown[headSteps+hidden:])
	}
	headings := make([][3]string, len(shown))
	var widths [3]int
	for i, e := range shown {
		headings[i] = e.heading(t.width)
		for c, cell := range headings[i] {
			widths[c] = max(widths[c], display.Width(cell))
		}
	}
	for i, e := range shown {
		if hidden > 1 && i == headSteps {
			t.add(e.rail + "┊ " + phrase.Plural(hidden, "more step"))
		}
		heading := ""
		for c, cell := range headings[i] {
			heading += cell + strings.Repeat(" ", widths[c]-display.Width(cell)+2)
		}
		if e.repeat {
			t.add(heading + "see above")
		} else {
			t.drawEntry(e, heading)
		}
	}
}

// heading gives the operation, the dataset with the record's index, and the user's line.
func (e entry) heading(width int) [3]string {
	bullet := "● "
	switch {
	case e.repeat:
		bullet = "○ "
	case e.Count == 0 && e.Dropped+len(e.failures) > 0:
		bullet = "× "
	}
	label := e.label
	if e.Section != "" && e.Section != label { // a module is the last step of its section
		label = e.Section + "/" + label
	}
	label = display.Cut(display.Escape(label), width/4)
	if e.Count == 1 && e.Records[0].Index >= 0 {
		label += fmt.Sprintf("[%d]", e.Records[0].Index)
	}
	at := ""
	if e.At.Known() {
		at = fmt.Sprintf("%s:%d", display.Cut(display.Escape(filepath.Base(e.At.File)), width/5), e.At.Line)
	}
	return [3]string{e.lead + bullet + display.Escape(e.Op), label, at}
}

func (t *tree) drawEntry(e entry, heading string) {
	leaves := t.leaves(e.stage)
	rail := e.rail + "    "
	if len(e.links)+len(leaves) > 0 {
		rail = e.rail + "│   "
	}

	summary := display.Escape(e.summary())
	switch room := t.width - display.Width(heading); {
	case display.Width(summary) <= room || (e.Count > 1 && room >= 24):
		t.add(heading + summary)
	default:
		t.add(heading)
		t.wrap(rail, "", summary, valueLines)
	}
	if e.Count <= shownRecords && (e.Count == 1 || len(e.tasks) == 0 || e.Records[0].Rows != nil) {
		for _, r := range e.Records {
			t.drawRecord(rail, r, e.Count > 1)
		}
	}
	t.drawTasks(rail, e.stage)
	t.drawRemarks(rail, e.stage)
	if t.endsReuse(e) {
		t.add(rail + "up to here computed in session " + ShortID(e.Reuses.Session))
	}
	for i, leaf := range leaves {
		joint := "├─"
		if i == len(leaves)-1 && len(e.links) == 0 {
			joint = "└─"
		}
		t.lines = append(t.lines, e.rail+joint+leaf) // never cut, since it is there to be copied
	}
}

// summary gives the one record's value, or says how many there are.
func (s *stage) summary() string {
	noun := "record"
	if s.grouped {
		noun = "group"
	}
	switch {
	case s.Count == 0 && len(s.failures) > 0:
		return "failed here"
	case s.Count == 0 && s.Dropped == 1:
		return "dropped here"
	case s.Count == 0 && s.Dropped > 1:
		return "all " + phrase.Number(s.Dropped) + " dropped here"
	case s.Count == 1:
		return s.Records[0].brief()
	case s.Count > shownRecords && s.Records[0].brief() != "" && len(s.tasks) == 0:
		return phrase.Plural(s.Count, noun) + ", first " + s.Records[0].brief()
	}
	return phrase.Plural(s.Count, noun)
}

func (t *tree) drawRecord(rail string, r Record, oneOfSeveral bool) {
	from := ""
	if r.From.Path != "" {
		from = fmt.Sprintf("from %s:%d", r.From.Path, r.From.Line)
	}
	switch {
	case oneOfSeveral && r.brief() != "":
		index := ""
		if r.Index >= 0 {
			index = fmt.Sprintf("[%d] ", r.Index)
		}
		t.wrap(rail, index, strings.TrimSpace(r.brief()+" "+from), 1)
	case from != "":
		t.wrap(rail, "", from, 1)
	}
	if r.Value == "" && len(r.Rows) == 1 {
		return
	}
	for i := range min(len(r.Rows), shownRows) {
		t.wrap(rail, "", r.row(i), valueLines)
	}
	t.more(rail, len(r.Rows)-shownRows, "row")
}

// brief gives the value, for which the only row of a schema can stand in.
func (r Record) brief() string {
	switch {
	case r.Value != "" || len(r.Rows) == 0:
		return r.Value
	case len(r.Rows) == 1:
		return r.row(0)
	}
	return phrase.Plural(len(r.Rows), "row")
}

func (r Record) row(i int) string {
	cells := slices.Clone(r.Rows[i])
	for c := range min(len(cells), len(r.Fields)) {
		cells[c] = r.Fields[c] + "=" + cells[c]
	}
	return strings.Join(cells, "  ")
}

func (t *tree) drawTasks(rail string, s *stage) {
	if len(s.tasks) == 0 {
		startsHere := t.forward && slices.Contains(t.roots, s)
		if s.runs && s.Count > 0 && !startsHere {
			t.add(rail + "passed through untouched")
		}
		return
	}
	shown := s.tasks
	if len(shown) > shownCommands {
		shown = shown[:1] // the others differ in little but their group
	}
	for _, step := range shown {
		t.wrap(rail, "$ ", display.Dedent(step.Command), commandLines)
	}

	var tools []string
	var ran, reused, unobserved int
	var took time.Duration
	for _, step := range s.tasks {
		for _, tool := range step.Task.Tools {
			if name := filepath.Base(tool.Name) + "@" + tool.Digest.Short()[:8]; len(tools) <= shownTools && !slices.Contains(tools, name) {
				tools = append(tools, name)
			}
		}
		if step.Task.State == Reused {
			reused++
		} else {
			ran++
			took += Elapsed(step.Task.Start, step.Task.End)
		}
		if !step.Task.Observed {
			unobserved++
		}
	}
	var facts []string
	if more := len(s.tasks) - len(shown); more > 0 {
		facts = append(facts, "and "+phrase.Plural(more, "more command"))
	}
	switch {
	case ran > 0 && reused > 0:
		facts = append(facts, fmt.Sprintf("%s ran, %s reused", phrase.Number(ran), phrase.Number(reused)))
	case reused > 1:
		facts = append(facts, "reused")
	case reused == 1:
		facts = append(facts, "reused from session "+ShortID(s.tasks[0].Task.RanIn))
	default:
		facts = append(facts, "ran in "+phrase.Duration(took))
	}
	if len(tools) > shownTools {
		tools[shownTools] = display.Ellipsis
	}
	if len(tools) > 0 {
		facts = append(facts, strings.Join(tools, " "))
	}
	if unobserved > 0 {
		facts = append(facts, "reads not observed")
	}
	t.wrap(rail, "  ", strings.Join(facts, " · "), valueLines)
}

func (t *tree) drawRemarks(rail string, s *stage) {
	for _, c := range s.Captured[:min(len(s.Captured), shownCaptures)] {
		t.wrap(rail, "with ", c.Name+" = "+c.Value, 1)
	}
	t.more(rail, len(s.Captured)-shownCaptures, "captured value")
	for _, failure := range s.failures[:min(len(s.failures), shownCommands)] {
		t.wrap(rail, "$ ", display.Dedent(failure.Command), commandLines)
		t.wrap(rail, "  ", fmt.Sprintf("failed for %s, exit status %d", failure.Task.Group, failure.Task.ExitCode), 1)
	}
	t.more(rail, len(s.failures)-shownCommands, "failure")
	if s.Count+len(s.failures) > 0 && s.Dropped > 0 {
		t.add(rail + "dropped " + phrase.Number(s.Dropped) + " more")
	}
}

// endsReuse reports whether a step is the last in the flow of some that one earlier session computed.
func (t *tree) endsReuse(e entry) bool {
	later := []*stage{e.from}
	if t.forward {
		later = e.links
	}
	return e.Reuses != (DatasetID{}) && !slices.ContainsFunc(later, func(s *stage) bool { return s != nil && s.Reuses.Session == e.Reuses.Session })
}

// leaves lists the user's files at which the trace ends.
func (t *tree) leaves(s *stage) []string {
	files, lead := s.sources, " "
	if t.forward {
		files, lead = s.saved, " saved in "
	}
	var leaves []string
	for i, path := range sortedKeys(files) {
		if i == shownFiles/2 && len(files) > shownFiles {
			return append(leaves, " and "+phrase.Plural(len(files)-i, "more file"))
		}
		leaves = append(leaves, lead+display.Escape(path)+files[path].suffix())
	}
	return leaves
}

// suffix gives an extent's lines as they follow a path: ":3", ":3-9,12 and 40 more lines", or nothing for all.
func (e *extent) suffix() string {
	if e.whole {
		return ""
	}
	var ranges [][2]int
	left := e.lines.len
	for line := range e.lines.all() {
		if last := len(ranges) - 1; last >= 0 && ranges[last][1] == line-1 {
			ranges[last][1] = line
		} else if len(ranges) == shownRanges {
			break
		} else {
			ranges = append(ranges, [2]int{line, line})
		}
		left--
	}
	text := ":" + strings.Join(slice.Map(ranges, func(r [2]int) string {
		if r[0] == r[1] {
			return fmt.Sprint(r[0])
		}
		return fmt.Sprintf("%d-%d", r[0], r[1])
	}), ",")
	if left > 0 {
		text += " and " + phrase.Plural(left, "more line")
	}
	return text
}

func (t *tree) add(line string) {
	t.lines = append(t.lines, display.Cut(strings.TrimRight(line, " "), t.width))
}

func (t *tree) more(rail string, n int, noun string) {
	if n > 0 {
		t.add(rail + "  and " + phrase.Plural(n, "more "+noun))
	}
}

// wrap adds a user's text in at most so many lines, breaking at spaces and hanging under the label.
func (t *tree) wrap(rail, label, text string, most int) {
	room := max(t.width-display.Width(rail+label), 16)
	var lines []string
	for paragraph := range strings.SplitSeq(text, "\n") {
		rest := display.Escape(strings.ReplaceAll(paragraph, "\t", "  "))
		for len(lines) < most-1 && display.Width(rest) > room {
			fits := strings.TrimSuffix(display.Cut(rest, room+1), display.Ellipsis)
			if space := strings.LastIndexByte(fits, ' '); space > room/3 && display.Width(fits) <= room {
				fits = fits[:space]
			} else if display.Width(fits) > room {
				fits = strings.TrimSuffix(display.Cut(rest, room), display.Ellipsis)
			}
			lines, rest = append(lines, fits), strings.TrimLeft(rest[len(fits):], " ")
		}
		if len(lines) == most {
			lines[most-1] += " " + display.Ellipsis
			break
		}
		lines = append(lines, rest)
	}
	for _, line := range lines {
		t.add(rail + label + line)
		label = strings.Repeat(" ", display.Width(label))
	}
}
