import { useQuery, useQueryClient } from "@tanstack/react-query";
import {
  ChevronRight,
  Compass,
  Files,
  GitCompareArrows,
  SquareCode,
  SquareTerminal,
  Table2,
  Workflow,
} from "lucide-react";
import { useEffect } from "react";
import { isBusy, sessionQuery } from "../api/queries";
import type { Session } from "../api/types";
import { href, presentRoute, redirect, useRoute } from "../app/router";
import { FilesTab } from "../files/FilesTab";
import { LineageView } from "../lineage/LineageView";
import { count, moment, sessionTitle, shortId, took } from "../ui/format";
import { useNow, useTitle } from "../ui/hooks";
import { Await, Empty } from "../ui/states";
import { Status, taskTotal } from "../ui/Status";
import { CellsTab } from "./CellsTab";
import { GraphTab } from "./GraphTab";
import { RecordsTab } from "./RecordsTab";
import { TasksTab } from "./TasksTab";

export function SessionPage({ name }: { name: string }) {
  return (
    <Await query={useQuery(sessionQuery(name))}>
      {(session) => (session.id === name ? <SessionView session={session} /> : <ById name={name} session={session} />)}
    </Await>
  );
}

/** Goes on to the link with the session's id, since a name such as "last" would mean another tomorrow. */
function ById({ name, session }: { name: string; session: Session }) {
  const client = useQueryClient();
  useEffect(() => {
    const { parts, params } = presentRoute();
    client.setQueryData(sessionQuery(session.id).queryKey, session);
    redirect(href(parts.with(1, session.id), params));
    return () => client.removeQueries(sessionQuery(name));
  }, [client, name, session]);
  return null;
}

function Heading({ session }: { session: Session }) {
  const now = useNow(session.state === "running");
  const idle = session.state === "running" && !isBusy(session);
  return (
    <header className="page-header joined">
      <a className="crumb" href="#/sessions">
        Sessions
      </a>
      <ChevronRight className="faint" />
      <h1 className="clip">{sessionTitle(session)}</h1>
      {idle ? <span className="badge tone-running">Open</span> : <Status state={session.state} />}
      <span className="muted clip grow">
        <span className="mono" title={session.id}>
          {shortId(session.id)}
        </span>{" "}
        · {[moment(session.start), took(session, now)].filter(Boolean).join(" · ")}
      </span>
      <a className="button" href={href(["compare"], { b: session.id })}>
        <GitCompareArrows />
        Compare
      </a>
    </header>
  );
}

function Tab({ session }: { session: Session }) {
  const [, , tab = "", step, at] = useRoute().parts;
  if (tab === "") return <GraphTab session={session} />;
  if (tab === "records") return <RecordsTab session={session} chosen={step} />;
  if (tab === "lineage" && step && at)
    return <LineageView key={`${step}/${at}`} session={session} step={Number(step)} at={at} />;
  if (tab === "tasks") return <TasksTab session={session} />;
  if (tab === "files") return <FilesTab session={session} />;
  if (tab === "cells") return <CellsTab session={session} />;
  return (
    <Empty icon={Compass} title="There is no such page">
      The link may have been cut short.
    </Empty>
  );
}

function SessionView({ session }: { session: Session }) {
  const [, , tab = ""] = useRoute().parts;
  useTitle(sessionTitle(session));

  const tabs = [
    { part: "", label: "Graph", Icon: Workflow, total: session.steps.length },
    { part: "records", label: "Records", Icon: Table2 },
    {
      part: "tasks",
      label: "Tasks",
      Icon: SquareTerminal,
      total: session.steps.reduce((sum, step) => sum + taskTotal(step.task_counts), 0),
    },
    { part: "files", label: "Files", Icon: Files },
    { part: "cells", label: "Cells", Icon: SquareCode, total: session.cells.length },
  ];
  return (
    <>
      <Heading session={session} />
      <nav className="tabs" aria-label="Session">
        {tabs.map(({ part, label, Icon, total }, i) => (
          <a
            key={part}
            data-key={i + 1}
            href={href(["sessions", session.id, part].filter(Boolean))}
            aria-current={part === (tab === "lineage" ? "records" : tab) && "page"}
          >
            <Icon />
            {label}
            {total ? <span className="tally">{count(total)}</span> : null}
          </a>
        ))}
      </nav>
      <Tab session={session} />
    </>
  );
}
