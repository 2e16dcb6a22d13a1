import {
  CircleCheck,
  CircleDashed,
  CircleDotDashed,
  CirclePause,
  CircleSlash,
  CircleX,
  Clock,
  LoaderCircle,
  Recycle,
  type LucideIcon,
} from "lucide-react";
import type { State, TaskCounts } from "../api/types";
import { count } from "./format";

const looks: Record<State, [label: string, icon: LucideIcon]> = {
  running: ["Running", LoaderCircle],
  done: ["Done", CircleCheck],
  reused: ["Reused", Recycle],
  failed: ["Failed", CircleX],
  interrupted: ["Interrupted", CirclePause],
  lazy: ["Not computed", CircleDashed],
  waiting: ["Waiting", Clock],
  partial: ["Partly computed", CircleDotDashed],
  queued: ["Queued", Clock],
  skipped: ["Skipped", CircleSlash],
};

export const stateLabel = (state: State): string => looks[state][0];

export function StatusIcon({ state }: { state: State }) {
  const [label, Icon] = looks[state];
  return <Icon className={`toned tone-${state} ${state === "running" ? "spin" : ""}`} role="img" aria-label={label} />;
}

export function Status({ state }: { state: State }) {
  const [label, Icon] = looks[state];
  return (
    <span className={`badge tone-${state}`}>
      <Icon className={state === "running" ? "spin" : ""} />
      {label}
    </span>
  );
}

export const taskStates: State[] = ["done", "reused", "running", "interrupted", "failed"];

export const taskTotal = (counts: TaskCounts): number =>
  taskStates.reduce((sum, state) => sum + (counts[state] ?? 0), 0);

export const describeTasks = (counts: TaskCounts): string =>
  taskStates
    .filter((state) => counts[state])
    .map((state) => `${count(counts[state] ?? 0)} ${state === "done" ? "ran" : state}`)
    .join(", ");

/** A bar with a stretch for each state, out of total. */
export function Meter({ counts, total = 0 }: { counts: TaskCounts; total?: number }) {
  const whole = Math.max(total, taskTotal(counts), 1);
  return (
    <span className="meter" aria-hidden>
      {taskStates.map((state) => (
        <i key={state} className={`tone-${state}`} style={{ width: `${(100 * (counts[state] ?? 0)) / whole}%` }} />
      ))}
    </span>
  );
}
