// Package database loads collections of documents as tables, and saves tables as documents.
//
// Settings choose the backend: MongoDB, or a folder of JSON Lines files. Documents pass between the
// two sides in MongoDB's Extended JSON, as mongoexport writes it. What a [Load] reads is first
// written to a snapshot, so that it is an input like any file: it is read back for values, lineage
// and replay, however the database has changed since. docs/databases.md gives the rules.
package database

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scishell/scishell/engine/table"
	"github.com/scishell/scishell/engine/table/document"
	"github.com/scishell/scishell/internal/settings"
	"github.com/scishell/scishell/internal/spell"
)

// backend is a store of collections.
type backend interface {
	// find visits documents in a repeatable order, none if there is no such collection.
	find(ctx context.Context, collection string, q query, visit func(document.Object) error) error
	// insert adds the documents that next gives until it returns io.EOF.
	insert(ctx context.Context, collection string, next func() (document.Object, error)) error
	collections(ctx context.Context) ([]string, error)
	// location names a collection for lineage, without any password.
	location(collection string) string
	close()
}

// query says what is needed. A backend may give more.
type query struct {
	columns table.Schema // nil for all
	where   []condition
	first   bool // one document is enough
}

// DB is a database. It connects when it is first used, and is for one goroutine.
type DB struct {
	backend
	descriptions string // the collection that describes the others
}

// Open returns the database that the settings name.
func Open(s settings.Settings) *DB {
	if s.Database.Type == "mongo" {
		return &DB{&mongoDB{settings: s.Database}, s.Database.PluginSchema}
	}
	return &DB{folderOf(s), s.Database.PluginSchema}
}

// Location names a collection for lineage, without any password.
func (db *DB) Location(collection string) string { return db.location(collection) }

// Close ends the connection, if there is one.
func (db *DB) Close() { db.close() }

// CheckName refuses a name that some backend cannot give a collection.
func CheckName(collection string) error {
	if collection == "" || collection[0] == '.' || strings.ContainsAny(collection, "$/\\\x00") {
		return fmt.Errorf(`%q is no name for a collection, which is not empty, does not start with a dot and has no $, / or \`, collection)
	}
	return nil
}

// mustExist tells an empty collection from a slip in its name.
func (db *DB) mustExist(ctx context.Context, collection string) error {
	names, err := db.collections(ctx)
	if err != nil || slices.Contains(names, collection) {
		return err
	}
	const shown = 10
	others := "; the database is empty, so check the settings that name it"
	if slices.Sort(names); len(names) > shown {
		others = fmt.Sprintf("; there are %q and %d more", names[:shown], len(names)-shown)
	} else if len(names) > 0 {
		others = fmt.Sprintf("; there are %q", names)
	}
	return fmt.Errorf("there is no collection %s%s%s", db.location(collection), spell.Hint(collection, names), others)
}
