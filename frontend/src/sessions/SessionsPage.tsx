import { GitCompareArrows, History, SearchX } from "lucide-react";
import { useState } from "react";
import { useSessions } from "../api/queries";
import type { SessionSummary } from "../api/types";
import { amend, go, href, links, useRoute } from "../app/router";
import { Command } from "../ui/Code";
import { RangePager, SearchBox, Segments, wholeNumber } from "../ui/controls";
import { followRow } from "../ui/DataTable";
import { ago, count, matches, moment, plural, sessionTitle, shortId, took } from "../ui/format";
import { useNow, useTitle } from "../ui/hooks";
import { Await, Empty } from "../ui/states";
import { describeTasks, Meter, Status, taskTotal } from "../ui/Status";

const pageSize = 100;

const paramsOf = (session: SessionSummary) => Object.entries(session.params).map(([name, value]) => `${name}=${value}`);

export function SessionsPage() {
  const query = useSessions();
  useTitle("Sessions");
  return (
    <>
      <header className="page-header">
        <h1>Sessions</h1>
        <span className="muted">{query.data?.length ? plural(query.data.length, "session") : ""}</span>
      </header>
      <Await query={query}>
        {(sessions) => (sessions.length > 0 ? <SessionList sessions={sessions} /> : <NoSessions />)}
      </Await>
    </>
  );
}

function NoSessions() {
  return (
    <Empty icon={History} title="Nothing has run here yet">
      <p>Each run of a script, of the shell or of the notebook appears here as soon as it starts.</p>
      <Command text="scishell run flow.sci" />
      <a className="button primary" href="#/notebook">
        Open the notebook
      </a>
    </Empty>
  );
}

function SessionList({ sessions }: { sessions: SessionSummary[] }) {
  const { q = "", state = "", from: fromText } = useRoute().params;
  const [chosen, setChosen] = useState<string[]>([]);
  const now = useNow(true, 1000);
  const from = wholeNumber(fromText);
  const found = sessions.filter(
    (s) =>
      (!state || s.state === state) &&
      matches(q, s.id, sessionTitle(s), s.script, s.state, moment(s.start), ...paramsOf(s)),
  );
  const [b, a] = sessions.filter((session) => chosen.includes(session.id));
  const choose = (id: string) =>
    setChosen(chosen.includes(id) ? chosen.filter((other) => other !== id) : [...chosen.slice(-1), id]);

  return (
    <>
      <div className="toolbar">
        <SearchBox label="Search sessions" />
        <Segments
          label="State"
          value={state}
          onChange={(next) => amend({ state: next, from: undefined })}
          choices={[
            ["", "All"],
            ["running", "Running"],
            ["done", "Done"],
            ["failed", "Failed"],
            ["interrupted", "Interrupted"],
          ]}
        />
        <span className="grow" />
        <button
          className={`button ${a ? "primary" : ""}`}
          disabled={!a}
          title="Tick two sessions to compare them"
          onClick={() => go(href(["compare"], { a: a?.id, b: b?.id }))}
        >
          <GitCompareArrows />
          Compare
        </button>
      </div>
      {found.length === 0 ? (
        <Empty icon={SearchX} title="No session matches">
          The search looks at names, ids, scripts, dates and parameters.
        </Empty>
      ) : (
        <div className="scroll" key={from}>
          <table className="table roomy" data-list="main">
            <thead>
              <tr>
                <th className="tick" aria-label="Choose" />
                <th>Session</th>
                <th>State</th>
                <th>Started</th>
                <th className="number">Duration</th>
                <th className="number">Cells</th>
                <th className="number">Steps</th>
                <th>Tasks</th>
              </tr>
            </thead>
            <tbody>
              {found.slice(from, from + pageSize).map((session) => (
                <tr key={session.id} className="linked" onClick={followRow}>
                  <td className="tick">
                    <input
                      type="checkbox"
                      aria-label={`Choose ${sessionTitle(session)} ${shortId(session.id)}`}
                      checked={chosen.includes(session.id)}
                      onChange={() => choose(session.id)}
                    />
                  </td>
                  <td className="main">
                    <a className="strong" data-row href={links.session(session.id)}>
                      {sessionTitle(session)}
                    </a>
                    <div className="muted mono clip">{[shortId(session.id), ...paramsOf(session)].join(" · ")}</div>
                  </td>
                  <td>
                    <Status state={session.state} />
                  </td>
                  <td title={moment(session.start)}>{ago(session.start, now)}</td>
                  <td className="number">{took(session, now) || "–"}</td>
                  <td className="number">{count(session.cell_count)}</td>
                  <td className="number">{count(session.dataset_count)}</td>
                  <td className="task-summary">
                    {taskTotal(session.task_counts) > 0 ? (
                      <>
                        <div>{describeTasks(session.task_counts)}</div>
                        <Meter counts={session.task_counts} />
                      </>
                    ) : (
                      <span className="faint">none</span>
                    )}
                  </td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
      <RangePager from={from} size={pageSize} total={found.length} onChange={(next) => amend({ from: next })} />
    </>
  );
}
