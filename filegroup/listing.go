package filegroup

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/scishell/scishell/internal/remote"
)

// listed is a member as it is recorded. Names are bytes, since they need not be UTF-8.
type listed struct {
	Source   []byte `json:"source"`
	As       []byte `json:"as"`
	EmptyDir bool   `json:"empty,omitempty"`
}

// ResolveBy is Resolve where ask may know the files from a record: it sets what answer points to,
// or else calls look to do so. Paths in the answer count from root.
func (t Template) ResolveBy(ctx context.Context, root string, ask func(question string, answer any, look func() error) error) (Template, error) {
	return t.resolve(func() (members []member, err error) {
		question := fmt.Sprintf("files %d %q %q %q %t %t", t.shape, t.name, t.path, t.names, t.keepBase, t.recursive)
		for _, m := range t.added {
			question += fmt.Sprintf(" %q %q", m.source, m.as)
		}
		var answer []listed
		err = ask(question, &answer, func() error {
			found, err := t.list(ctx)
			for _, m := range found {
				answer = append(answer, listed{[]byte(Recorded(root, m.source)), []byte(m.as), m.emptyDir})
			}
			return err
		})
		for _, m := range answer {
			members = append(members, member{Actual(root, string(m.Source)), string(m.As), m.EmptyDir})
		}
		return members, err
	})
}

// Actual undoes Recorded.
func Actual(root, recorded string) string {
	if filepath.IsAbs(recorded) || remote.Is(recorded) {
		return recorded
	}
	return filepath.Join(root, recorded)
}
