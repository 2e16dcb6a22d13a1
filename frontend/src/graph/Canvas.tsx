import { Maximize, Minus, Plus } from "lucide-react";
import { useCallback, useLayoutEffect, useMemo, useRef, useState, type FocusEvent, type ReactNode } from "react";
import { arrange, curve, enclose, type Link, type Shape } from "./layout";
import { MiniMap } from "./MiniMap";
import {
  centredOn,
  fitted,
  legible,
  legibleZoom,
  overlap,
  seenPart,
  useGestures,
  useRoom,
  zoomed,
  type Move,
  type Viewport,
} from "./viewport";

export interface Box extends Shape {
  content: ReactNode;
  tone?: string;
}

interface Props {
  label: string;
  boxes: Box[];
  links: Link[];
  /** The box to keep in view when not all fit. */
  focus?: string;
  linkClass?: (link: Link) => "near" | "flowing" | "";
  children?: ReactNode;
}

/** Of more boxes than this, only those in view or near it are drawn. */
const manyBoxes = 40;
const nearby = 300;
const zoomStep = 1.25;
const dotPitch = 20;

function Control({ name, press, icon, act }: { name: string; press: string; icon: ReactNode; act: () => void }) {
  return (
    <button className="icon-button" title={name} aria-label={name} data-key={press} onClick={act}>
      {icon}
    </button>
  );
}

const arrowheads = ["arrow", "arrow-near", "arrow-flowing"].map((id) => (
  <marker
    key={id}
    id={id}
    viewBox="0 0 8 8"
    refX="6"
    refY="4"
    markerWidth="8"
    markerHeight="8"
    markerUnits="userSpaceOnUse"
    orient="90"
  >
    <path d="M0,0.5 7,4 0,7.5z" />
  </marker>
));

/** Boxes and their links, laid out automatically, with pan and zoom. There must be a box. */
export function Canvas({ label, boxes, links, focus, linkClass, children }: Props) {
  // A live graph changes its contents often and its shape seldom.
  const shape = useMemo(
    () => JSON.stringify([boxes.map(({ id, size, parent }) => ({ id, size, parent })), links]),
    [boxes, links],
  );
  const layout = useMemo(() => arrange(...(JSON.parse(shape) as [Shape[], Link[]])), [shape]);
  const surface = useRef<HTMLDivElement>(null);
  const room = useRoom(surface);

  // Once the user has moved the view it stays, unless what they chose would be out of sight.
  const [moved, setMoved] = useState<Viewport>();
  const [focused, setFocused] = useState(focus);
  const target = focus === undefined ? undefined : layout.rects.get(focus);
  const viewport = moved ?? legible(layout, room, target);
  const seen = seenPart(viewport, room);
  if (focus !== focused) {
    setFocused(focus);
    if (target && !overlap({ ...target, height: 0 }, seen)) setMoved(undefined);
  }
  // When a panel opens, what was in the middle stays in the middle.
  const [earlier, setEarlier] = useState(room);
  if (room.width !== earlier.width || room.height !== earlier.height) {
    setEarlier(room);
    const [wider, taller] = [room.width - earlier.width, room.height - earlier.height];
    setMoved((before) => before && { ...before, x: before.x + wider / 2, y: before.y + taller / 2 });
  }
  const shown = useRef(viewport);
  useLayoutEffect(() => {
    shown.current = viewport;
  });
  const move: Move = useCallback((change) => setMoved((before) => change(before ?? shown.current)), []);
  useGestures(surface, move);

  const zoomBy = (factor: number) =>
    move((before) => zoomed(before, factor, { x: room.width / 2, y: room.height / 2 }));
  const followKeyboard = (event: FocusEvent<HTMLElement>) => {
    const [inner, outer] = [event.target.getBoundingClientRect(), event.currentTarget.getBoundingClientRect()];
    const inside =
      inner.top >= outer.top && inner.bottom <= outer.bottom && inner.left >= outer.left && inner.right <= outer.right;
    if (inside || !event.target.matches(":focus-visible")) return;
    const [right, down] = [
      (outer.left + outer.right - inner.left - inner.right) / 2,
      outer.y + outer.height / 2 - inner.y,
    ];
    move(({ x, y, zoom }) => ({ x: x + right, y: y + down, zoom }));
  };

  const drawn = boxes.length > manyBoxes ? enclose([seen], nearby) : { ...layout, x: 0, y: 0 };
  const { x, y, zoom } = viewport;
  const pitch = Math.round(dotPitch * zoom);
  return (
    <div className="column grow canvas-frame">
      <div className="toolbar">
        {children}
        <span className="grow" />
        <Control name="Zoom out" press="-" icon={<Minus />} act={() => zoomBy(1 / zoomStep)} />
        <Control name="Zoom in" press="+" icon={<Plus />} act={() => zoomBy(zoomStep)} />
        <Control name="Fit to view" press="f" icon={<Maximize />} act={() => setMoved(fitted(layout, room))} />
      </div>
      <div
        ref={surface}
        className={zoom < 0.4 ? "canvas" : "canvas dotted"}
        style={{ backgroundPosition: `${x}px ${y}px`, backgroundSize: `${pitch}px ${pitch}px` }}
        role="group"
        aria-label={label}
        data-list="main"
        onFocus={followKeyboard}
      >
        <div className="drawing" style={{ transform: `translate(${x}px, ${y}px) scale(${zoom})` }}>
          <svg className="links" aria-hidden>
            {arrowheads}
            {layout.routes.map(({ link, points, bounds }) => {
              if (!overlap(bounds, drawn)) return null;
              const kind = linkClass?.(link) ?? "";
              return (
                <path
                  key={link.join(" ")}
                  className={`link ${kind}`}
                  d={curve(points)}
                  markerEnd={`url(#arrow${kind && `-${kind}`})`}
                />
              );
            })}
          </svg>
          {boxes.map(({ id, size, content }) => {
            const rect = layout.rects.get(id);
            if (!rect || !overlap(rect, drawn)) return null;
            const { x: left, y: top, width, height } = rect;
            return (
              <div key={id} className={size ? "box" : "box hollow"} style={{ left, top, width, height }}>
                {content}
              </div>
            );
          })}
        </div>
      </div>
      {room.height > 0 && Math.max(layout.height / room.height, layout.width / room.width) * legibleZoom > 1.3 && (
        <MiniMap layout={layout} boxes={boxes} seen={seen} onPick={(point) => setMoved(centredOn(point, room, zoom))} />
      )}
    </div>
  );
}
