import { ArrowLeft, FileInput, FileOutput, UnfoldVertical } from "lucide-react";
import { useState, type ReactElement, type ReactNode } from "react";
import { isBusy, recordPath, useApi } from "../api/queries";
import type { Session, Trace, TraceNode } from "../api/types";
import { amend, links, useRoute, type Route } from "../app/router";
import { Canvas, type Box } from "../graph/Canvas";
import { OpIcon } from "../graph/OpIcon";
import { Segments } from "../ui/controls";
import { count, plural, stepTitle } from "../ui/format";
import { Alert, Await, Loading } from "../ui/states";
import { LineagePanel } from "./LineagePanel";
import { joinTraces, rootId, type Vertex } from "./model";
import { filesRows, stepRows } from "./rows";

const [cardWidth, headHeight, rowHeight] = [360, 32, 24];

function card(id: string, className: string, head: ReactNode, rows: ReactElement[]): Box {
  return {
    id,
    tone: id === rootId ? "running" : "lazy",
    size: { width: cardWidth, height: headHeight + rowHeight * rows.length + 6 },
    content: (
      <div className={`card trace-card ${className}`}>
        <div className="card-head">{head}</div>
        {rows}
      </div>
    ),
  };
}

function boxFor(route: Route, vertex: Vertex, unfold: (id: string) => void): Box {
  if (vertex.kind === "fold") {
    const content = (
      <button className="card fold-card" data-row onClick={() => unfold(vertex.id)}>
        <UnfoldVertical />
        {count(vertex.steps)} more steps
      </button>
    );
    return { id: vertex.id, size: { width: 200, height: 36 }, content };
  }
  const { id, direction, node } = vertex;
  if (vertex.kind === "files") {
    const head = (
      <>
        {direction === "why" ? <FileInput /> : <FileOutput />}
        <b className="grow">{direction === "why" ? "Input" : "Saved"}</b>
        {plural(node.file_count, "file")}
      </>
    );
    return card(id, "files-card", head, filesRows(route, direction, node));
  }
  const head = (
    <>
      <OpIcon op={node.op} />
      <a className="clip" draggable={false} href={links.step(node.session, node.step)}>
        <b>{stepTitle(node)}</b>
      </a>
      <span className="grow faint">
        {node.name && node.op} #{node.step}
      </span>
      {vertex.root ? (
        <span className="badge">{route.params.file ? "This file" : "This record"}</span>
      ) : (
        <span className="muted">{plural(node.count, "record")}</span>
      )}
    </>
  );
  return card(
    id,
    vertex.root ? "root-card" : node.count === 0 ? "dead-end" : "",
    head,
    stepRows(route, direction, node, vertex.root),
  );
}

function Graph({ why, impact, children }: { why: TraceNode[]; impact: TraceNode[]; children: ReactNode }) {
  const route = useRoute();
  const [unfolded, setUnfolded] = useState<string[]>([]);
  const { vertices, links: edges } = joinTraces(why, impact, unfolded);
  const boxes = vertices.map((vertex) => boxFor(route, vertex, (id) => setUnfolded([...unfolded, id])));
  return (
    <Canvas label="Lineage" boxes={boxes} links={edges} focus={rootId}>
      {children}
    </Canvas>
  );
}

export function LineageView({ session, step, at }: { session: Session; step: number; at: string }) {
  const { file, show = "" } = useRoute().params;
  const path = recordPath(session.id, step, at);
  const why = useApi<Trace>(`${path}/why`, { file });
  const impact = useApi<Trace>(`${path}/impact`, { file }, { live: isBusy(session), enabled: show !== "why" });

  return (
    <Await query={why}>
      {({ nodes }) => {
        const [root] = nodes;
        if (!root) return null;
        return (
          <div className="split">
            <Graph
              why={show === "impact" ? [{ ...root, links: [], file_count: 0 }] : nodes}
              impact={show === "why" ? [] : (impact.data?.nodes ?? [])}
            >
              <a className="button" href={links.records(session.id, step)}>
                <ArrowLeft />
                Records
              </a>
              <Segments
                label="Direction"
                value={show}
                choices={[
                  ["", "Both"],
                  ["why", "Sources"],
                  ["impact", "Impact"],
                ]}
                onChange={(next) => amend({ show: next })}
              />
              {impact.isLoading && <Loading>Tracing forward</Loading>}
              {impact.error && <Alert>{impact.error.message}</Alert>}
            </Graph>
            <LineagePanel path={path} root={root} why={nodes} impact={impact.data?.nodes ?? []} />
          </div>
        );
      }}
    </Await>
  );
}
