import { ChevronDown, ChevronRight, ChevronsDownUp, ChevronsUpDown } from "lucide-react";
import { useMemo, useState } from "react";
import type { Session, State, Step } from "../api/types";
import { go, href, links, useRoute } from "../app/router";
import { Canvas, type Box } from "../graph/Canvas";
import type { Link } from "../graph/layout";
import { OpIcon } from "../graph/OpIcon";
import { count, plural, stepTitle, took } from "../ui/format";
import { Alert } from "../ui/states";
import { describeTasks, Meter, stateLabel, StatusIcon, taskTotal } from "../ui/Status";
import { crowd, groupSteps, isGroup, type StepGroup } from "./groups";
import { NoSteps } from "./NoSteps";
import { StepPanel } from "./StepPanel";

const cardSize = { width: 272, height: 78 };
const groupSize = { width: 272, height: 56 };

const urgency: State[] = ["running", "failed", "interrupted", "waiting", "partial", "done", "reused", "lazy"];

function outcome(step: Step): string {
  const hasTasks = taskTotal(step.task_counts) > 0;
  if (step.state === "running")
    return step.partitions > 1
      ? `${count(step.partitions_computed)} of ${plural(step.partitions, hasTasks ? "task" : "partition")}`
      : "Running";
  if (hasTasks) return describeTasks(step.task_counts);
  if (step.state === "done") return plural(step.records, "record");
  return stateLabel(step.state) + (step.records > 0 ? ` · ${plural(step.records, "record")}` : "");
}

/** A function on one line, less its signature, which would fill a card and say little. */
const bodyOf = (source: string) => source.replace(/\s+/g, " ").replace(/^func.*? \{ (?:return )?(.*) \}$/, "$1");

function Legend({ steps }: { steps: Step[] }) {
  return (
    <span className="legend">
      {urgency.map((state) => {
        const alike = steps.filter((step) => step.state === state).length;
        return (
          alike > 0 && (
            <span key={state}>
              <StatusIcon state={state} />
              {count(alike)} {stateLabel(state).toLowerCase()}
            </span>
          )
        );
      })}
    </span>
  );
}

/** It lists the steps only once it is used, since a browser measures every option. */
function StepPicker({ session }: { session: Session }) {
  const [used, setUsed] = useState(false);
  return (
    <select
      className="step-picker"
      aria-label="Go to a step"
      value=""
      onFocus={() => setUsed(true)}
      onPointerDown={() => setUsed(true)}
      onChange={(event) => go(links.step(session.id, Number(event.target.value)))}
    >
      <option value="">Go to a step…</option>
      {used &&
        session.steps.map((step) => (
          <option key={step.number} value={step.number}>
            {stepTitle(step)} #{step.number}
          </option>
        ))}
    </select>
  );
}

function StepCard({ step, link, chosen }: { step: Step; link: string; chosen: boolean }) {
  const detail = step.detail || bodyOf(step.function) || step.type;
  return (
    <a
      className={`card step-card tone-${step.state}`}
      data-row
      data-state={step.state}
      href={link}
      aria-current={chosen}
      draggable={false}
    >
      <span className="card-head">
        <OpIcon op={step.op} />
        <b className="clip">{stepTitle(step)}</b>
        <span className="grow faint">{step.name && step.op}</span>
        <span className="faint">#{step.number}</span>
      </span>
      <span className="card-detail mono clip" title={detail}>
        {detail}
      </span>
      <span className="card-foot">
        <StatusIcon state={step.state} />
        <span className="grow clip">{outcome(step)}</span>
        {took(step)}
      </span>
      {step.state === "running" && <Meter total={step.partitions} counts={{ running: step.partitions_computed }} />}
    </a>
  );
}

const stateOf = ({ steps }: StepGroup) => urgency.find((state) => steps.some((step) => step.state === state)) ?? "lazy";

function GroupCard({ group, expand }: { group: StepGroup; expand: () => void }) {
  const state = stateOf(group);
  const alike = group.steps.filter((step) => step.state === state).length;
  return (
    <button className={`card group-card tone-${state}`} data-row aria-expanded={false} onClick={expand}>
      <span className="card-head">
        <ChevronRight className="op-icon" />
        <b className="clip grow">{group.label}</b>
        <span className="faint">{plural(group.steps.length, "step")}</span>
      </span>
      <span className="card-foot">
        <StatusIcon state={state} />
        {alike === group.steps.length ? stateLabel(state) : `${count(alike)} ${stateLabel(state).toLowerCase()}`}
      </span>
    </button>
  );
}

