import { FilePlus, FolderOpen, Play, Plus, RotateCcw, Save, Square, Undo2, Workflow, X } from "lucide-react";
import { useEffect, useMemo, useRef, useState } from "react";
import { get } from "../api/client";
import { useApi, useWorkspace } from "../api/queries";
import { amend, links, useRoute } from "../app/router";
import { useTitle } from "../ui/hooks";
import { Alert, Await } from "../ui/states";
import { CellView } from "./CellView";
import { Confirm, OpenDialog, SaveDialog, type Question } from "./dialogs";
import { goWithCompletion } from "./language";
import { isActive, useNotebook } from "./store";

interface Status {
  session: string;
  shared: boolean;
}

function NotebookView({ folder }: { folder: string }) {
  const [notebook, store] = useNotebook(folder);
  const { path, cells, dirty, editing, problem } = notebook;
  const busy = cells.some((cell) => isActive(cell.run));
  const status = useApi<Status>("/notebook", undefined, { live: busy });
  const [dialog, setDialog] = useState<"open" | "save" | "clash" | Question>();
  const language = useMemo(() => goWithCompletion(path), [path]);
  const close = () => setDialog(undefined);
  useTitle(path || "Notebook");

  const restart = () => store.restart().then(() => status.refetch());
  // A script has a session of its own, in which sc.Beside and scripts/ count from its folder.
  const open = (next: string) => {
    const act = () =>
      void store
        .open(next)
        .then(async () => (await get<Status>("/notebook")).shared || restart())
        .catch(store.report);
    const loss =
      dirty && cells.some((cell) => cell.source.trim())
        ? "This notebook has changes that are not saved."
        : busy && !status.data?.shared && "A cell is still running, and will be stopped.";
    setDialog(loss ? { title: "Leave this notebook?", text: loss, verb: "Leave it", act } : undefined);
    if (!loss) act();
  };
  const save = () => {
    if (path) store.save(path, false).then((saved) => saved || setDialog("clash"), store.report);
    else setDialog("save");
  };
  const askRestart = () =>
    setDialog({
      title: "Start a new session?",
      verb: "Restart",
      act: () => void restart().catch(store.report),
      text: "Variables and datasets are forgotten. The cells' text stays, and finished tasks are reused.",
    });

  const actions = useRef({ open, save, path });
  useEffect(() => {
    actions.current = { open, save, path };
  });
  const asked = useRoute().params.open;
  useEffect(() => {
    if (!asked) return;
    amend({ open: undefined });
    if (asked !== actions.current.path) actions.current.open(asked);
  }, [asked]);
  useEffect(() => {
    const onKey = (event: KeyboardEvent) => {
      if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      actions.current.save();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);

  return (
    <>
      <header className="page-header">
        <h1 className="clip">{path || "Notebook"}</h1>
        {dirty && <span className="badge tone-lazy">Not saved</span>}
        {status.data?.shared && <span className="badge tone-running">Shares the terminal's session</span>}
        <span className="grow" />
        <button className="button" onClick={() => open("")}>
          <FilePlus />
          New
        </button>
        <button className="button" onClick={() => setDialog("open")}>
          <FolderOpen />
          Open
        </button>
        <button className="button" onClick={save}>
          <Save />
          Save
        </button>
        {path && (
          <button className="button" onClick={() => setDialog("save")}>
            Save as
          </button>
        )}
      </header>
      <div className="toolbar">
        <button className="button primary" disabled={busy} onClick={() => store.run(cells.map((cell) => cell.key))}>
          <Play />
          Run all
        </button>
        <button className="button" data-key="i" disabled={!busy} onClick={() => store.interrupt()}>
          <Square />
          Interrupt
        </button>
        {!status.data?.shared && (
          <button className="button" disabled={!status.data?.session} onClick={askRestart}>
            <RotateCcw />
            Restart
          </button>
        )}
        {notebook.deleted.length > 0 && (
          <button className="button" data-key="z" onClick={() => store.undoRemove()}>
            <Undo2 />
            Undo delete
          </button>
        )}
        <span className="grow" />
        {status.data?.session ? (
          <a className="button" href={links.session(status.data.session)}>
            <Workflow />
            Session graph
          </a>
        ) : (
          <span className="muted">A session starts with the first cell</span>
        )}
      </div>
      {problem && (
        <div className="banner">
          <Alert>
            <span className="grow">{problem}</span>
            <button aria-label="Dismiss" onClick={() => store.report()}>
              <X />
            </button>
          </Alert>
        </div>
      )}
      <div className="scroll sunken">
        <div className="document notebook" data-list="main">
          {cells.map((cell, index) => (
            <CellView
              key={cell.key}
              store={store}
              cell={cell}
              index={index}
              path={path}
              language={language}
              editing={editing?.key === cell.key ? editing : undefined}
            />
          ))}
          <button className="add-cell" onClick={() => store.add()}>
            <Plus />
            Add a cell
          </button>
        </div>
      </div>
      {dialog === "open" && <OpenDialog onOpen={open} onClose={close} />}
      {(dialog === "save" || dialog === "clash") && (
        <SaveDialog store={store} path={path} clash={dialog === "clash"} onClose={close} />
      )}
      {typeof dialog === "object" && <Confirm question={dialog} onClose={close} />}
    </>
  );
}

export default function NotebookPage() {
  return <Await query={useWorkspace()}>{({ folder }) => <NotebookView folder={folder} />}</Await>;
}
