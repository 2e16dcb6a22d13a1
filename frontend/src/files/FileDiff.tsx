import { useApi } from "../api/queries";
import { Await } from "../ui/states";

/** The lines of a unified diff, each with its number in the version that has it. */
export function DiffLines({ lines }: { lines: string[] }) {
  let [before, after] = [1, 1];
  return lines.map((line, i) => {
    const hunk = /^@@ -(\d+).* \+(\d+)/.exec(line);
    if (hunk) [before, after] = [Number(hunk[1]), Number(hunk[2])];
    if (hunk || line.startsWith("\\"))
      return (
        <div key={i} data-line="" className="hunk">
          {line}
        </div>
      );
    const kind = line.startsWith("+") ? "added" : line.startsWith("-") ? "removed" : undefined;
    const number = kind === "removed" ? before : after;
    if (kind !== "added") before++;
    if (kind !== "removed") after++;
    return (
      <div key={i} data-line={number} className={kind}>
        {line.slice(0, 1)} {line.slice(1)}
      </div>
    );
  });
}

export function FileDiff({ before, after }: { before: string; after: string }) {
  return (
    <Await query={useApi<{ lines: string[]; more: boolean }>(`/content/${before}/diff/${after}`)}>
      {({ lines, more }) => (
        <div className="listing grow" tabIndex={0} role="group" aria-label="Changed lines">
          <DiffLines lines={lines} />
          {lines.length === 0 && (
            <div className="hunk">The text is the same; only its encoding or compression differs.</div>
          )}
          {more && <div className="hunk">The rest is not shown. Download both versions to see it.</div>}
        </div>
      )}
    </Await>
  );
}
