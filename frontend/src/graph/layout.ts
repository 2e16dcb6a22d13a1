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

interface Route {
  link: Link;
  points: Point[];
  bounds: Rect;
}

export interface Layout extends Size {
  rects: Map<string, Rect>;
  routes: Route[];
}

const [margin, rankGap, framePadding] = [24, 34, 18];

/** The rectangle round some others, or round points. */
export function enclose(rects: (Point & Partial<Size>)[], padding: number): Rect {
  const x = Math.min(...rects.map((rect) => rect.x)) - padding;
  const y = Math.min(...rects.map((rect) => rect.y)) - padding;
  return {
    x,
    y,
    width: Math.max(...rects.map((rect) => rect.x + (rect.width ?? 0))) + padding - x,
    height: Math.max(...rects.map((rect) => rect.y + (rect.height ?? 0))) + padding - y,
  };
}

const between = (box: Rect, a: Point, b: Point) =>
  box.y > a.y && box.y + box.height < b.y && box.x < Math.max(a.x, b.x) && box.x + box.width > Math.min(a.x, b.x);

function route(link: Link, from: Rect, to: Rect, bends: (start: Point, end: Point) => Point[]): Route {
  const start = { x: from.x + from.width / 2, y: from.y + from.height };
  const end = { x: to.x + to.width / 2, y: to.y - 2 };
  const points = [start, ...bends(start, end), end];
  return { link, points, bounds: enclose(points, 0) };
}

/** Puts boxes one below another, if their links make a single chain of them all. */
function stack(shapes: Shape[], links: Link[]): Layout | undefined {
  const sizes = new Map(shapes.map(({ id, size }) => [id, size]));
  const next = new Map(links);
  const fed = new Set(next.values());
  if (links.some(([from, to]) => next.get(from) !== to)) return undefined;
  const width = Math.max(...shapes.map(({ size }) => size?.width ?? 0)) + 2 * margin;
  const rects = new Map<string, Rect>();
  const routes: Route[] = [];
  let above: [id: string, rect: Rect] | undefined;
  let y = margin;
  for (let id = shapes.find((shape) => !fed.has(shape.id))?.id; id !== undefined; id = next.get(id)) {
    const size = sizes.get(id);
    if (!size || rects.has(id)) return undefined;
    const rect = { x: (width - size.width) / 2, y, ...size };
    rects.set(id, rect);
    if (above) routes.push(route([above[0], id], above[1], rect, () => []));
    above = [id, rect];
    y += size.height + rankGap;
  }
  return rects.size === shapes.length ? { rects, routes, width, height: y - rankGap + margin } : undefined;
}

/** Arranges boxes from top to bottom along their links. Most lineages are chains, which need no search. */
export const arrange = (shapes: Shape[], links: Link[]): Layout => stack(shapes, links) ?? rank(shapes, links);

function rank(shapes: Shape[], links: Link[]): Layout {
  const compound = shapes.some((shape) => !shape.size);
  const graph = new graphlib.Graph({ compound });
  // Frames add ranks of their own, which widen the gaps.
  graph.setGraph({
    rankdir: "TB",
    nodesep: 36,
    ranksep: compound ? 40 : rankGap,
    edgesep: 24,
    marginx: margin,
    marginy: margin,
  });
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
    rects.set(
      id,
      enclose(
        shapes.flatMap((shape) => (shape.parent === id ? (rects.get(shape.id) ?? []) : [])),
        framePadding,
      ),
    );
  }
  const routes = graph.edges().flatMap(({ v, w }) => {
    const [from, to] = [rects.get(v), rects.get(w)];
    if (!from || !to) return [];
    // A link looks best as one curve. Its bends are for getting round other boxes.
    const { points } = graph.edge(v, w) as { points: Point[] };
    return route([v, w], from, to, (start, end) =>
      boxes.some((box) => between(box, start, end)) ? points.slice(1, -1) : [],
    );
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
