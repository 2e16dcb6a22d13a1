import { FileCode } from "lucide-react";
import { useState, type ReactNode } from "react";
import { useApi } from "../api/queries";
import { Dialog } from "../ui/Dialog";
import { matches } from "../ui/format";
import { Alert, Await } from "../ui/states";
import type { NotebookStore } from "./store";

export function OpenDialog({ onOpen, onClose }: { onOpen: (path: string) => void; onClose: () => void }) {
  const query = useApi<{ scripts: string[] }>("/notebook/scripts");
  const [search, setSearch] = useState("");
  const found = query.data?.scripts.filter((path) => matches(search, path)) ?? [];
  const first = found[0] ?? (search.endsWith(".sci") ? search : undefined);
  return (
    <Dialog title="Open a script" onClose={onClose}>
      <input
        aria-label="Search scripts"
        placeholder="Search, or type a path"
        value={search}
        onChange={(event) => setSearch(event.target.value)}
        onKeyDown={(event) => {
          if (event.key === "Enter" && first) onOpen(first);
        }}
      />
      <Await query={query}>
        {() =>
          found.length === 0 ? (
            <p className="muted">No .sci file {search ? "matches" : "is in this folder or below it"}.</p>
          ) : (
            <div className="boxed list scroll">
              {found.map((path) => (
                <button key={path} className="item" onClick={() => onOpen(path)}>
                  <FileCode />
                  <span className="clip">{path}</span>
                </button>
              ))}
            </div>
          )
        }
      </Await>
    </Dialog>
  );
}

/** Asks for a name. With clash, the file of that name is already known to hold other work. */
export function SaveDialog({
  store,
  path,
  clash,
  onClose,
}: {
  store: NotebookStore;
  path: string;
  clash: boolean;
  onClose: () => void;
}) {
  const [name, setName] = useState(path || "notebook.sci");
  const [taken, setTaken] = useState(clash);
  const [problem, setProblem] = useState("");
  const save = async (overwrite: boolean) => {
    try {
      if (await store.save(name.endsWith(".sci") ? name : `${name}.sci`, overwrite)) onClose();
      else setTaken(true);
    } catch (error) {
      setProblem((error as Error).message);
    }
  };
  return (
    <Dialog title="Save as a script" onClose={onClose}>
      <input
        aria-label="File name"
        spellCheck={false}
        value={name}
        onChange={(event) => {
          setName(event.target.value);
          setTaken(false);
          setProblem("");
        }}
        onKeyDown={(event) => {
          if (event.key === "Enter") void save(false);
        }}
      />
      {taken && (
        <Alert tone="partial">
          This file holds other text than the notebook was opened from. Replace it, or choose another name.
        </Alert>
      )}
      {problem && <Alert>{problem}</Alert>}
      <footer className="row">
        <span className="muted grow">
          It runs with <code>scishell run</code>.
        </span>
        <button className="button" onClick={onClose}>
          Cancel
        </button>
        <button className="button primary" disabled={name === ""} onClick={() => void save(taken)}>
          {taken ? "Replace" : "Save"}
        </button>
      </footer>
    </Dialog>
  );
}

export interface Question {
  title: string;
  text: ReactNode;
  verb: string;
  act: () => void;
}

export function Confirm({ question, onClose }: { question: Question; onClose: () => void }) {
  return (
    <Dialog title={question.title} onClose={onClose}>
      <p>{question.text}</p>
      <footer className="row">
        <span className="grow" />
        <button className="button" onClick={onClose}>
          Cancel
        </button>
        <button
          className="button primary"
          onClick={() => {
            onClose();
            question.act();
          }}
        >
          {question.verb}
        </button>
      </footer>
    </Dialog>
  );
}
