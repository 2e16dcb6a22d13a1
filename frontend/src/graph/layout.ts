import { graphlib, layout } from "@dagrejs/dagre";

export interface Point {
  x: number;
  y: number;
}
export interface Size {
  width: number;
  height: number;
}
export type Rect = Point & Size;

/** A box to place. One without a size is a frame round those that name it as their parent. */
export interface Shape {
  id: string;
  size?: Size;
  parent?: string;
}

export type Link = [from: string, to: string];

export interface Layout extends Size {
  rects: Map<string, Rect>;
  routes: { link: Link; points: Point[] }[];
}

/** Arranges boxes from top to bottom along their links. */
export function arrange(shapes: Shape[], links: Link[]): Layout {
  const compound = shapes.some((shape) => !shape.size);
  const graph = new graphlib.Graph({ compound });
  // Frames add ranks of their own, which widen the gaps.
  graph.setGraph({ rankdir: "TB", nodesep: 36, ranksep: compound ? 40 : 34, edgesep: 24, marginx: 24, marginy: 24 });
  for (const { id, size } of shapes) graph.setNode(id, { ...size });
  for (const { id, parent } of shapes) if (parent) graph.setParent(id, parent);
  for (const [from, to] of links) graph.setEdge(from, to, {});
  layout(graph);

  const rects = new Map<string, Rect>();
  for (const { id } of shapes) {
    const { x, y, width, height } = graph.node(id) as Rect;
    rects.set(id, { x: x - width / 2, y: y - height / 2, width, height });
  }
  const routes = graph.edges().map(({ v, w }) => {
    const [from, to] = [rects.get(v), rects.get(w)];
    const { points } = graph.edge(v, w) as { points: Point[] };
    // A short link looks best as one curve. A long one follows its bends, which lead round other boxes.
    const bends = points.length > 3 ? points.slice(1, -1) : [];
    const ends =
      from && to
        ? [{ x: from.x + from.width / 2, y: from.y + from.height }, ...bends, { x: to.x + to.width / 2, y: to.y - 2 }]
        : [];
    return { link: [v, w] satisfies Link, points: ends };
  });
  const { width, height } = graph.graph() as Size;
  return { rects, routes, width, height };
}

/** An SVG path that runs down through the points. */
export const curve = (points: Point[]): string =>
  points
    .map(({ x, y }, i) => {
      const before = points[i - 1];
      return before ? `C${before.x},${(before.y + y) / 2} ${x},${(before.y + y) / 2} ${x},${y}` : `M${x},${y}`;
    })
    .join("");
