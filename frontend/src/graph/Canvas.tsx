import {
  Background,
  MiniMap,
  ReactFlow,
  ReactFlowProvider,
  useReactFlow,
  useStore,
  ViewportPortal,
  type Node,
  type NodeProps,
} from "@xyflow/react";
import { Maximize, Minus, Plus } from "lucide-react";
import { useEffect, useMemo, useRef, type FocusEvent, type ReactNode } from "react";
import { arrange, curve, type Layout, type Link, type Rect, type Shape, type Size } from "./layout";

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
  linkClass?: (link: Link) => string;
  children?: ReactNode;
}

type BoxNode = Node<{ content: ReactNode }>;

const nodeTypes = { box: ({ data }: NodeProps<BoxNode>) => data.content };

const legibleZoom = 0.72;
const manyBoxes = 40;

/** Where to look so that all is seen if it can still be read, and else the focus. */
function viewportFor(layout: Layout, view: Size, focus: Rect | undefined) {
  const zoom = Math.max(legibleZoom, Math.min(1, view.width / layout.width, view.height / layout.height));
  const offset = (room: number, extent: number, middle: number) =>
    extent * zoom <= room
      ? (room - extent * zoom) / 2
      : Math.min(0, Math.max(room - extent * zoom, room / 2 - middle * zoom));
  const top = focus ?? [...layout.rects.values()].reduce((a, b) => (b.y < a.y ? b : a));
  return {
    zoom,
    x: offset(view.width, layout.width, top.x + top.width / 2),
    y: offset(view.height, layout.height, top.y + Math.min(top.height, view.height) / 2),
  };
}

function Drawing({ label, boxes, links, focus, linkClass, children }: Props) {
  const flow = useReactFlow();
  const width = useStore((state) => state.width);
  const height = useStore((state) => state.height);
  const ready = useStore((state) => state.panZoom !== null);

  // A live graph changes its contents often and its shape seldom.
  const shape = JSON.stringify([boxes.map(({ id, size, parent }) => ({ id, size, parent })), links]);
  const layout = useMemo(() => arrange(...(JSON.parse(shape) as [Shape[], Link[]])), [shape]);

  // Once the user has moved the view it stays, unless what they chose would be out of sight.
  const moved = useRef(false);
  const focused = useRef(focus);
  useEffect(() => {
    const rect = focus === undefined ? undefined : layout.rects.get(focus);
    const { x, y, zoom } = flow.getViewport();
    const hidden =
      rect &&
      (rect.x * zoom + x > width ||
        (rect.x + rect.width) * zoom + x < 0 ||
        rect.y * zoom + y > height ||
        rect.y * zoom + y < 0);
    if (ready && width > 0 && (!moved.current || (hidden && focused.current !== focus)))
      void flow.setViewport(viewportFor(layout, { width, height }, rect));
    focused.current = focus;
  }, [flow, ready, layout, focus, width, height]);

  const nodes = boxes.map(({ id, size, content, tone }): BoxNode => {
    const rect = layout.rects.get(id) ?? { x: 0, y: 0, width: 0, height: 0 };
    return {
      id,
      type: "box",
      data: { content },
      position: rect,
      width: rect.width,
      height: rect.height,
      handles: [],
      zIndex: size ? 2 : 1,
      className: size ? `tone-${tone ?? "lazy"}` : "frame-node",
      style: { pointerEvents: size ? "all" : "none" },
    };
  });

  const followKeyboard = ({ target, currentTarget }: FocusEvent<HTMLElement>) => {
    const [inner, outer] = [target.getBoundingClientRect(), currentTarget.getBoundingClientRect()];
    if (
      inner.top >= outer.top &&
      inner.bottom <= outer.bottom &&
      inner.left >= outer.left &&
      inner.right <= outer.right
    )
      return;
    const { x, y } = flow.screenToFlowPosition({ x: inner.x + inner.width / 2, y: inner.y });
    if (target.matches(":focus-visible")) void flow.setCenter(x, y, { zoom: flow.getZoom() });
  };
  const control = (name: string, key: string, icon: ReactNode, act: () => Promise<unknown>) => (
    <button
      className="icon-button"
      title={name}
      aria-label={name}
      data-key={key}
      onClick={() => {
        moved.current = true;
        void act();
      }}
    >
      {icon}
    </button>
  );

  return (
    <div className="column grow">
      <div className="toolbar">
        {children}
        <span className="grow" />
        {control("Zoom out", "-", <Minus />, () => flow.zoomOut({ duration: 120 }))}
        {control("Zoom in", "+", <Plus />, () => flow.zoomIn({ duration: 120 }))}
        {control("Fit to view", "f", <Maximize />, () => flow.fitView({ duration: 160, maxZoom: 1 }))}
      </div>
      <div className="canvas" role="group" aria-label={label} data-list="main" onFocus={followKeyboard}>
        <ReactFlow
          nodes={nodes}
          nodeTypes={nodeTypes}
          minZoom={0.03}
          maxZoom={1.75}
          nodesDraggable={false}
          nodesConnectable={false}
          nodesFocusable={false}
          elementsSelectable={false}
          zoomOnDoubleClick={false}
          disableKeyboardA11y
          panActivationKeyCode={null}
          onlyRenderVisibleElements={boxes.length > manyBoxes}
          proOptions={{ hideAttribution: true }}
          onMoveStart={(event) => {
            if (event) moved.current = true;
          }}
        >
          <Background gap={20} size={1.2} />
          <ViewportPortal>
            <svg className="links" width={layout.width} height={layout.height} aria-hidden>
              <marker
                id="arrow"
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
              {layout.routes.map(({ link, points }) => (
                <path
                  key={link.join(" ")}
                  className={`link ${linkClass?.(link) ?? ""}`}
                  d={curve(points)}
                  markerEnd="url(#arrow)"
                />
              ))}
            </svg>
          </ViewportPortal>
          {(layout.height * legibleZoom > 1.3 * height || layout.width * legibleZoom > 1.3 * width) && height > 0 && (
            <MiniMap
              pannable
              zoomable
              style={{ width: 140, height: 110 }}
              nodeClassName={(node) => node.className ?? ""}
            />
          )}
        </ReactFlow>
      </div>
    </div>
  );
}

/** Boxes and their links, laid out automatically, with pan and zoom. There must be a box. */
export function Canvas(props: Props) {
  return (
    <ReactFlowProvider>
      <Drawing {...props} />
    </ReactFlowProvider>
  );
}
