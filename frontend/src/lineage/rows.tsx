// The rows of the lineage's cards. They all have one height, so a card's size is known before it is drawn.

import { CircleX, Ellipsis, FileText, Funnel, SquareTerminal } from "lucide-react";
import type { ReactElement } from "react";
import { recordPath, useApi } from "../api/queries";
import type { BriefTask, DataRecord, FilePart, Member, TraceNode } from "../api/types";
import { amended, links, useRoute, type Params, type Route } from "../app/router";
import { formatRanges } from "../files/ranges";
import { baseName, count, gist, plural } from "../ui/format";
import { useSeen } from "../ui/hooks";
import type { Direction } from "./model";

const noPanel = {
  task: undefined,
  content: undefined,
  name: undefined,
  lines: undefined,
  node: undefined,
  list: undefined,
  from: undefined,
};

/** The link to the same lineage with another panel open, or none. */
export const withPanel = (route: Route, panel: Params = {}): string => amended(route, { ...noPanel, ...panel });

export function taskRow(route: Route, task: BriefTask): ReactElement {
  const key = `${task.session}.${task.step}.${task.partition}`;
  return (
    <a
      key={key}
      className="card-row"
      data-row
      draggable={false}
      href={withPanel(route, { task: key })}
      aria-current={route.params.task === key}
      title={task.command}
    >
      {task.state === "failed" ? <CircleX className="toned tone-failed" /> : <SquareTerminal />}
      <span className="clip mono">{task.command}</span>
    </a>
  );
}

export function fileRow(route: Route, file: FilePart): ReactElement {
  const lines = file.whole ? "" : formatRanges(file.ranges);
  return (
    <a
      key={file.path}
      className="card-row"
      data-row
      draggable={false}
      title={file.path}
      aria-current={route.params.name === file.path}
      href={withPanel(route, { content: file.digest, name: file.path, lines })}
    >
      <FileText />
      <span className="clip grow">{file.path.length > 34 ? `…/${baseName(file.path)}` : file.path}</span>
      <span className="muted">
        {file.whole
          ? "whole file"
          : file.line_count === 1
            ? `line ${count(Number(lines))}`
            : plural(file.line_count, "line")}
      </span>
    </a>
  );
}

function Value({ text, member, title = text }: { text: string; member: Member; title?: string }) {
  const files = member.paths.filter((path) => path !== text).join(", ");
  return (
    <span className="clip mono" title={`${title} ${files}`}>
      {text} <span className="faint">{files}</span>
    </span>
  );
}

/** A value that the trace left out. It is asked for when it comes into view, as it may take reading a file. */
function LateValue({ node, member }: { node: TraceNode; member: Member }) {
  const [seen, watch] = useSeen();
  const { data, error } = useApi<DataRecord>(recordPath(node.session, node.step, member.at), undefined, {
    enabled: seen,
  });
  if (data) return <Value text={gist(data)} member={member} />;
  if (error) return <Value text="value unavailable" title={error.message} member={member} />;
  return (
    <span ref={watch} className="faint">
      …
    </span>
  );
}

export function MemberRow({ node, member, root }: { node: TraceNode; member: Member; root?: boolean }) {
  const route = useRoute();
  const position = member.index < 0 ? member.at : member.index;
  return (
    <a
      className="card-row"
      data-row
      draggable={false}
      href={root ? withPanel(route) : links.lineage(node.session, node.step, position)}
    >
      <span className="ordinal">{position}</span>
      {member.pending ? <LateValue node={node} member={member} /> : <Value text={gist(member)} member={member} />}
    </a>
  );
}

function moreRow(
  route: Route,
  direction: Direction,
  node: TraceNode,
  list: "records" | "files",
  text: string,
): ReactElement {
  const chosen = route.params.node === `${direction} ${node.id}` && route.params.list === list;
  return (
    <a
      key="more"
      className="card-row more"
      data-row
      draggable={false}
      aria-current={chosen}
      href={withPanel(route, { node: `${direction} ${node.id}`, list })}
    >
      <Ellipsis />
      {text}
    </a>
  );
}

export function stepRows(route: Route, direction: Direction, node: TraceNode, root: boolean): ReactElement[] {
  const { members } = node;
  const rows = members.flatMap((member, i) => {
    const { task } = member;
    // Many tasks of a step differ in little but their group.
    const own = task && (i === 0 || node.count <= 2) ? [taskRow(route, task)] : [];
    return [...own, <MemberRow key={member.at} node={node} member={member} root={root} />];
  });
  if (node.count > members.length) {
    rows.push(moreRow(route, direction, node, "records", `${count(node.count - members.length)} more`));
  }
  rows.push(...node.failed.map((task) => taskRow(route, task)));
  if (node.dropped > 0)
    rows.push(
      <span key="dropped" className="card-row muted">
        <Funnel />
        {count(node.dropped)} went no further
      </span>,
    );
  return rows;
}

export function filesRows(route: Route, direction: Direction, node: TraceNode): ReactElement[] {
  const left = node.file_count - node.files.length;
  return [
    ...node.files.map((file) => fileRow(route, file)),
    ...(left > 0 ? [moreRow(route, direction, node, "files", `${count(left)} more`)] : []),
  ];
}
