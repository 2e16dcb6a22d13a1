// The open notebook. It lives outside the page, so cells go on running while other pages are shown,
// and its text is kept in the browser, so a reload loses nothing.

import { useSyncExternalStore } from "react";
import { ApiError, get, send } from "../api/client";
import type { Run, Script } from "../api/types";
import { recall, remember } from "../app/storage";

export interface NotebookCell {
  key: number;
  source: string;
  run?: Run;
  /** The source as it was run. */
  ran?: string;
}

export interface Notebook {
  path: string;
  digest: string;
  cells: NotebookCell[];
  dirty: boolean;
  deleted: { cell: NotebookCell; at: number }[];
  /** The cell whose editor is to get the focus. A new object asks again. */
  editing?: { key: number };
  problem?: string;
}

interface Draft extends Pick<Notebook, "path" | "digest" | "dirty"> {
  cells: { source: string; ran?: string; run?: string }[];
}

export const isActive = (run?: Run): boolean => run?.state === "running" || run?.state === "queued";

/** The least time between two questions about a run, in milliseconds. */
const pause = 80;

export class NotebookStore {
  private state: Notebook;
  private readonly listeners = new Set<() => void>();
  private readonly draftKey: string;
  private lastKey = 0;
  /** Cells must reach the server, and be watched, in order: a browser has few connections. */
  private submitting = Promise.resolve();
  private watching = Promise.resolve();

  constructor(folder: string) {
    this.draftKey = `notebook.${folder}`;
    const draft = JSON.parse(recall(this.draftKey) ?? "null") as Draft | null;
    this.state = { path: "", digest: "", dirty: false, ...draft, cells: [], deleted: [] };
    for (const { source, ran, run } of draft?.cells ?? [{ source: "" }]) {
      const cell = { ...this.newCell(source), ran };
      this.state.cells.push(cell);
      if (run)
        void get<Run>(`/notebook/runs/${run}`).then(
          (found) => this.attach(cell.key, found),
          () => undefined,
        ); // it may be of an earlier server
    }
  }

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  readonly snapshot = (): Notebook => this.state;

  private newCell(source = ""): NotebookCell {
    return { key: ++this.lastKey, source };
  }

  private set(change: Partial<Notebook>) {
    this.state = { ...this.state, ...change };
    const { path, digest, dirty, cells } = this.state;
    remember(
      this.draftKey,
      JSON.stringify({
        path,
        digest,
        dirty,
        cells: cells.map(({ source, ran, run }) => ({ source, ran, run: run?.id })),
      } satisfies Draft),
    );
    for (const listener of this.listeners) listener();
  }

  private find(key: number) {
    return this.state.cells.find((cell) => cell.key === key);
  }

  private indexOf(key: number) {
    return this.state.cells.findIndex((cell) => cell.key === key);
  }

  private update(key: number, change: Partial<NotebookCell>, also: Partial<Notebook> = {}) {
    this.set({ cells: this.state.cells.map((cell) => (cell.key === key ? { ...cell, ...change } : cell)), ...also });
  }

  readonly report = (error?: unknown): void =>
    this.set({ problem: error instanceof Error ? error.message : undefined });

  edit(key: number, source: string): void {
    if (this.find(key)?.source !== source) this.update(key, { source }, { dirty: true });
  }

  add(at = this.state.cells.length): void {
    const cell = this.newCell();
    this.set({ cells: this.state.cells.toSpliced(at, 0, cell), editing: { key: cell.key } });
  }

  /** Goes on to the cell after one, and makes it if need be. */
  advance(key: number): void {
    const next = this.state.cells[this.indexOf(key) + 1];
    if (next) this.set({ editing: { key: next.key } });
    else this.add();
  }

  move(key: number, by: number): void {
    const [at, cell] = [this.indexOf(key), this.find(key)];
    if (cell && at + by >= 0)
      this.set({ cells: this.state.cells.toSpliced(at, 1).toSpliced(at + by, 0, cell), dirty: true });
  }

