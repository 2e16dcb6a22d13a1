-- Times are nanoseconds since 1970. ended is NULL while a job or a context lives.

CREATE TABLE app (
	name TEXT NOT NULL PRIMARY KEY,
	folder TEXT NOT NULL, type TEXT NOT NULL, legacy INTEGER NOT NULL, uploaded INTEGER NOT NULL, program TEXT NOT NULL
);

CREATE TABLE job (
	number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE,
	app TEXT NOT NULL, class_path TEXT NOT NULL, context TEXT NOT NULL, session TEXT NOT NULL, cell INTEGER NOT NULL,
	legacy INTEGER NOT NULL, answered INTEGER NOT NULL, status TEXT NOT NULL, started INTEGER NOT NULL, ended INTEGER,
	bytes INTEGER NOT NULL, failure TEXT, config TEXT NOT NULL, result BLOB
);

CREATE TABLE context (session TEXT NOT NULL PRIMARY KEY, ended INTEGER) WITHOUT ROWID;
