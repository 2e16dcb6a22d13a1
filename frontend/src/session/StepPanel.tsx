import { SquareTerminal, Table2 } from "lucide-react";
import { stepPath, useApi } from "../api/queries";
import type { RecordPage, Session, Step } from "../api/types";
import { href, links } from "../app/router";
import { Code, Command } from "../ui/Code";
import { baseName, bytes, cellTitle, count, duration, moment, plural, shortId, stepTitle, took } from "../ui/format";
import { Facts, Panel, Section } from "../ui/Panel";
import { Alert, Await } from "../ui/states";
import { describeTasks, Status, taskTotal } from "../ui/Status";
import { RecordTable } from "./RecordTable";

export function StepPanel({ session, step }: { session: Session; step: Step }) {
  const cell = session.cells.find((each) => each.number === step.cell);
  // A step that a function declares is written in an earlier cell, as those of jobs always are.
  const written =
    session.cells.findLast(
      ({ number, at, source }) =>
        number <= step.cell &&
        at.file === step.at.file &&
        at.line <= step.at.line &&
        step.at.line < at.line + source.split("\n").length,
    ) ?? cell;
  const hasTasks = taskTotal(step.task_counts) > 0;
  const sample = useApi<RecordPage>(
    `${stepPath(session.id, step.number)}/records`,
    { limit: 5 },
    { live: step.state === "running" },
  );
  const fields = step.fields.length > 0 ? step.fields : (sample.data?.records[0]?.fields ?? []);
  const inputs = session.steps.filter((other) => step.inputs.includes(other.number));

  return (
    <Panel
      title={stepTitle(step)}
      subtitle={`Step ${step.number} · ${step.op}`}
      aside={<Status state={step.state} />}
      close={links.session(session.id)}
    >
      {step.error && (
        <div className="section">
          <Alert>
            <pre>{step.error}</pre>
          </Alert>
        </div>
      )}
      <div className="section">
        {step.detail && <Command text={step.detail} />}
        <Facts
          rows={[
            [
              "Made from",
              inputs.length > 0 && (
                <span className="chips">
                  {inputs.map((input) => (
                    <a key={input.number} className="chip" href={links.step(session.id, input.number)}>
                      {stepTitle(input)} #{input.number}
                    </a>
                  ))}
                </span>
              ),
            ],
            [
              "Reused from",
              step.reuses && (
                <a href={links.step(step.reuses.session, step.reuses.number)}>session {shortId(step.reuses.session)}</a>
              ),
            ],
            ["Record type", <code key="type">{step.type}</code>],
            [
              "Schema",
              fields.length > 0 && (
                <span className="chips">
                  {fields.slice(0, 60).map((field, i) => (
                    <code key={i} className="chip">
                      {field}
                    </code>
                  ))}
                  {fields.length > 60 && "…"}
                </span>
              ),
            ],
            [
              "Partitions",
              step.partitions >= 0 && `${count(step.partitions_computed)} of ${count(step.partitions)} computed`,
            ],
            ["Function", step.tier],
            [
              "Captured",
              step.captured.length > 0 &&
                step.captured.map(({ name, value }, i) => (
                  <div key={i} className="mono">
                    {name} = {value}
                  </div>
                )),
            ],
          ]}
        />
      </div>
      <Section
        title="Timing"
        aside={
          hasTasks && (
            <a className="row" href={href(["sessions", session.id, "tasks"], { step: step.number })}>
              <SquareTerminal />
              All tasks
            </a>
          )
        }
      >
        <Facts
          rows={[
            ["Tasks", describeTasks(step.task_counts)],
            ["Started", moment(step.start)],
            ["Took", step.start && `${took(step)}, with ${duration(step.cpu_seconds)} of CPU`],
            ["Peak memory", step.peak_memory > 0 && bytes(step.peak_memory)],
            ["Its cell took", cell && took(cell)],
          ]}
        />
      </Section>
      <Section
        title={plural(step.records, "record")}
        aside={
          step.records > 0 && (
            <a className="row" href={links.records(session.id, step.number)}>
              <Table2 />
              All records
            </a>
          )
        }
      >
        <Await query={sample}>
          {({ records }) =>
            records.length > 0 ? (
              <div className="boxed scroll">
                <RecordTable session={session.id} step={step.number} records={records} />
              </div>
            ) : (
              <p className="muted">
                {step.state === "lazy"
                  ? "Datasets are lazy. An action such as Count or Show computes this one."
                  : "There are none."}
              </p>
            )
          }
        </Await>
      </Section>
      {written && (
        <Section
          title={`Source: ${cellTitle(written)}`}
          aside={
            <a className="mono" href={href(["sessions", session.id, "cells"], { cell: written.number })}>
              {baseName(step.at.file)}:{step.at.line}
            </a>
          }
        >
          <Code
            source={written.source}
            first={written.at.line}
            marked={step.at.file === written.at.file ? step.at.line : undefined}
          />
        </Section>
      )}
    </Panel>
  );
}
