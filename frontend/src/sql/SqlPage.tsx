import { sql, SQLite } from "@codemirror/lang-sql";
import { useQuery } from "@tanstack/react-query";
import { ChevronDown, ChevronRight, Database, Play, Square } from "lucide-react";
import { Fragment, useMemo, useState } from "react";
import { ApiError, send } from "../api/client";
import { useApi } from "../api/queries";
import { amend, amended, go, useRoute } from "../app/router";
import { Editor } from "../editor/Editor";
import { SessionPicker } from "../ui/controls";
import { DataTable } from "../ui/DataTable";
import { duration, plural } from "../ui/format";
import { useTitle } from "../ui/hooks";
import { Alert, Empty, Loading, Problem } from "../ui/states";

interface View {
  name: string;
  about: string;
  columns: string[] | null;
}

interface Result {
  columns: string[];
  rows: (string | number | null)[][];
  truncated: boolean;
  notes: string[];
}

const example = "SELECT state, count(*) AS tasks\nFROM tasks\nGROUP BY state";

async function ask(query: string, session: string, signal: AbortSignal) {
  const [id, start] = [String(Math.random()), performance.now()];
  signal.addEventListener("abort", () => void send("POST", "/sql/stop", { id }).catch(() => undefined));
  const result = await send<Result>("POST", "/sql", { query, session, id }, signal);
  return { ...result, seconds: (performance.now() - start) / 1000 };
}

function Views({ views, onChoose }: { views: View[]; onChoose: (view: View) => void }) {
  const [open, setOpen] = useState("");
  return (
    <nav className="rail sql-views" aria-label="Views" data-list="main">
      <h3>Views and named datasets</h3>
      {views.map((view) => (
        <Fragment key={view.name}>
          <button
            className="item"
            data-row
            aria-expanded={open === view.name}
            onClick={() => setOpen(open === view.name ? "" : view.name)}
          >
            {open === view.name ? <ChevronDown /> : <ChevronRight />}
            <span className="clip mono">{view.name}</span>
          </button>
          {open === view.name && (
            <div className="view-details">
              <p className="muted">{view.about}</p>
              <div className="chips">
                {view.columns?.map((column) => (
                  <code key={column} className="chip">
                    {column}
                  </code>
                ))}
              </div>
              <button className="link-button" onClick={() => onChoose(view)}>
                Show its rows
              </button>
            </div>
          )}
        </Fragment>
      ))}
    </nav>
  );
}

export default function SqlPage() {
  const route = useRoute();
  const { query = "", session = "" } = route.params;
  const [draft, setDraft] = useState<{ of: string; text: string }>();
  const text = draft?.of === query ? draft.text : query || example;
  const views = useApi<{ views: View[] }>("/sql/views", { session }).data?.views;
  const language = useMemo(
    () =>
      sql({
        dialect: SQLite,
        schema: Object.fromEntries((views ?? []).map((view) => [view.name, view.columns ?? []])),
      }),
    [views],
  );
  const result = useQuery({
    queryKey: ["sql", query, session],
    queryFn: ({ signal }) => ask(query, session, signal),
    enabled: query !== "",
    refetchOnWindowFocus: false,
    gcTime: 0,
  });
  useTitle("SQL");

  const run = (next: string) => (next === query ? void result.refetch() : go(amended(route, { query: next })));
  const stop = () => {
    setDraft({ of: "", text });
    amend({ query: undefined });
  };

  let answer = (
    <Empty icon={Database} title="Ask the record a question">
      Read-only SQL over sessions, tasks, files, lineage and every named dataset, also while a session runs.
    </Empty>
  );
  if (result.isFetching) answer = <Loading>Running</Loading>;
  else if (result.error instanceof ApiError && result.error.status !== 422)
    answer = <Problem error={result.error} retry={() => void result.refetch()} />;
  else if (result.error)
    answer = (
      <div className="padded">
        <Alert>
          <pre>{result.error.message}</pre>
        </Alert>
      </div>
    );
  else if (result.data) {
    const { columns, rows, truncated, notes, seconds } = result.data;
    answer = (
      <>
        {notes.map((note) => (
          <div key={note} className="banner">
            <Alert tone="partial">{note}</Alert>
          </div>
        ))}
        <div className="scroll">
          <DataTable
            header={columns}
            rows={rows.map((row) => row.map((cell) => (cell === null ? null : String(cell))))}
          />
        </div>
        <footer className="pager">
          {truncated ? `The first ${plural(rows.length, "row")}; scishell sql gives all` : plural(rows.length, "row")} ·{" "}
          {duration(seconds)}
        </footer>
      </>
    );
  }

  return (
    <>
      <header className="page-header">
        <h1 className="grow">SQL</h1>
        <SessionPicker label="Session" value={session} none="All sessions" onChange={(id) => amend({ session: id })} />
        {result.isFetching ? (
          <button className="button" onClick={stop}>
            <Square />
            Stop
          </button>
        ) : (
          <button className="button primary" title="Ctrl+Enter" onClick={() => run(text)}>
            <Play />
            Run
          </button>
        )}
      </header>
      <div className="split">
        {views && <Views views={views} onChoose={(view) => run(`SELECT * FROM ${view.name} LIMIT 100`)} />}
        <div className="column grow">
          <div className="sql-editor">
            <Editor
              label="Query"
              value={text}
              language={language}
              onChange={(typed) => setDraft({ of: query, text: typed })}
              onRun={() => run(text)}
            />
          </div>
          {answer}
        </div>
      </div>
    </>
  );
}