const allGroups = (members: (Step | StepGroup)[]): StepGroup[] =>
  members.filter(isGroup).flatMap((group) => [group, ...allGroups(group.members)]);

export function GraphTab({ session }: { session: Session }) {
  const chosenNumber = Number(useRoute().params.step);
  const chosen = session.steps.find((step) => step.number === chosenNumber);
  const tree = useMemo(() => groupSteps(session.steps, session.cells), [session.steps, session.cells]);
  const [opened, setOpened] = useState(new Map<string, boolean>());
  const [toggled, setToggled] = useState<string>();
  if (session.steps.length === 0) return <NoSteps session={session} />;

  const setOpen = (groups: StepGroup[], open: boolean) => {
    setOpened(new Map([...opened, ...groups.map((group) => [group.id, open] as const)]));
    setToggled(groups[0]?.id);
    if (chosen && !open) go(links.session(session.id));
  };
  const boxes: Box[] = [];
  const boxOf = new Map<number, string>();
  const place = (member: Step | StepGroup, parent?: string) => {
    if (!isGroup(member)) {
      const id = `step ${member.number}`;
      const content = (
        <StepCard step={member} link={links.step(session.id, member.number)} chosen={member === chosen} />
      );
      boxes.push({ id, parent, size: cardSize, tone: member.state, content });
      boxOf.set(member.number, id);
    } else if ((chosen && member.steps.includes(chosen)) || (opened.get(member.id) ?? session.steps.length <= crowd)) {
      const content = (
        <div className="frame">
          <button aria-expanded onClick={() => setOpen([member], false)}>
            <ChevronDown />
            <span className="clip">{member.label}</span>
          </button>
        </div>
      );
      boxes.push({ id: member.id, parent, content });
      for (const inner of member.members) place(inner, member.id);
    } else {
      boxes.push({
        id: member.id,
        parent,
        size: groupSize,
        tone: stateOf(member),
        content: <GroupCard group={member} expand={() => setOpen([member], true)} />,
      });
      for (const step of member.steps) boxOf.set(step.number, member.id);
    }
  };
  for (const member of tree) place(member);

  const edges = session.steps.flatMap((step) =>
    step.inputs
      .map((input): Link => [boxOf.get(input) ?? "", boxOf.get(step.number) ?? ""])
      .filter(([from, to]) => from && from !== to),
  );
  const running = new Set(boxes.filter((box) => box.tone === "running").map((box) => box.id));
  const chosenBox = boxOf.get(chosenNumber);
  const groups = allGroups(tree);
  const failed = session.state === "failed" ? session.cells.findLast((cell) => cell.error) : undefined;

  return (
    <>
      {failed && (
        <div className="banner">
          <Alert>
            <span className="clip grow">
              Cell {failed.number} failed: {failed.error.split("\n")[0]}
            </span>
            <a href={href(["sessions", session.id, "cells"], { cell: failed.number })}>See the cell</a>
          </Alert>
        </div>
      )}
      <div className="split">
        <Canvas
          label="Dataflow"
          boxes={boxes}
          links={edges}
          focus={chosenBox ?? toggled}
          linkClass={([from, to]) =>
            running.has(to) ? "flowing" : from === chosenBox || to === chosenBox ? "near" : ""
          }
        >
          <StepPicker session={session} />
          {groups.length > 0 && (
            <>
              <button
                className="button square"
                title="Expand all groups"
                aria-label="Expand all groups"
                onClick={() => setOpen(groups, true)}
              >
                <ChevronsUpDown />
              </button>
              <button
                className="button square"
                title="Collapse all groups"
                aria-label="Collapse all groups"
                onClick={() => setOpen(groups, false)}
              >
                <ChevronsDownUp />
              </button>
            </>
          )}
          <Legend steps={session.steps} />
        </Canvas>
        {chosen && <StepPanel key={chosen.number} session={session} step={chosen} />}
      </div>
    </>
  );
}
