import { useLayoutEffect, useRef, useState } from "react";
import type { Session, Step } from "../api/types";
import { links } from "../app/router";
import { OpIcon } from "../graph/OpIcon";
import { count, stepTitle } from "../ui/format";

const rowHeight = 30;
const spareRows = 8;

/** A session's steps, as links to their records. Only those in view or near it are drawn. */
export function StepRail({ session, chosen }: { session: Session; chosen?: Step }) {
  const { steps } = session;
  const rail = useRef<HTMLElement>(null);
  const chosenAt = chosen ? steps.indexOf(chosen) : 0;
  const [topRow, setTopRow] = useState(0);
  useLayoutEffect(() => {
    const element = rail.current;
    if (!element) return;
    const below = chosenAt * rowHeight - element.scrollTop;
    if (below >= 0 && below + 2 * rowHeight <= element.clientHeight) return;
    element.scrollTop += below - element.clientHeight / 2;
    setTopRow(Math.floor(element.scrollTop / rowHeight));
  }, [chosenAt]);

  const from = Math.max(0, topRow - spareRows);
  const to = topRow + Math.ceil(Math.max(screen.height, innerHeight) / rowHeight);
  return (
    <nav
      ref={rail}
      className="rail"
      aria-label="Steps"
      data-list
      onScroll={(event) => setTopRow(Math.floor(event.currentTarget.scrollTop / rowHeight))}
    >
      <div style={{ height: steps.length * rowHeight, paddingTop: from * rowHeight, overflowAnchor: "none" }}>
        {steps.slice(from, to).map((step) => (
          <a
            key={step.number}
            className="item"
            data-row
            href={links.records(session.id, step.number)}
            aria-current={step === chosen}
          >
            <OpIcon op={step.op} />
            <span className="clip">{stepTitle(step)}</span>
            <span className="grow faint">#{step.number}</span>
            <span className="muted tabular">{step.state === "lazy" ? "–" : count(step.records)}</span>
          </a>
        ))}
      </div>
    </nav>
  );
}
