import { useQuery } from "@tanstack/react-query";
import { useMemo, type ReactNode } from "react";
import { CopyButton } from "./controls";

const longestColoured = 100_000;

/** The lines of Go source. They are plain until the parser has come, for which no page waits. */
function useLines(source: string): ReactNode[] {
  const colour = useQuery({
    queryKey: ["colour"],
    queryFn: async () => (await import("./colour")).colour,
    staleTime: Infinity,
    gcTime: Infinity,
  }).data;
  return useMemo(
    () => (colour && source.length <= longestColoured ? colour(source) : source.split("\n")),
    [colour, source],
  );
}

/** Scrolls a listing, and not the page, to one of its lines. */
export function centre(line: HTMLElement | null): void {
  const listing = line?.closest(".listing");
  if (line && listing) listing.scrollTop = line.offsetTop - listing.clientHeight / 3;
}

/** Go source with its line numbers, of which one may be marked. */
export function Code({ source, first = 1, marked }: { source: string; first?: number; marked?: number }) {
  const lines = useLines(source.trimEnd());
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
