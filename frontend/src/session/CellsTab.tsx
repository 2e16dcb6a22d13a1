import { NotebookPen, SquareCode } from "lucide-react";
import { useWorkspace } from "../api/queries";
import type { Cell, Session } from "../api/types";
import { amend, href, links, useRoute } from "../app/router";
import { Stream } from "../files/Stream";
import { Code } from "../ui/Code";
import { CopyButton, RangePager, wholeNumber } from "../ui/controls";
import { baseName, cellTitle, jobOf, moment, stepTitle, took } from "../ui/format";
import { reveal } from "../ui/hooks";
import { Facts } from "../ui/Panel";
import { Alert, Empty } from "../ui/states";
import { Status } from "../ui/Status";

const pageSize = 25;
const shownSteps = 12;

function PastCell({ session, cell, chosen }: { session: Session; cell: Cell; chosen: boolean }) {
  const steps = session.steps.filter((step) => step.cell === cell.number);
  const blamed = cell.error.startsWith(`${cell.at.file}:`)
    ? parseInt(cell.error.slice(cell.at.file.length + 1))
    : undefined;
  return (
    <article className="sheet past-cell" aria-current={chosen} ref={chosen ? reveal : undefined}>
      <header className="row">
        <b>{cellTitle(cell)}</b>
        <span className="muted mono grow clip" title={cell.at.file}>
          {jobOf(cell) ? moment(cell.start) : `${baseName(cell.at.file)}:${cell.at.line}`}
        </span>
        <span className="muted">{took(cell)}</span>
        <Status state={cell.state} />
        <CopyButton text={cell.source} />
      </header>
      <Code source={cell.source} first={cell.at.line} marked={blamed} />
      {cell.output_digest && <Stream digest={cell.output_digest} name={`cell${cell.number}.txt`} />}
      {cell.error && (
        <Alert>
          <pre>{cell.error}</pre>
        </Alert>
      )}
      {steps.length > 0 && (
        <footer className="chips">
          <span className="muted">Declared</span>
          {steps.slice(0, shownSteps).map((step) => (
            <a key={step.number} className="chip" href={links.step(session.id, step.number)}>
              {stepTitle(step)} #{step.number}
            </a>
          ))}
          {steps.length > shownSteps && <span className="muted">and {steps.length - shownSteps} more</span>}
        </footer>
      )}
    </article>
  );
}

export function CellsTab({ session }: { session: Session }) {
  const { params } = useRoute();
  const chosen = wholeNumber(params.cell);
  const chosenAt = session.cells.findIndex((cell) => cell.number === chosen); // those of expired jobs are gone
  const from = chosenAt < 0 ? wholeNumber(params.from) : chosenAt - (chosenAt % pageSize);
  const editable = useWorkspace().data?.folder === session.dir && /^(?!\/|\.\.).*\.sci$/.test(session.script);
  if (session.cells.length === 0)
    return (
      <Empty icon={SquareCode} title="No cell has run">
        A compiled Go program has none; in the shell, each entry is one.
      </Empty>
    );
  return (
    <>
      <div className="scroll sunken" key={from}>
        <div className="document">
          <div className="sheet padded row top">
            <Facts
              rows={[
                ["Script", session.script && <code>{session.script}</code>],
                ["Folder", <code key="dir">{session.dir}</code>],
                ["Provenance", session.provenance],
                ...Object.entries(session.params).map(([name, value]): [string, React.ReactNode] => [
                  "Parameter",
                  <code key={name}>
                    {name}={value}
                  </code>,
                ]),
              ]}
            />
            {editable && (
              <a className="button" href={href(["notebook"], { open: session.script })}>
                <NotebookPen />
                Open in notebook
              </a>
            )}
          </div>
          {session.cells.slice(from, from + pageSize).map((cell) => (
            <PastCell key={cell.number} session={session} cell={cell} chosen={cell.number === chosen} />
          ))}
        </div>
      </div>
      <RangePager
        from={from}
        size={pageSize}
        total={session.cells.length}
        onChange={(next) => amend({ from: next, cell: undefined })}
      />
    </>
  );
}
