-- The views over the provenance database, which is attached as raw. The table _shown has the sessions that
-- the query may see, with the state that each really has: a row may say "running" of a process that died.
-- Names here are promised: add to them, never change one.

CREATE TEMP VIEW _starts AS
SELECT session, dataset, part, sum(count) OVER (PARTITION BY session, dataset ORDER BY part) - count AS first FROM raw.part;

CREATE TEMP VIEW _tasks AS
SELECT t.*, nullif(d.name, '') AS name, iif(t.record >= 0, s.first + t.record, NULL) AS number,
	iif(t.state = 'running' AND _shown.state != 'running', 'interrupted', t.state) AS settled
FROM raw.task t JOIN _shown ON _shown.id = t.session
JOIN raw.dataset d ON d.session = t.session AND d.number = t.dataset
LEFT JOIN _starts s USING (session, dataset, part);

CREATE TEMP VIEW sessions AS
SELECT id, nullif(name, '') AS name, nullif(script, '') AS script, _shown.state AS state,
	strftime('%Y-%m-%d %H:%M:%f', started / 1e9, 'unixepoch') AS started,
	strftime('%Y-%m-%d %H:%M:%f', ended / 1e9, 'unixepoch') AS ended, (ended - started) / 1e9 AS seconds,
	dir, version, level AS provenance, coalesce(params, '{}') AS params
FROM raw.session JOIN _shown USING (id);

CREATE TEMP VIEW cells AS
SELECT session, number, file, line, source,
	iif(c.state = 'running' AND _shown.state != 'running', 'interrupted', c.state) AS state, nullif(error, '') AS error,
	strftime('%Y-%m-%d %H:%M:%f', started / 1e9, 'unixepoch') AS started,
	strftime('%Y-%m-%d %H:%M:%f', ended / 1e9, 'unixepoch') AS ended, (ended - started) / 1e9 AS seconds
FROM raw.cell c JOIN _shown ON _shown.id = session;

CREATE TEMP VIEW datasets AS
SELECT d.session, number, nullif(name, '') AS name, op, type,
	(SELECT sum(count) FROM raw.part p WHERE p.session = coalesce(nullif(d.reuses_session, ''), d.session)
		AND p.dataset = coalesce(nullif(d.reuses_number, 0), d.number)) AS records,
	parts = (SELECT count(*) FROM raw.part p WHERE p.session = coalesce(nullif(d.reuses_session, ''), d.session)
		AND p.dataset = coalesce(nullif(d.reuses_number, 0), d.number)) OR reuses_session != '' AS complete,
	(SELECT json_group_array(value ->> 'number') FROM json_each(inputs)) AS inputs,
	nullif(detail, '') AS detail, nullif(function, '') AS function,
	(SELECT json_group_object(value ->> 'name', value ->> 'value') FROM json_each(captured)) AS captured,
	nullif(section, '') AS section, cell, file, line,
	nullif(reuses_session, '') AS reused_session, nullif(reuses_number, 0) AS reused_dataset
FROM raw.dataset d JOIN _shown ON _shown.id = d.session;

CREATE TEMP VIEW tasks AS
SELECT session, dataset, name, number AS record, group_name, command, settled AS state,
	iif(settled IN ('running', 'interrupted'), NULL, exit_code) AS exit_code, nullif(reason, '') AS reason, attempts,
	strftime('%Y-%m-%d %H:%M:%f', started / 1e9, 'unixepoch') AS started,
	strftime('%Y-%m-%d %H:%M:%f', ended / 1e9, 'unixepoch') AS ended, (ended - started) / 1e9 AS seconds, cpu / 1e9 AS cpu_seconds, peak_memory,
	nullif(ran_in, '') AS ran_in, coalesce(env, '[]') AS env
FROM _tasks;

CREATE TEMP VIEW task_files AS
SELECT session, dataset, name, number AS record, group_name, 'input' AS role, f.value ->> 'path' AS path,
	f.value ->> 'size' AS size, f.value ->> 'digest' AS digest, iif(observed, coalesce(f.value ->> 'read', 0), NULL) AS was_read
FROM _tasks, json_each(inputs) f
UNION ALL
SELECT session, dataset, name, number, group_name, 'output', f.value ->> 'path', f.value ->> 'size', f.value ->> 'digest', NULL
FROM _tasks, json_each(outputs) f;

CREATE TEMP VIEW tools AS
SELECT session, dataset, name, number AS record, group_name,
	f.value ->> 'name' AS tool, f.value ->> 'path' AS path, f.value ->> 'digest' AS digest
FROM _tasks, json_each(tools) f;

CREATE TEMP VIEW files AS
SELECT p.session, p.dataset, nullif(d.name, '') AS name, s.first + g.key AS record, g.value ->> 'name' AS group_name,
	iif(f.value ->> 'source' IS NULL, 'made', 'loaded') AS role, coalesce(f.value ->> 'source', f.value ->> 'path') AS path,
	f.value ->> 'size' AS size, f.value ->> 'digest' AS digest
FROM raw.part p JOIN _shown ON _shown.id = p.session
JOIN raw.dataset d ON d.session = p.session AND d.number = p.dataset
JOIN _starts s USING (session, dataset, part), json_each(file_groups) g, json_each(g.value, '$.files') f
WHERE f.value ->> 'origin_session' = p.session AND f.value -> 'origin_record' = json_array(p.dataset, p.part, g.key)
UNION ALL
SELECT DISTINCT p.session, p.dataset, nullif(d.name, ''), NULL, NULL, 'read', path, NULL, lower(hex(digest))
FROM raw.span p JOIN _shown ON _shown.id = p.session
JOIN raw.dataset d ON d.session = p.session AND d.number = p.dataset WHERE NOT in_group
UNION ALL
SELECT v.session, d.number, nullif(d.name, ''), s.first + v.record, p.file_groups -> v.record ->> 'name', 'saved', path,
	(SELECT f.value ->> 'size' FROM json_each(p.file_groups -> v.record, '$.files') f WHERE f.value ->> 'path' = v.file), lower(hex(digest))
FROM raw.saved v JOIN _shown ON _shown.id = v.session
LEFT JOIN raw.dataset d ON d.session = v.session AND (v.record_session = v.session AND d.number = v.dataset)
LEFT JOIN raw.part p ON p.session = v.record_session AND p.dataset = v.dataset AND p.part = v.part
LEFT JOIN _starts s ON s.session = v.record_session AND s.dataset = v.dataset AND s.part = v.part;
