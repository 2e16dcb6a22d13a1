import { useState, type ReactNode } from "react";
import { href, links } from "../app/router";
import { ChangeBadge } from "../files/FileTree";
import { OpIcon } from "../graph/OpIcon";
import { count, plural, shortId } from "../ui/format";
import { Alert } from "../ui/states";
import type { Cause, Change, DatasetChange, Line, Report } from "./report";

const firstRows = 8;

const causesOf = (causes: Cause[]) =>
  causes
    .slice(0, 3)
    .map(({ text }) => text)
    .join("; ") + (causes.length > 3 ? `; and ${count(causes.length - 3)} more` : "");

function Sheet({ title, aside, children }: { title: ReactNode; aside?: ReactNode; children?: ReactNode }) {
  return (
    <section className="sheet compare-sheet">
      <header className="row">
        <h2 className="row">{title}</h2>
        <span className="grow" />
        <span className="muted clip">{aside}</span>
      </header>
      {children}
    </section>
  );
}

/** The first rows of a table, and a way to the rest. */
function Rows<T>({
  items,
  total = items.length,
  cells,
}: {
  items: T[];
  total?: number;
  cells: (item: T) => ReactNode;
}) {
  const [shown, setShown] = useState(firstRows);
  return (
    <>
      <table className="table">
        <tbody>
          {items.slice(0, shown).map((item, i) => (
            <tr key={i}>{cells(item)}</tr>
          ))}
        </tbody>
      </table>
      {shown < items.length && (
        <footer>
          <button className="link-button" onClick={() => setShown(shown + 200)}>
            Show more ({count(total - shown)} left)
          </button>
        </footer>
      )}
      {shown >= items.length && total > items.length && (
        <footer>
          {count(total - items.length)} more differ; <code>scishell diff --json</code> lists all.
        </footer>
      )}
    </>
  );
}

function Lines({ lines }: { lines: Line[] }) {
  if (lines.length === 0) return null;
  return (
    <div className="listing" tabIndex={0}>
      {lines.slice(0, 500).map(({ status, number, text }, i) => (
        <div key={i} data-line={number} className={status}>
          {status === "added" ? "+" : "-"} {text}
        </div>
      ))}
      {lines.length > 500 && <div className="hunk">and {plural(lines.length - 500, "more line")}</div>}
    </div>
  );
}

function Values({ before, after }: { before: ReactNode; after: ReactNode }) {
  return (
    <>
      {before && <del className="clip">{before}</del>}
      {after && <ins className="clip">{after}</ins>}
    </>
  );
}

const isDigest = (text: string) => /^[0-9a-f]{64}$/.test(text);

/** A link to what changed in a file, where the report has the whole digests. */
function FileLink({
  name,
  before,
  after,
  otherwise,
}: {
  name: string;
  before: string;
  after: string;
  otherwise: string;
}) {
  const digest = after || before;
  const link = isDigest(digest)
    ? href(["content", digest], { name, before: after && isDigest(before) ? before : undefined })
    : otherwise;
  return (
    <a href={link} title={name}>
      {name}
    </a>
  );
}

const filesTab = ({ a, b }: Report, params: Record<string, string>) =>
  href(["sessions", b.id, "files"], { against: a.id, ...params });

function DatasetSheet({ report, dataset }: { report: Report; dataset: DatasetChange }) {
  const { a, b } = report;
  const tallies = (["changed", "added", "removed", "same"] as const)
    .filter((kind) => dataset[kind] > 0)
    .map((kind) => `${count(dataset[kind])} ${kind}`);
  const title = (
    <>
      <OpIcon op={dataset.op} />
      <a className="strong" href={dataset.b > 0 ? links.step(b.id, dataset.b) : links.step(a.id, dataset.a)}>
        {dataset.name}
      </a>
      <span className="faint">{dataset.op}</span>
      {dataset.status !== "changed" && <ChangeBadge change={dataset.status} />}
    </>
  );
  return (
    <Sheet title={title} aside={[...tallies, dataset.reordered && "in another order"].filter(Boolean).join(" · ")}>
      <Rows
        items={dataset.records}
        total={dataset.added + dataset.removed + dataset.changed}
        cells={(record) => (
          <>
            <td className="status">
              <ChangeBadge change={record.status} />
            </td>
            <td className="number mono position">
              <a
                title="Show its lineage"
                href={
                  record.b >= 0 ? links.lineage(b.id, dataset.b, record.b) : links.lineage(a.id, dataset.a, record.a)
                }
              >
                #{record.b >= 0 ? record.b : record.a}
              </a>
            </td>
            <td className="main mono" title={`${record.before}\n${record.after}`}>
              {record.files?.length ? (
                <>
                  {record.after || record.before}:{" "}
                  {record.files.map((file, i) => (
                    <span key={i}>
                      {i > 0 && ", "}
                      <FileLink {...file} otherwise={filesTab(report, { q: file.name })} />
                    </span>
                  ))}
                </>
              ) : (
                <Values before={record.before} after={record.after} />
              )}
            </td>
            <td className="muted cause" title={causesOf(record.causes)}>
              {causesOf(record.causes)}
            </td>
          </>
        )}
      />
    </Sheet>
  );
}

