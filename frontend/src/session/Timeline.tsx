import type { BriefTask, Session, State, Timed } from "../api/types";
import { href } from "../app/router";
import { cellTitle, duration, jobOf, stepTitle, took } from "../ui/format";
import { useNow } from "../ui/hooks";

interface Bar extends Timed {
  state: State;
  label: string;
  link: string;
  chosen?: boolean;
}

interface Placed {
  bar: Bar;
  from: number;
  to: number;
  lane: number;
}

const mostBars = 600; // in a row; past that the briefest could not be seen anyway
const ticks = 6;

/** Puts each bar in the first lane that is free. */
function pack(bars: Bar[], now: number): Placed[] {
  const busyUntil: number[] = [];
  return bars
    .flatMap((bar) => {
      const from = Date.parse(bar.start ?? "");
      return bar.start ? [{ bar, from, to: bar.end ? Date.parse(bar.end) : bar.state === "running" ? now : from }] : [];
    })
    .sort((a, b) => b.to - b.from - (a.to - a.from))
    .slice(0, mostBars)
    .sort((a, b) => a.from - b.from)
    .map((span) => {
      const free = busyUntil.findIndex((until) => until <= span.from);
      const lane = free < 0 ? busyUntil.length : free;
      busyUntil[lane] = span.to;
      return { ...span, lane };
    });
}

/** A round number of milliseconds between ticks. */
function tickInterval(span: number): number {
  const unit = [3_600_000, 60_000].find((each) => span / ticks >= each) ?? 1;
  const power = unit * 10 ** Math.floor(Math.log10(span / ticks / unit));
  return ([1, 2, 5].find((factor) => factor * power >= span / ticks) ?? 10) * power;
}

/** When each cell and each task ran. A task that was reused did not. */
export function Timeline({
  session,
  tasks,
  chosen,
  linkTo,
}: {
  session: Session;
  tasks: BriefTask[];
  chosen?: BriefTask;
  linkTo: (task: BriefTask) => string;
}) {
  const now = useNow(session.state === "running");
  const byStep = new Map<number, Bar[]>();
  for (const task of tasks.filter(({ state }) => state !== "reused")) {
    const bars = byStep.get(task.step) ?? [];
    bars.push({ ...task, label: task.group, link: linkTo(task), chosen: task === chosen });
    byStep.set(task.step, bars);
  }
  const cells = session.cells.map((cell) => ({
    ...cell,
    label: cellTitle(cell),
    link: href(["sessions", session.id, "cells"], { cell: cell.number }),
  }));
  const rows = [
    { key: 0, label: session.cells.some(jobOf) ? "Jobs" : "Cells", placed: pack(cells, now) },
    ...session.steps
      .filter((step) => byStep.has(step.number))
      .map((step) => ({ key: step.number, label: stepTitle(step), placed: pack(byStep.get(step.number) ?? [], now) })),
  ];
  const all = rows.flatMap((row) => row.placed);
  if (all.length === 0) return null;
  const start = all.reduce((least, { from }) => Math.min(least, from), Infinity);
  const span = all.reduce((most, { to }) => Math.max(most, to - start), 10);
  const percent = (time: number) => `${(100 * time) / span}%`;
  const interval = tickInterval(span);

  return (
    <div className="timeline" role="img" aria-label="Timeline of the run">
      <div className="timeline-row axis">
        <h3>Timeline</h3>
        <div className="track">
          {Array.from({ length: Math.ceil((0.9 * span) / interval) }, (_, i) => (
            <span key={i} style={{ left: percent(i * interval) }}>
              {i ? duration((i * interval) / 1000) : "0"}
            </span>
          ))}
        </div>
      </div>
      {rows.map(({ key, label, placed }) => {
        const lanes = 1 + Math.max(0, ...placed.map(({ lane }) => lane));
        const pitch = Math.min(lanes > 1 ? 12 : 18, 72 / lanes);
        return (
          <div key={key} className="timeline-row">
            <span className="clip">{label}</span>
            <div className="track" style={{ height: lanes * pitch + 10, backgroundSize: `${percent(interval)} 100%` }}>
              {placed.map(({ bar, from, to, lane }, i) => (
                <a
                  key={i}
                  className={`bar tone-${key === 0 && bar.state === "done" ? "lazy" : bar.state}`}
                  tabIndex={-1}
                  href={bar.link}
                  aria-current={bar.chosen}
                  title={`${bar.label}: ${took(bar, now)}`}
                  style={{
                    left: percent(from - start),
                    width: percent(to - from),
                    top: 6 + lane * pitch,
                    height: Math.max(1, pitch - 2),
                  }}
                />
              ))}
            </div>
          </div>
        );
      })}
    </div>
  );
}
