import { parser } from "@lezer/go";
import { classHighlighter, highlightCode } from "@lezer/highlight";
import { useMemo, type ReactNode } from "react";
import { CopyButton } from "./controls";

const longestColoured = 100_000;

function colour(source: string): ReactNode[][] {
  if (source.length > longestColoured) return source.split("\n").map((line) => [line]);
  let line: ReactNode[] = [];
  const lines = [line];
  highlightCode(
    source,
    parser.parse(source),
    classHighlighter,
    (text, classes) =>
      line.push(
        classes ? (
          <span key={line.length} className={classes}>
            {text}
          </span>
        ) : (
          text
        ),
      ),
    () => lines.push((line = [])),
  );
  return lines;
}

/** Scrolls a listing, and not the page, to one of its lines. */
export function centre(line: HTMLElement | null): void {
  const listing = line?.closest(".listing");
  if (line && listing) listing.scrollTop = line.offsetTop - listing.clientHeight / 3;
}

/** Go source with its line numbers, of which one may be marked. */
export function Code({ source, first = 1, marked }: { source: string; first?: number; marked?: number }) {
  const lines = useMemo(() => colour(source.trimEnd()), [source]);
  return (
    <div className="listing boxed" tabIndex={0}>
      {lines.map((line, i) =>
        first + i === marked ? (
          <div key={i} data-line={first + i} className="marked" ref={centre}>
            {line}
          </div>
        ) : (
          <div key={i} data-line={first + i}>
            {line}
          </div>
        ),
      )}
    </div>
  );
}

export function Command({ text }: { text: string }) {
  return (
    <div className="command">
      <pre>{text}</pre>
      <CopyButton text={text} />
    </div>
  );
}