  remove(key: number): void {
    const [at, cell] = [this.indexOf(key), this.find(key)];
    if (!cell) return;
    const cells = this.state.cells.toSpliced(at, 1);
    this.set({
      cells: cells.length > 0 ? cells : [this.newCell()],
      dirty: true,
      deleted: [...this.state.deleted, { cell, at }],
    });
  }

  undoRemove(): void {
    const last = this.state.deleted.at(-1);
    if (!last) return;
    this.set({
      cells: this.state.cells.toSpliced(last.at, 0, last.cell),
      dirty: true,
      deleted: this.state.deleted.slice(0, -1),
    });
    if (last.cell.run) this.attach(last.cell.key, last.cell.run);
  }

  run(keys: number[]): void {
    const { path } = this.state;
    const cells = this.state.cells.filter(
      (cell) => keys.includes(cell.key) && cell.source.trim() !== "" && !isActive(cell.run),
    );
    this.submitting = this.submitting
      .then(async () => {
        const runs = await send<{ runs: Run[] }>("POST", "/notebook/runs", {
          path,
          cells: cells.map((cell) => cell.source),
        });
        cells.forEach(({ key, source }, i) => {
          const run = runs.runs[i];
          this.update(key, { ran: source }, { problem: undefined });
          if (run) this.attach(key, run);
        });
      })
      .catch(this.report);
  }

  private attach(key: number, run: Run) {
    this.update(key, { run });
    if (isActive(run)) this.watching = this.watching.then(() => this.watch(key, run));
  }

  private async watch(key: number, first: Run) {
    for (let run = first; isActive(run) && this.find(key)?.run?.id === run.id;) {
      const from = Math.max(0, run.items.length - 1); // the last item may grow
      try {
        const news = await get<Run>(`/notebook/runs/${run.id}`, { after: run.revision, from });
        run = { ...news, items: [...run.items.slice(0, from), ...news.items] };
      } catch (error) {
        run = { ...run, state: "interrupted", progress: null };
        this.report(error);
      }
      if (this.find(key)?.run?.id === run.id) this.update(key, { run });
      if (isActive(run)) await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  interrupt(): void {
    send("POST", "/notebook/interrupt").catch(this.report);
  }

  async restart(): Promise<void> {
    await send("POST", "/notebook/restart");
    this.set({ cells: this.state.cells.map(({ key, source }) => ({ key, source })) });
  }

  /** Opens a script, or with no path starts an empty one. */
  async open(path: string): Promise<void> {
    const script = path ? await get<Script>("/notebook/script", { path }) : { path, digest: "", cells: [""] };
    this.set({
      path,
      digest: script.digest,
      cells: script.cells.map((source) => this.newCell(source)),
      dirty: false,
      deleted: [],
      problem: undefined,
    });
  }

  /** Resolves to false if the file holds other work, which only overwrite replaces. */
  async save(path: string, overwrite: boolean): Promise<boolean> {
    const sources = () => this.state.cells.map((cell) => cell.source).filter((source) => source.trim() !== "");
    const cells = sources();
    try {
      const { digest } = await send<Script>("PUT", "/notebook/script", {
        path,
        cells,
        overwrite,
        digest: path === this.state.path ? this.state.digest : "",
      });
      this.set({ path, digest, dirty: sources().join("\0") !== cells.join("\0"), problem: undefined });
      return true;
    } catch (error) {
      if (error instanceof ApiError && error.status === 409) return false;
      throw error;
    }
  }
}

const stores = new Map<string, NotebookStore>();

export function useNotebook(folder: string): [Notebook, NotebookStore] {
  const store = stores.get(folder) ?? new NotebookStore(folder);
  stores.set(folder, store);
  return [useSyncExternalStore(store.subscribe, store.snapshot), store];
}
