import type { Extension } from "@codemirror/state";
import { ArrowDown, ArrowUp, Play, Plus, Square, Trash2 } from "lucide-react";
import { memo, useEffect, useMemo, useRef, useState, type KeyboardEvent, type ReactNode } from "react";
import { Editor, type EditorHandle } from "../editor/Editor";
import { duration } from "../ui/format";
import { stateLabel, StatusIcon } from "../ui/Status";
import { askSession } from "./language";
import { Output } from "./Output";
import { isActive, type NotebookCell, type NotebookStore } from "./store";

interface Props {
  store: NotebookStore;
  cell: NotebookCell;
  index: number;
  path: string;
  language: Extension;
  editing?: { key: number };
}

/** The signature of the call that the cursor is in, once typing pauses. */
function useSignature(path: string, before: string | undefined): string {
  const [signature, setSignature] = useState("");
  const inCall = before !== undefined && before.split("(").length > before.split(")").length;
  useEffect(() => {
    if (!inCall) return;
    const timer = setTimeout(
      () => void askSession(path, before).then((found) => setSignature(found?.signature ?? "")),
      250,
    );
    return () => clearTimeout(timer);
  }, [path, before, inCall]);
  return inCall ? signature : "";
}

export const CellView = memo(function CellView({ store, cell, index, path, language, editing }: Props) {
  const { key, source, run, ran } = cell;
  const frame = useRef<HTMLElement>(null);
  const editor = useRef<EditorHandle>(null);
  const [before, setBefore] = useState<string>();
  const signature = useSignature(path, before);
  useEffect(() => {
    if (!editing) return;
    editor.current?.focus();
    frame.current?.scrollIntoView({ block: "nearest" });
  }, [editing]);

  const edited = ran !== source;
  const error = run?.items.find((item) => item.kind === "error")?.error;
  const fault = useMemo(
    () => (!edited && error?.at?.file === "" ? { ...error.at, message: error.message } : undefined),
    [edited, error],
  );
  const start = (advance: boolean) => {
    store.run([key]);
    if (advance) store.advance(key);
  };
  const onKeyDown = (event: KeyboardEvent<HTMLElement>) => {
    const actions: Record<string, (() => void) | undefined> = {
      Enter: () => (event.shiftKey || event.ctrlKey || event.metaKey ? start(event.shiftKey) : editor.current?.focus()),
      ...(!event.ctrlKey &&
        !event.metaKey && { a: () => store.add(index), b: () => store.add(index + 1), x: () => store.remove(key) }),
    };
    const action = event.target === event.currentTarget ? actions[event.key] : undefined;
    if (action) event.preventDefault();
    action?.();
  };
  const tool = (name: string, icon: ReactNode, act: () => void) => (
    <button className="icon-button" title={name} aria-label={name} onClick={act}>
      {icon}
    </button>
  );

  return (
    <article
      className="cell"
      ref={frame}
      tabIndex={-1}
      data-row
      data-state={run?.state}
      aria-label={`Cell ${index + 1}`}
      onKeyDown={onKeyDown}
      onBlur={() => setBefore(undefined)}
    >
      <div className="cell-margin">
        {isActive(run)
          ? tool("Interrupt this cell", <Square />, () => store.interrupt())
          : tool("Run this cell", <Play />, () => start(false))}
        <span className="faint mono">{run?.cell ? `[${run.cell}]` : ""}</span>
      </div>
      <div className="sheet grow">
        <div className="cell-tools">
          {tool("Add a cell below", <Plus />, () => store.add(index + 1))}
          {tool("Move up", <ArrowUp />, () => store.move(key, -1))}
          {tool("Move down", <ArrowDown />, () => store.move(key, 1))}
          {tool("Delete", <Trash2 />, () => store.remove(key))}
        </div>
        <Editor
          ref={editor}
          label={`Code of cell ${index + 1}`}
          value={source}
          language={language}
          fault={fault}
          hint={index === 0 ? "Type Go, such as sc.Parallelize([]int{1, 2, 3}).Show(), and press Shift+Enter" : ""}
          onChange={(text) => store.edit(key, text)}
          onRun={start}
          onLeave={() => frame.current?.focus()}
          onCursor={setBefore}
        />
        {signature && <div className="signature mono clip">{signature}</div>}
        {run && <Output run={run} />}
        {run && (
          <footer className="cell-status row">
            <StatusIcon state={run.state} />
            {run.state === "skipped" ? "Skipped, as an earlier cell did not succeed" : stateLabel(run.state)}
            {run.seconds > 0 && ` · ${duration(run.seconds)}`}
            {edited && " · edited since"}
          </footer>
        )}
      </div>
    </article>
  );
});
