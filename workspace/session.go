package workspace

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scishell/scishell/internal/phrase"
	"github.com/scishell/scishell/internal/slice"
	"github.com/scishell/scishell/internal/spell"
	"github.com/scishell/scishell/provenance"
)

var errNoSessions = errors.New("this workspace has no session on record yet")

// Session finds a session by what a user calls it: last, last~N, the name that it was given (the
// newest of that name), or the start of its id.
func (w *Workspace) Session(ctx context.Context, name string) (provenance.Session, error) {
	sessions, err := w.DB.Sessions(ctx)
	if err != nil {
		return provenance.Session{}, err
	}
	i, err := findSession(sessions, name)
	if err != nil {
		return provenance.Session{}, err
	}
	return sessions[i], nil
}

// findSession returns the position of the named session among all, which are newest first.
func findSession(sessions []provenance.Session, name string) (int, error) {
	if len(sessions) == 0 {
		return 0, errNoSessions
	}
	if name == "last" {
		return 0, nil
	}
	if back, found := strings.CutPrefix(name, "last~"); found {
		n, ok := parseNumber(back)
		switch {
		case !ok:
			return 0, fmt.Errorf("%q is not a session; the one before the last is last~1", name)
		case n >= len(sessions):
			return 0, fmt.Errorf("there is no session %s; this workspace has %s", name, phrase.Plural(len(sessions), "session"))
		}
		return n, nil
	}

	names := []string{"last"}
	var matches []string
	for i, s := range sessions {
		switch {
		case name == "":
		case s.Name == name || s.ID == name:
			return i, nil
		case strings.HasPrefix(s.ID, name):
			matches = append(matches, s.ID)
		}
		names = append(names, s.Name, s.ID[:min(len(s.ID), max(len(name), 4))])
	}
	switch len(matches) {
	case 0:
		return 0, fmt.Errorf("there is no session %q%s", name, hintOr(name, names, "; `scishell log` lists them"))
	case 1:
		return slices.IndexFunc(sessions, func(s provenance.Session) bool { return s.ID == matches[0] }), nil
	}
	return 0, fmt.Errorf("%q starts the ids of several sessions (%s); give more of one", name, phrase.Few(matches, 3))
}

// parseNumber reads plain digits.
func parseNumber(text string) (int, bool) {
	n, err := strconv.ParseUint(text, 10, 62)
	return int(n), err == nil
}

func hintOr(word string, candidates []string, advice string) string {
	candidates = slices.DeleteFunc(candidates, func(candidate string) bool { return candidate == "" })
	if hint := spell.Hint(word, candidates); hint != "" {
		return hint
	}
	return advice
}

// findDataset returns the dataset with a number, or the last that was given a name.
func findDataset(datasets []provenance.Dataset, name string) (provenance.Dataset, bool) {
	number, _ := parseNumber(strings.TrimPrefix(name, "#"))
	for _, d := range slices.Backward(datasets) {
		if d.Name == name && name != "" {
			return d, true
		}
	}
	for _, d := range datasets {
		if d.ID.Number == number {
			return d, true
		}
	}
	return provenance.Dataset{}, false
}

func datasetNames(datasets []provenance.Dataset) []string {
	return slice.Map(datasets, func(d provenance.Dataset) string { return d.Name })
}

// describeSession names a session so that a person can both recognise it and ask for it.
func describeSession(s provenance.Session) string {
	return fmt.Sprintf("session %s (%s, %s)", provenance.ShortID(s.ID), title(s), s.Start.Format(timeLayout))
}

const timeLayout = "2006-01-02 15:04"

func title(s provenance.Session) string {
	switch {
	case s.Name != "":
		return s.Name
	case s.Script != "":
		return filepath.Base(s.Script)
	}
	return "shell"
}

// Dataset finds one of a session's datasets by its number, or as the last that was given a name.
func (w *Workspace) Dataset(ctx context.Context, session provenance.Session, name string) (provenance.Dataset, error) {
	datasets, err := w.DB.Datasets(ctx, session.ID)
	d, found := findDataset(datasets, name)
	if err == nil && !found {
		err = fmt.Errorf("%s has no dataset %q%s", describeSession(session), name,
			hintOr(name, datasetNames(datasets), "; `scishell log "+provenance.ShortID(session.ID)+"` lists them"))
	}
	return d, err
}
