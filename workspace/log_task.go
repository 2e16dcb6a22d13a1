package workspace

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/scishell/scishell/internal/display"
	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/size"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/provenance"
	"github.com/scishell/scishell/store"
)

// How many bytes of the end of a stream a report holds.
const (
	briefStream = 4 << 10
	fullStream  = 64 << 20
)

const shownFiles = 20

type taskReport struct {
	Dataset int    `json:"dataset"`
	Step    string `json:"step"`
	Index   int    `json:"index"` // of the group that it made, or -1
	provenance.TaskReport
	Output stream `json:"stdout"`
	Errors stream `json:"stderr"`
	// Packages are those of its conda environment.
	Packages []string `json:"packages,omitempty"`
	fact     provenance.Task
}

// stream is the end of what something printed.
type stream struct {
	Text  string `json:"text"`
	Size  int64  `json:"size"`
	Cut   bool   `json:"cut"`             // whether Text lacks the start
	Error string `json:"error,omitempty"` // why it cannot be read
}

func (w *Workspace) stream(ctx context.Context, digest store.Digest, limit int64) stream {
	if digest.IsZero() {
		return stream{}
	}
	blob, err := w.Store.OpenContext(ctx, digest)
	if err != nil {
		return stream{Error: err.Error()}
	}
	defer func() { _ = blob.Close() }() // only read
	from := max(0, blob.Size()-limit)
	end, err := io.ReadAll(io.NewSectionReader(blob, from, math.MaxInt64-from))
	if err != nil {
		return stream{Error: err.Error()}
	}
	for from > 0 && len(end) > 0 && !utf8.RuneStart(end[0]) {
		end = end[1:]
	}
	return stream{Text: string(end), Size: blob.Size(), Cut: from > 0}
}

func (w *Workspace) addStreams(ctx context.Context, t *taskReport, limit int64) {
	t.Output, t.Errors = w.stream(ctx, t.fact.Stdout, limit), w.stream(ctx, t.fact.Stderr, limit)
}

func (w *Workspace) addPackages(ctx context.Context, t *taskReport) {
	for _, tool := range t.fact.Tools {
		if tool.Name == "conda environment" {
			t.Packages = strings.Fields(w.stream(ctx, tool.Digest, fullStream).Text)
		}
	}
}

func (t taskReport) outcome() string {
	if t.State == provenance.Failed && t.ExitCode > 0 {
		return fmt.Sprintf("failed, exit %d", t.ExitCode)
	}
	return stateWord(t.State)
}

func (t taskReport) took() string {
	if t.State == provenance.Running {
		return took(t.fact.Start, time.Now()) + " so far"
	}
	return took(t.fact.Start, t.fact.End)
}

// taskName gives the name that logTask takes.
func taskName(d datasetReport, t taskReport) string {
	return strings.TrimPrefix(d.label, "#") + ":" + t.Group
}

// shellWord quotes text, if need be, so that a suggested command can be pasted.
func shellWord(text string) string {
	text = display.Escape(text)
	plain := func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.:/+,=@", r)
	}
	if strings.TrimFunc(text, plain) == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// taskLog holds several tasks only if their groups have the same name.
type taskLog struct {
	Format  int          `json:"format"`
	Session string       `json:"session"`
	Tasks   []taskReport `json:"tasks"`
	dataset datasetReport
	all     bool
}

// logTask reports the task called DATASET:GROUP, or DATASET:INDEX if no group has that name.
func (w *Workspace) logTask(ctx context.Context, session provenance.Session, name string, options LogOptions) (Report, error) {
	datasets, err := w.DB.Datasets(ctx, session.ID)
	if err != nil {
		return nil, err
	}
	for colon := range len(name) {
		d, found := findDataset(datasets, name[:colon])
		if name[colon] != ':' || !found {
			continue
		}
		log := taskLog{Format: provenance.ReportFormat, Session: session.ID, all: options.All}
		if log.dataset, err = w.reportDataset(ctx, d); err != nil {
			return nil, err
		}
		if log.Tasks, err = findTasks(log.dataset, name[colon+1:]); err != nil {
			return nil, err
		}
		limit := int64(briefStream)
		if options.All || options.JSON {
			limit = fullStream
		}
		for i := range log.Tasks {
			w.addStreams(ctx, &log.Tasks[i], limit)
			w.addPackages(ctx, &log.Tasks[i])
		}
		return log, ctx.Err()
	}
	dataset, _, found := strings.Cut(name, ":")
	if !found {
		return nil, fmt.Errorf("%q does not name a task; write DATASET:GROUP or DATASET:INDEX", name)
	}
	return nil, fmt.Errorf("%s has no dataset %q%s", describeSession(session), dataset, hintOr(dataset, datasetNames(datasets), ""))
}

