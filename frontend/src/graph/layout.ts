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

const framePadding = 18;

function enclose(rects: Rect[]): Rect {
  const x = Math.min(...rects.map((rect) => rect.x)) - framePadding;
  const y = Math.min(...rects.map((rect) => rect.y)) - framePadding;
  return {
    x,
    y,
    width: Math.max(...rects.map((rect) => rect.x + rect.width)) + framePadding - x,
    height: Math.max(...rects.map((rect) => rect.y + rect.height)) + framePadding - y,
  };
}

const between = (box: Rect, a: Point, b: Point) =>
  box.y > a.y && box.y + box.height < b.y && box.x < Math.max(a.x, b.x) && box.x + box.width > Math.min(a.x, b.x);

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
  const boxes = shapes.flatMap(({ id, size }) => (size && rects.get(id)) ?? []);
  // Dagre's frames also enclose the bends of links. Inner frames come after outer ones, and shrink first.
  for (const { id } of shapes.filter(({ size }) => !size).reverse()) {
    rects.set(id, enclose(shapes.flatMap((shape) => (shape.parent === id ? (rects.get(shape.id) ?? []) : []))));
  }
  const routes = graph.edges().flatMap(({ v, w }) => {
    const [from, to] = [rects.get(v), rects.get(w)];
    if (!from || !to) return [];
    const start = { x: from.x + from.width / 2, y: from.y + from.height };
    const end = { x: to.x + to.width / 2, y: to.y - 2 };
    // A link looks best as one curve. Its bends are for getting round other boxes.
    const { points } = graph.edge(v, w) as { points: Point[] };
    const bends = boxes.some((box) => between(box, start, end)) ? points.slice(1, -1) : [];
    return { link: [v, w] satisfies Link, points: [start, ...bends, end] };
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
