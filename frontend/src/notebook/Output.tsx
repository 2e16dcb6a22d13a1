import type { Item, Progress, Run } from "../api/types";
import { links } from "../app/router";
import { DataTable } from "../ui/DataTable";
import { count } from "../ui/format";
import { Alert } from "../ui/states";
import { Meter } from "../ui/Status";

const mostRows = 1000;

function OutputItem({ item, session }: { item: Item; session: string }) {
  switch (item.kind) {
    case "text":
      return (
        <pre className={`printed ${item.stream}`} tabIndex={0}>
          {item.text}
        </pre>
      );
    case "error":
      return (
        <Alert tone={item.error.interrupted ? "partial" : "failed"}>
          <pre>{item.text}</pre>
        </Alert>
      );
    case "image":
      // As an <img>, an SVG can neither run script nor load anything.
      return <img className="plot" alt="Plot" src={`data:image/svg+xml,${encodeURIComponent(item.svg)}`} />;
    case "table": {
      const { header, note, dataset } = item.table;
      const rows = item.table.rows ?? [];
      const index = dataset
        ? (cell: string) => (
            <a title="Show its lineage" href={links.lineage(session, dataset, cell)}>
              {cell}
            </a>
          )
        : undefined;
      return (
        <figure className="shown-table">
          <div className="boxed scroll">
            <DataTable header={header} rows={rows.slice(0, mostRows)} first={index} />
          </div>
          <figcaption className="row muted">
            {rows.length > mostRows ? `the first ${count(mostRows)} of ${count(rows.length)} rows` : note}
            {dataset && <a href={links.records(session, dataset)}>Browse all records</a>}
          </figcaption>
        </figure>
      );
    }
  }
}

function ProgressBar({ progress }: { progress: Progress }) {
  const { step, unit, done, total, running, reused, failed, note } = progress;
  const facts = [
    total > 0 && `${count(done)} of ${count(total)} ${unit}`,
    running && `${running} running`,
    reused && `${count(reused)} reused`,
    failed && `${count(failed)} failed`,
    note,
  ];
  return (
    <div className="progress" role="progressbar" aria-label={step} aria-valuenow={done} aria-valuemax={total}>
      <div className="row">
        <b className="clip grow">{step}</b>
        <span className="muted">{facts.filter(Boolean).join(" · ")}</span>
      </div>
      <Meter total={total} counts={{ done: Math.max(0, done - reused - failed), reused, running, failed }} />
    </div>
  );
}

export function Output({ run }: { run: Run }) {
  if (run.items.length === 0 && !run.progress) return null;
  return (
    <div className="output" role="group" aria-label="Output">
      {run.items.map((item, i) => (
        <OutputItem key={i} item={item} session={run.session} />
      ))}
      {run.progress && <ProgressBar progress={run.progress} />}
    </div>
  );
}
