import { parser } from "@lezer/go";
import { classHighlighter, highlightCode } from "@lezer/highlight";
import type { ReactNode } from "react";

/** The lines of Go source, coloured. */
export function colour(source: string): ReactNode[][] {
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
