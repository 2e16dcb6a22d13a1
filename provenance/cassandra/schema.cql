-- The tables of one keyspace, in format 1. docs/cassandra.md says what their columns mean.
-- A bucket holds up to 1,000 rows. The table format is made last, and so says that all are there.

CREATE TABLE IF NOT EXISTS KEYSPACE.sessions (
	id text PRIMARY KEY, name text, script text, dir text, version text, provenance text, params frozen<map<text, text>>,
	state text, started timestamp, ended timestamp, datasets int,
	needs frozen<set<text>>, dump text, dump_rows bigint, complete boolean, publisher text, published timestamp
);

CREATE TABLE IF NOT EXISTS KEYSPACE.cells (
	session text, bucket int, number int, file text, line int, source text, state text, error text, started timestamp, ended timestamp,
	PRIMARY KEY ((session, bucket), number)
);

CREATE TABLE IF NOT EXISTS KEYSPACE.datasets (
	session text, bucket int, number int, name text, op text, type text, detail text, function text, section text, cell int,
	inputs frozen<list<int>>, fields frozen<list<text>>, records bigint, complete boolean, reused_session text, reused_dataset int,
	PRIMARY KEY ((session, bucket), number)
);

CREATE TABLE IF NOT EXISTS KEYSPACE.tasks (
	session text, dataset int, bucket int, position int, group_name text, command text, state text, exit_code int, reason text,
	started timestamp, ended timestamp, cpu_seconds double, peak_memory bigint, ran_in text, tools frozen<map<text, text>>,
	stdout text, stderr text,
	PRIMARY KEY ((session, dataset, bucket), position, group_name)
);

CREATE TABLE IF NOT EXISTS KEYSPACE.records (
	session text, dataset int, bucket int, record bigint, rows frozen<list<map<text, text>>>, cut boolean, path text, line bigint,
	parent_count bigint, parents frozen<map<int, list<bigint>>>,
	PRIMARY KEY ((session, dataset, bucket), record)
);

CREATE TABLE IF NOT EXISTS KEYSPACE.more_parents (
	session text, dataset int, record bigint, bucket int, parents frozen<map<int, list<bigint>>>,
	PRIMARY KEY ((session, dataset, record, bucket))
);

CREATE TABLE IF NOT EXISTS KEYSPACE.files (
	session text, dataset int, record bigint, bucket int, path text, group_name text, size bigint, digest text, source text,
	PRIMARY KEY ((session, dataset, record, bucket), path)
);

CREATE TABLE IF NOT EXISTS KEYSPACE.saved (
	session text, bucket int, path text, dataset int, file text, digest text,
	PRIMARY KEY ((session, bucket), path)
);

CREATE TABLE IF NOT EXISTS KEYSPACE.objects (
	digest text, chunk int, size bigint, data blob,
	PRIMARY KEY ((digest, chunk))
);

CREATE TABLE IF NOT EXISTS KEYSPACE.format (id int PRIMARY KEY, version int);
