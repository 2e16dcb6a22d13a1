import { useQuery } from "@tanstack/react-query";
import { ArrowLeftRight, CircleCheck, GitCompareArrows } from "lucide-react";
import { useEffect } from "react";
import { get } from "../api/client";
import { useSessions } from "../api/queries";
import { amend, useRoute } from "../app/router";
import { SessionPicker } from "../ui/controls";
import { plural, sessionTitle } from "../ui/format";
import { useTitle } from "../ui/hooks";
import { Alert, Await, Empty } from "../ui/states";
import { Differences } from "./Differences";
import type { Report } from "./report";

function Comparison({ a, b }: { a: string; b: string }) {
  const query = useQuery({
    queryKey: ["compare", a, b],
    queryFn: ({ signal }) => get<Report>("/compare", { a, b }, signal),
    refetchOnWindowFocus: false,
  });
  return (
    <Await query={query}>
      {(report) =>
        report.identical ? (
          <Empty icon={CircleCheck} title="No difference">
            <p>
              {plural(report.same.datasets, "dataset")}, {plural(report.same.files, "saved file")} and{" "}
              {plural(report.same.outputs, "output")} are the same.
            </p>
            {report.notes.map((note) => (
              <Alert key={note} tone="partial">
                {note}
              </Alert>
            ))}
          </Empty>
        ) : (
          <Differences report={report} />
        )
      }
    </Await>
  );
}

export function ComparePage() {
  const { a = "", b = "" } = useRoute().params;
  const sessions = useSessions().data;
  useTitle("Compare");
  // Unasked, the newest session is compared with the last before it of the same name.
  useEffect(() => {
    const later = b ? sessions?.find(({ id }) => id === b) : sessions?.[0];
    if (a || !sessions || !later) return;
    const older = sessions.slice(sessions.indexOf(later) + 1);
    const earlier = older.find((session) => sessionTitle(session) === sessionTitle(later)) ?? older[0];
    if (earlier) amend({ a: earlier.id, b: later.id });
  }, [a, b, sessions]);

  return (
    <>
      <header className="page-header">
        <h1>Compare</h1>
        <span className="muted">What changed between two sessions, and why</span>
      </header>
      <div className="toolbar">
        <span className="muted">Before</span>
        <SessionPicker label="Before" value={a} none="Choose a session…" onChange={(id) => amend({ a: id })} />
        <button className="icon-button" title="Swap" aria-label="Swap" onClick={() => amend({ a: b, b: a })}>
          <ArrowLeftRight />
        </button>
        <span className="muted">After</span>
        <SessionPicker label="After" value={b} none="Choose a session…" onChange={(id) => amend({ b: id })} />
      </div>
      {a && b ? (
        <Comparison a={a} b={b} />
      ) : (
        sessions && (
          <Empty
            icon={GitCompareArrows}
            title={sessions.length > 1 ? "Choose two sessions" : "Comparing takes two sessions"}
          >
            Run a script again after changing its code, an input or a parameter, and see here which results that
            reached.
          </Empty>
        )
      )}
    </>
  );
}
