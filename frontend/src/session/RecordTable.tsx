import type { DataRecord } from "../api/types";
import { links } from "../app/router";
import { alignments, followRow } from "../ui/DataTable";
import { baseName, bytes, count } from "../ui/format";

const shownFiles = 4;
const mostColumns = 300;

function GroupFiles({ group }: { group: NonNullable<DataRecord["group"]> }) {
  return (
    <span className="chips single">
      {group.files.slice(0, shownFiles).map((file) => (
        <a key={file.path} className="chip" href={links.content(file.digest, file.path)}>
          {file.path}
        </a>
      ))}
      {group.file_count > shownFiles && <span className="muted">and {count(group.file_count - shownFiles)} more</span>}
    </span>
  );
}

/** Records, each of which leads to its lineage. One with several rows of a schema has them in its cells. */
export function RecordTable({ session, step, records }: { session: string; step: number; records: DataRecord[] }) {
  const fields = records
    .reduce<string[]>((most, record) => (record.fields.length > most.length ? record.fields : most), [])
    .slice(0, mostColumns);
  const classes = alignments(
    fields.length,
    records.flatMap((record) => record.rows),
  );
  const groups = records.some((record) => record.group);
  const lines = records.some((record) => record.line);
  return (
    <table className="table data" data-list="main">
      <thead>
        <tr>
          <th className="number index">#</th>
          {groups && <th>Group</th>}
          {fields.map((field, c) => (
            <th key={c} className={classes[c]}>
              {field}
            </th>
          ))}
          {fields.length === 0 && !groups && <th>Value</th>}
          {groups && (
            <>
              <th className="number">Size</th>
              <th>Files</th>
            </>
          )}
          {lines && <th>Read from</th>}
          <th className="filler" />
        </tr>
      </thead>
      <tbody>
        {records.map(({ at, index, rows, group, line, error }) => (
          <tr key={at} className="linked" onClick={followRow}>
            <td className="number index">
              <a data-row title="Show its lineage" href={links.lineage(session, step, index < 0 ? at : index)}>
                {index < 0 ? at : index}
              </a>
            </td>
            {groups && <td>{group?.name}</td>}
            {rows.length > 0 || groups ? (
              fields.map((_, c) => (
                <td key={c} className={classes[c]}>
                  {rows.slice(0, 8).map((row, r) => (
                    <div key={r} className="clip">
                      {row[c] || "\u00a0"}
                    </div>
                  ))}
                  {rows.length > 8 && "…"}
                </td>
              ))
            ) : (
              <td colSpan={Math.max(1, fields.length)} className="faint" title={error}>
                {error ?? "not recorded"}
              </td>
            )}
            {groups && (
              <>
                <td className="number">{group && bytes(group.size)}</td>
                <td className="roomier">{group && <GroupFiles group={group} />}</td>
              </>
            )}
            {lines && (
              <td>
                {line && (
                  <a title={line.path} href={links.content(line.digest, line.path, String(line.number))}>
                    {baseName(line.path)}:{line.number}
                  </a>
                )}
              </td>
            )}
            <td className="filler" />
          </tr>
        ))}
      </tbody>
    </table>
  );
}
