// Joins the traces backward and forward from one record into one graph.

import type { TraceNode } from "../api/types";
import type { Link } from "../graph/layout";

export type Direction = "why" | "impact";

export type Vertex =
  | { kind: "step"; id: string; direction: Direction; node: TraceNode; root: boolean }
  | { kind: "files"; id: string; direction: Direction; node: TraceNode }
  | { kind: "fold"; id: string; steps: number };

export interface Lineage {
  vertices: Vertex[];
  links: Link[];
}

export const rootId = "root";

/** Past this many steps in one direction, those in the middle are folded.  */
const keptNear = 12;
const keptFar = 6;

function half(direction: Direction, nodes: TraceNode[], unfolded: boolean): Lineage {
  const folded = !unfolded && nodes.length > keptNear + keptFar + 2 ? nodes.slice(keptNear, -keptFar) : [];
  const ids = new Map(nodes.map((node, i) => [node.id, i === 0 ? rootId : `${direction} ${node.id}`]));
  const foldId = `${direction} fold`;
  for (const node of folded) ids.set(node.id, foldId);

  const vertices: Vertex[] = folded.length > 0 ? [{ kind: "fold", id: foldId, steps: folded.length }] : [];
  const links: Link[] = [];
  // Arrows follow the data, whichever way the trace went.
  const link = (near: string, far: string) =>
    near !== far && links.push(direction === "why" ? [far, near] : [near, far]);
  for (const node of nodes) {
    const id = ids.get(node.id) ?? foldId;
    for (const next of node.links) link(id, ids.get(next) ?? id);
    if (id === foldId) continue;
    if (id !== rootId || direction === "why") vertices.push({ kind: "step", id, direction, node, root: id === rootId });
    if (node.file_count > 0) {
      vertices.push({ kind: "files", id: `${direction} files ${node.id}`, direction, node });
      link(id, `${direction} files ${node.id}`);
    }
  }
  return { vertices, links };
}

export function joinTraces(why: TraceNode[], impact: TraceNode[], unfolded: string[]): Lineage {
  const back = half("why", why, unfolded.includes("why fold"));
  const forward = half("impact", impact, unfolded.includes("impact fold"));
  return { vertices: [...back.vertices, ...forward.vertices], links: [...back.links, ...forward.links] };
}