func findTasks(d datasetReport, name string) ([]taskReport, error) {
	index, numbered := parseNumber(name)
	for _, matches := range []func(taskReport) bool{
		func(t taskReport) bool { return t.Group == name },
		func(t taskReport) bool { return numbered && t.Index == index },
	} {
		if found := slices.DeleteFunc(slices.Clone(d.tasks), func(t taskReport) bool { return !matches(t) }); len(found) > 0 {
			return found, nil
		}
	}
	if len(d.tasks) == 0 {
		return nil, fmt.Errorf("dataset %s (%s) ran no task in that session", d.label, d.Op)
	}
	groups := slice.Map(d.tasks, func(t taskReport) string { return t.Group })
	advice := "; its groups are " + phrase.Few(groups, 3)
	return nil, fmt.Errorf("dataset %s has no task for group %q%s", d.label, name, hintOr(name, groups, advice))
}

func (l taskLog) WriteText(w io.Writer, width int) error {
	out := &printer{w: w, width: width}
	for i, t := range l.Tasks {
		if i > 0 {
			out.line("")
		}
		l.writeTask(out, t)
	}
	return out.err
}

func (l taskLog) writeTask(out *printer, t taskReport) {
	rows := [][]string{{"task", display.Escape(taskName(l.dataset, t))}, {"declared", briefPlace(l.dataset.At)}, {"command", display.Dedent(t.Command)},
		{"state", t.outcome()}, {"why it ran", t.Reason}}
	if t.RanIn != l.Session {
		rows = append(rows, []string{"ran in", provenance.ShortID(t.RanIn)})
	}
	if !t.fact.Start.IsZero() {
		rows = append(rows, []string{"started", t.fact.Start.Format(time.DateTime)})
	}
	if !t.fact.End.IsZero() {
		rows = append(rows,
			[]string{"took", fmt.Sprintf("%s, %s of CPU", took(t.fact.Start, t.fact.End), phrase.Duration(t.fact.CPU))},
			[]string{"exit status", strconv.Itoa(t.ExitCode)})
	}
	if t.Attempts > 1 {
		rows = append(rows, []string{"attempts", strconv.Itoa(t.Attempts)})
	}
	rows = append(rows, []string{"memory", memory(t.PeakMemory)}, []string{"environment", strings.Join(t.Env, " ")}, []string{"folder", t.Folder})
	out.fields(rows)

	var files [][]string
	for _, tool := range t.fact.Tools {
		files = append(files, []string{"tool", tool.Digest.Short(), "", cmp.Or(tool.Path, tool.Name)})
	}
	more := 0
	add := func(list []provenance.TaskFile, role func(provenance.TaskFile) string) {
		shown, left := last(list, shownFiles, l.all)
		more += left
		for _, f := range list[:len(shown)] {
			files = append(files, []string{role(f), f.Digest.Short(), size.Format(f.Size), f.Path})
		}
	}
	add(t.fact.Inputs, func(f provenance.TaskFile) string {
		switch {
		case !t.Observed:
			return "given"
		case f.Read:
			return "read"
		}
		return "not read"
	})
	add(t.fact.Outputs, func(provenance.TaskFile) string { return "written" })
	if len(files) > 0 {
		out.line("")
		out.table([]string{"file", "digest", "size", "path"}, files)
		out.folded(more, "more file")
	}
	if shown, left := last(t.Packages, shownFiles, l.all); len(shown) > 0 {
		out.line("\nPackages of the conda environment:")
		for _, name := range t.Packages[:len(shown)] {
			out.line("  %s", name)
		}
		out.folded(left, "more package")
	}
	if t.fact.End.IsZero() {
		return // streams are stored when the program ends
	}
	l.writeStream(out, "Standard output", t.Output)
	l.writeStream(out, "Standard error", t.Errors)
}

func (l taskLog) writeStream(out *printer, name string, s stream) {
	switch {
	case s.Error != "":
		out.line("\n%s cannot be read: %s", name, s.Error)
		return
	case s.Size == 0:
		out.line("\n%s was empty.", name)
		return
	case !s.Cut:
		out.line("\n%s:", name)
	case l.all:
		out.line("\n%s, the last %s of %s:", name, size.Format(fullStream), size.Format(s.Size))
	default:
		out.line("\n%s, the end of %s (--all shows more):", name, size.Format(s.Size))
	}
	// Programs draw progress with carriage returns, which would otherwise show as escapes.
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(s.Text)
	if _, rest, _ := strings.Cut(text, "\n"); s.Cut && rest != "" {
		text = rest
	}
	out.line("%s", strings.TrimRight(text, "\n"))
}
