-- Times are nanoseconds since 1970, and digests 32 bytes; either is NULL when there is none.
-- A packed column lies in NAME if it is small, else in the store under NAME_digest.

CREATE TABLE session (
	id TEXT NOT NULL PRIMARY KEY,
	name TEXT, script TEXT, dir TEXT, version TEXT, level TEXT, params TEXT,
	state TEXT, started INTEGER, ended INTEGER
) WITHOUT ROWID;

CREATE TABLE cell (
	session TEXT NOT NULL, number INTEGER NOT NULL,
	file TEXT, line INTEGER, col INTEGER, source TEXT,
	state TEXT, error TEXT, output BLOB, started INTEGER, ended INTEGER,
	PRIMARY KEY (session, number)
) WITHOUT ROWID;

CREATE TABLE dataset (
	session TEXT NOT NULL, number INTEGER NOT NULL,
	cell INTEGER, file TEXT, line INTEGER, col INTEGER,
	op TEXT, name TEXT, section TEXT, type TEXT, carries INTEGER, inputs TEXT,
	detail TEXT, function TEXT, captured TEXT, tier TEXT, keeping TEXT, fields TEXT,
	parts INTEGER, reuses_session TEXT, reuses_number INTEGER,
	PRIMARY KEY (session, number)
) WITHOUT ROWID;

CREATE TABLE part (
	session TEXT NOT NULL, dataset INTEGER NOT NULL, part INTEGER NOT NULL,
	count INTEGER, values_digest BLOB, rows_digest BLOB, file_groups TEXT,
	UNIQUE (session, dataset, part)
);

CREATE TABLE span (
	session TEXT NOT NULL, dataset INTEGER NOT NULL, part INTEGER NOT NULL, first INTEGER NOT NULL,
	path TEXT, in_group INTEGER, digest BLOB, multiline INTEGER, seek INTEGER, seek_line INTEGER,
	lines BLOB, lines_digest BLOB,
	UNIQUE (session, dataset, part, first)
);
CREATE INDEX span_by_path ON span (path) WHERE NOT in_group;

-- Each file of a group, once, at its origin. This repeats part.file_groups to find files by name or content.
CREATE TABLE origin (
	session TEXT NOT NULL, dataset INTEGER NOT NULL, part INTEGER NOT NULL, record INTEGER NOT NULL,
	path TEXT NOT NULL, digest BLOB, source TEXT,
	PRIMARY KEY (session, dataset, part, record, path)
) WITHOUT ROWID;
CREATE INDEX origin_by_source ON origin (source) WHERE source IS NOT NULL;

CREATE TABLE edge (
	session TEXT NOT NULL, dataset INTEGER NOT NULL, input INTEGER NOT NULL,
	child_part INTEGER NOT NULL, parent_part INTEGER NOT NULL,
	children BLOB, children_digest BLOB, parents BLOB, parents_digest BLOB,
	UNIQUE (session, dataset, child_part, input, parent_part)
);

CREATE TABLE task (
	session TEXT NOT NULL, dataset INTEGER NOT NULL, part INTEGER NOT NULL, record INTEGER NOT NULL,
	group_name TEXT NOT NULL, key BLOB, command TEXT, env TEXT, tools TEXT,
	state TEXT, reason TEXT, ran_in TEXT, exit_code INTEGER, attempts INTEGER,
	started INTEGER, ended INTEGER, cpu INTEGER, peak_memory INTEGER,
	stdout BLOB, stderr BLOB, observed INTEGER, inputs TEXT, outputs TEXT, folder TEXT,
	UNIQUE (session, dataset, part, record, group_name)
);

CREATE TABLE saved (
	path TEXT NOT NULL, session TEXT NOT NULL, cell INTEGER, digest BLOB,
	record_session TEXT, dataset INTEGER, part INTEGER, record INTEGER, file TEXT,
	lines BLOB, lines_digest BLOB,
	UNIQUE (path, session)
);

-- A file's digest is in content if the store keeps it, and else in digest.
CREATE TABLE evidence (
	session TEXT NOT NULL, cell INTEGER NOT NULL, dataset INTEGER NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL,
	content BLOB, digest BLOB, size INTEGER, mode INTEGER, pinned INTEGER,
	PRIMARY KEY (session, cell, dataset, kind, name)
) WITHOUT ROWID;
