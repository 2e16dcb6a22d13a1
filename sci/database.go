package sci

// Database is where collections of documents are. Settings say which one that is, so a script runs
// unchanged on MongoDB and on a folder of JSON Lines files.
type Database struct{ sc *Session }

// DB returns the database that the settings name.
func (sc *Session) DB() Database { return Database{sc} }

func (Database) String() string { return "the database that the setting db-type names" }

// Load is the documents of a collection, or those that pass all the conditions. If plugin_schema
// describes the collection, the columns are the fields that it declares.
func (db Database) Load(collection string, where ...Expr) Table {
	return Table{must(db.sc.core().LoadCollection("Load", collection, nil, where))}
}

// LoadLogical is Load with only the fields that have all the tags of at least one clause, as in
// [][]string{{"RID"}, {"ProductMetric", "JavaClass"}}. Clauses choose columns, never rows.
func (db Database) LoadLogical(collection string, clauses [][]string, where ...Expr) Table {
	return Table{must(db.sc.core().LoadCollection("LoadLogical", collection, clauses, where))}
}

// Save appends a table's rows to a collection, as documents.
func (Database) Save(t Table, collection string) { check(t.core().SaveCollection(collection)) }

// ProjectID returns the id of the one project whose name matches a pattern, in which % is any text
// and _ any character. Compare it as in Col("project_id.oid").Eq(id).
func (db Database) ProjectID(name string) string { return must(db.sc.core().ProjectID(name)) }

// VCSIDs returns the ids of that project's repositories, which may be none.
func (db Database) VCSIDs(name string) []string { return must(db.sc.core().VCSIDs(name)) }
