import { useMemo, type PointerEvent } from "react";
import type { Layout, Point, Rect, Shape } from "./layout";

interface Props {
  layout: Layout;
  boxes: (Shape & { tone?: string })[];
  seen: Rect;
  onPick: (point: Point) => void;
}

/** All of a drawing in small, with the part that is seen. Pressing or dragging in it looks elsewhere. */
export function MiniMap({ layout, boxes, seen, onPick }: Props) {
  const marks = useMemo(
    () =>
      boxes.map(
        ({ id, size, tone = "lazy" }) => size && <rect key={id} className={`tone-${tone}`} {...layout.rects.get(id)} />,
      ),
    [layout, boxes],
  );
  const pick = ({ currentTarget, buttons, pointerId, clientX, clientY }: PointerEvent<SVGSVGElement>) => {
    if (buttons !== 1) return;
    currentTarget.setPointerCapture(pointerId);
    onPick(new DOMPoint(clientX, clientY).matrixTransform(currentTarget.getScreenCTM()?.inverse()));
  };
  // A long chain would be a hairline, so it is drawn wider than it is.
  const width = Math.max(layout.width, Math.min(layout.height, 3 * layout.width));
  const height = Math.max(layout.height, Math.min(layout.width, 3 * layout.height));
  return (
    <svg
      className="minimap"
      aria-hidden
      viewBox={`${(layout.width - width) / 2} ${(layout.height - height) / 2} ${width} ${height}`}
      preserveAspectRatio="none"
      onPointerDown={pick}
      onPointerMove={pick}
    >
      {marks}
      <rect className="seen" {...seen} />
    </svg>
  );
}
