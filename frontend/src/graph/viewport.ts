// Which part of a drawing is seen, and the gestures that change it.

import { useEffect, useLayoutEffect, useState, type RefObject } from "react";
import type { Layout, Point, Rect, Size } from "./layout";

/** A point of the drawing is shown at its coordinates times zoom, plus x and y. */
export interface Viewport extends Point {
  zoom: number;
}

export type Move = (change: (before: Viewport) => Viewport) => void;

export const legibleZoom = 0.72;
const [leastZoom, mostZoom] = [0.01, 1.75];
/** How far, in pixels, a pointer may slip and still click. */
const slip = 4;

export const overlap = (a: Rect, b: Rect): boolean =>
  a.x <= b.x + b.width && b.x <= a.x + a.width && a.y <= b.y + b.height && b.y <= a.y + a.height;

/** The part of the drawing that is seen. */
export const seenPart = ({ x, y, zoom }: Viewport, room: Size): Rect => ({
  x: -x / zoom,
  y: -y / zoom,
  width: room.width / zoom,
  height: room.height / zoom,
});

export const centredOn = (point: Point, room: Size, zoom: number): Viewport => ({
  x: room.width / 2 - point.x * zoom,
  y: room.height / 2 - point.y * zoom,
  zoom,
});

/** Zooms so that a point of the screen goes on showing the same. */
export function zoomed(before: Viewport, factor: number, about: Point): Viewport {
  const zoom = Math.min(mostZoom, Math.max(Math.min(leastZoom, before.zoom), before.zoom * factor));
  const by = zoom / before.zoom;
  return { x: about.x - (about.x - before.x) * by, y: about.y - (about.y - before.y) * by, zoom };
}

const fittingZoom = (layout: Size, room: Size) => Math.min(1, room.width / layout.width, room.height / layout.height);

export const fitted = (layout: Size, room: Size): Viewport =>
  centredOn({ x: layout.width / 2, y: layout.height / 2 }, room, fittingZoom(layout, room));

/** Where to look so that all is seen if it can still be read, and else the focus. */
export function legible(layout: Layout, room: Size, focus: Rect | undefined): Viewport {
  const zoom = Math.max(legibleZoom, fittingZoom(layout, room));
  const offset = (space: number, extent: number, centre: number) =>
    Math.round(
      extent * zoom <= space
        ? (space - extent * zoom) / 2
        : Math.min(0, Math.max(space - extent * zoom, space / 2 - centre * zoom)),
    );
  const top = focus ?? [...layout.rects.values()].reduce((a, b) => (b.y < a.y ? b : a));
  return {
    zoom,
    x: offset(room.width, layout.width, top.x + top.width / 2),
    y: offset(room.height, layout.height, top.y + Math.min(top.height, room.height) / 2),
  };
}

/** An element's size, which is known before it is first painted. */
export function useRoom(ref: RefObject<HTMLElement | null>): Size {
  const [width, setWidth] = useState(0);
  const [height, setHeight] = useState(0);
  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return;
    const measure = () => {
      setWidth(element.clientWidth);
      setHeight(element.clientHeight);
    };
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    measure();
    return () => observer.disconnect();
  }, [ref]);
  return { width, height };
}

/** Dragging pans, and the wheel or two fingers zoom. */
export function useGestures(ref: RefObject<HTMLElement | null>, move: Move): void {
  useEffect(() => {
    const element = ref.current;
    if (!element) return;
    const pointers = new Map<number, Point>();
    let dragged = false;
    const placeOf = ({ clientX, clientY }: MouseEvent): Point => {
      const { x, y } = element.getBoundingClientRect();
      return { x: clientX - x, y: clientY - y };
    };
    const distance = (a: Point, b: Point) => Math.hypot(a.x - b.x, a.y - b.y);

    const press = (event: PointerEvent) => {
      if (event.button === 0) pointers.set(event.pointerId, placeOf(event));
      dragged = false;
    };
    const drag = (event: PointerEvent) => {
      const from = pointers.get(event.pointerId);
      if (!from || event.buttons === 0) return; // a menu may have taken the release
      const to = placeOf(event);
      if (!dragged && distance(from, to) < slip) return;
      dragged = true;
      element.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, to);
      const other = [...pointers.values()].find((point) => point !== to);
      if (other) move((before) => zoomed(before, distance(to, other) / (distance(from, other) || 1), other));
      else move(({ x, y, zoom }) => ({ x: x + to.x - from.x, y: y + to.y - from.y, zoom }));
    };
    const release = (event: PointerEvent) => pointers.delete(event.pointerId);
    const swallowClick = (event: MouseEvent) => {
      if (!dragged || event.detail === 0) return; // a key's click has no count
      event.preventDefault();
      event.stopPropagation();
    };
    const wheel = (event: WheelEvent) => {
      event.preventDefault();
      // A pinch on a touchpad comes as small turns with Ctrl.
      const rate = (event.deltaMode === event.DOM_DELTA_PIXEL ? 0.002 : 0.05) * (event.ctrlKey ? 5 : 1);
      const about = placeOf(event);
      move((before) => zoomed(before, 2 ** (-event.deltaY * rate), about));
    };

    const listening = new AbortController();
    const { signal } = listening;
    element.addEventListener("pointerdown", press, { signal });
    element.addEventListener("pointermove", drag, { signal });
    addEventListener("pointerup", release, { signal });
    addEventListener("pointercancel", release, { signal });
    element.addEventListener("click", swallowClick, { signal, capture: true });
    element.addEventListener("wheel", wheel, { signal, passive: false });
    return () => listening.abort();
  }, [ref, move]);
}
