package database

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/internal/spell"
)

// ProjectID returns the _id of the one project whose name matches a pattern of SQL's LIKE.
func (db *DB) ProjectID(ctx context.Context, pattern string) (string, error) {
	wanted := like(pattern)
	var ids, matching, others []string
	err := db.find(ctx, "project", query{columns: table.Schema{{Name: "name"}}}, func(project document.Object) error {
		if name, named := project.Get("name").(string); named && wanted.MatchString(name) {
			ids, matching = append(ids, idText(plain(project.Get("_id")))), append(matching, name)
		} else if named {
			others = append(others, name)
		}
		return nil
	})
	if err == nil && len(ids)+len(others) == 0 {
		err = db.mustExist(ctx, "project")
	}
	switch {
	case err != nil:
		return "", err
	case len(ids) == 0:
		return "", fmt.Errorf("Project not found: none in %s has a name like %q%s", db.location("project"), pattern, spell.Hint(pattern, others))
	case len(ids) > 1:
		return "", fmt.Errorf("More than one project found! %d have a name like %q, such as %q and %q; narrow the pattern", len(ids), pattern, matching[0], matching[1])
	}
	return ids[0], nil
}

// VCSIDs returns the _id of each repository of that project.
func (db *DB) VCSIDs(ctx context.Context, pattern string) ([]string, error) {
	project, err := db.ProjectID(ctx, pattern)
	if err != nil {
		return nil, err
	}
	ids := []string{}
	q := query{columns: table.Schema{{Name: "project_id"}}, where: conditions([]table.Expr{table.Col("project_id.oid").Eq(project)}, nil)}
	err = db.find(ctx, "vcs_system", q, func(repository document.Object) error {
		if idText(plain(repository.Get("project_id"))) == project {
			ids = append(ids, idText(plain(repository.Get("_id"))))
		}
		return nil
	})
	return ids, err
}

// like translates a pattern in which % is any text, _ any character, and \ makes the next one plain.
func like(pattern string) *regexp.Regexp {
	var expression strings.Builder
	escaped := false
	for _, r := range pattern {
		switch {
		case !escaped && r == '%':
			expression.WriteString(".*")
		case !escaped && r == '_':
			expression.WriteString(".")
		case escaped || r != '\\':
			expression.WriteString(regexp.QuoteMeta(string(r)))
		}
		escaped = !escaped && r == '\\'
	}
	return regexp.MustCompile("(?s)^" + expression.String() + "$")
}
