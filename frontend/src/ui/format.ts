import type { Cell, DataRecord, SessionFacts, Timed } from "../api/types";

// Numbers and dates are written by hand, since starting Intl would delay the first page.

export const count = (n: number): string => String(n).replace(/\B(?=(\d{3})+$)/g, ",");

export const plural = (n: number, noun: string): string => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

export function bytes(size: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(size, 1)) / 10));
  const scaled = size / 1024 ** power;
  return `${scaled.toFixed(power > 0 && scaled < 10 ? 1 : 0)} ${["B", "KB", "MB", "GB", "TB"][power] ?? ""}`;
}

export function duration(seconds: number): string {
  if (seconds < 0.001) return "<1 ms";
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)} ms`;
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${Math.floor(seconds % 60)} s`;
  return `${Math.floor(seconds / 3600)} h ${Math.floor((seconds % 3600) / 60)} min`;
}

/** How long something took, or has taken so far. It is empty if that is not known. */
export function took({ start, end, state }: Timed & { state: string }, now = Date.now()): string {
  const until = state === "running" ? now : end && Date.parse(end);
  return start && until ? duration((until - Date.parse(start)) / 1000) : "";
}

/** A local time, such as 5 Mar 2026, 08:49:22. */
export function moment(time: string | null): string {
  if (!time) return "";
  const date = new Date(time);
  const month = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ")[date.getMonth()] ?? "";
  const clock = [date.getHours(), date.getMinutes(), date.getSeconds()].map((n) => String(n).padStart(2, "0"));
  return `${date.getDate()} ${month} ${date.getFullYear()}, ${clock.join(":")}`;
}

export function ago(time: string | null, now: number): string {
  const minutes = time ? (now - Date.parse(time)) / 60_000 : Infinity;
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${Math.floor(minutes)} min ago`;
  return minutes < 24 * 60 ? `${Math.floor(minutes / 60)} h ago` : moment(time).slice(0, -3);
}

export const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

export const shortId = (id: string): string => id.slice(0, 8);

export const sessionTitle = (session: SessionFacts): string =>
  session.name || (session.script === "-" ? "piped script" : baseName(session.script)) || "shell";

/** The id of the job server's job for which a cell stands, if any. */
export const jobOf = ({ at }: Cell): string | undefined => /^job ([\da-f-]{36})$/.exec(at.file)?.[1];

export function cellTitle(cell: Cell): string {
  const job = jobOf(cell);
  return job ? `Job ${shortId(job)}` : `Cell ${cell.number}`;
}

export const stepTitle = (step: { name: string; op: string }): string => step.name || step.op;

/** A record on one line. */
export function gist({ group, rows, error }: DataRecord): string {
  const [row] = rows;
  if (group) return group.name;
  if (!row) return error ? "value unavailable" : "value not recorded";
  return row.filter(Boolean).join(" · ").replace(/\s+/g, " ");
}

export const matches = (search: string, ...texts: string[]): boolean => {
  const all = texts.join("\n").toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => all.includes(word));
};