function Changes({
  title,
  changes,
  name,
  digests,
}: {
  title: string;
  changes: Change[];
  name: (change: Change) => ReactNode;
  digests?: boolean;
}) {
  if (changes.length === 0) return null;
  const brief = (value: string) => (digests ? shortId(value) : value);
  return (
    <Sheet title={title} aside={count(changes.length)}>
      <Rows
        items={changes}
        cells={(change) => (
          <>
            <td className="status">
              <ChangeBadge change={change.status} />
            </td>
            <td className="main mono">{name(change)}</td>
            <td className="mono cause" title={`${change.before}\n${change.after}`}>
              {brief(change.before) || "none"} → {brief(change.after) || "none"}
            </td>
          </>
        )}
      />
    </Sheet>
  );
}

const cellTitle = ({ a, b }: { a: number; b: number }) => `cell ${b || a}`;

export function Differences({ report }: { report: Report }) {
  const { cells, params, inputs, tools, datasets, files, outputs, same, notes } = report;
  const causes = cells.length + params.length + inputs.length + tools.length;
  const figure = (label: string, differing: number, note: string) => (
    <div className="sheet padded">
      <span className="muted">{label}</span>
      <b>{count(differing)}</b>
      <span className="faint">{note}</span>
    </div>
  );
  const kinds = (
    [
      [cells, "cell"],
      [params, "parameter"],
      [inputs, "input"],
      [tools, "tool"],
    ] as const
  ).filter(([list]) => list.length > 0);
  return (
    <div className="scroll sunken">
      <div className="document">
        <div className="figures">
          {figure(
            "Causes",
            causes,
            kinds.map(([list, noun]) => plural(list.length, noun)).join(", ") || "the same went in",
          )}
          {figure("Steps that differ", datasets.length, `${count(same.datasets)} the same`)}
          {figure("Saved files that differ", files.length, `${count(same.files)} the same`)}
          {figure("Outputs that differ", outputs.length, `${count(same.outputs)} the same`)}
        </div>
        {notes.map((note) => (
          <Alert key={note} tone="partial">
            {note}
          </Alert>
        ))}
        {causes > 0 && <h3>What went in</h3>}
        {cells.map((cell, i) => (
          <Sheet
            key={i}
            title={
              <>
                Code of {cellTitle(cell)}
                <ChangeBadge change={cell.status} />
              </>
            }
          >
            <Lines lines={cell.lines} />
          </Sheet>
        ))}
        <Changes title="Parameters" changes={params} name={({ name }) => name} />
        <Changes
          title="Inputs"
          changes={inputs}
          digests
          name={(input) => (
            <FileLink {...input} otherwise={filesTab(report, { path: `inputs/${input.name.replace(/^\//, "")}` })} />
          )}
        />
        <Changes title="Tools" changes={tools} digests name={({ name }) => name} />
        {datasets.length + files.length + outputs.length > 0 && <h3>What came out</h3>}
        {datasets.map((dataset, i) => (
          <DatasetSheet key={i} report={report} dataset={dataset} />
        ))}
        {files.length > 0 && (
          <Sheet title="Saved files" aside={count(files.length)}>
            <Rows
              items={files}
              cells={(file) => (
                <>
                  <td className="status">
                    <ChangeBadge change={file.status} />
                  </td>
                  <td className="main mono">
                    <FileLink
                      {...file}
                      name={file.path}
                      otherwise={filesTab(report, { path: `saved/${file.path.replace(/^\//, "")}` })}
                    />
                  </td>
                  <td className="muted cause" title={causesOf(file.causes)}>
                    {causesOf(file.causes)}
                  </td>
                </>
              )}
            />
          </Sheet>
        )}
        {outputs.map((output, i) => (
          <Sheet key={i} title={`Output of ${cellTitle(output)}`} aside={causesOf(output.causes)}>
            {output.before !== output.after && (
              <div className="padded">
                <Alert>
                  <pre>
                    It was {output.before}, and is now {output.after}. {output.error}
                  </pre>
                </Alert>
              </div>
            )}
            <Lines lines={output.lines} />
          </Sheet>
        ))}
      </div>
    </div>
  );
}
