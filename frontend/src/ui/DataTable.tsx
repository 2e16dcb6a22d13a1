import type { MouseEvent, ReactNode } from "react";

const isNumber = (text: string) => /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text);

/** For each column, the class that aligns it. */
export const alignments = (columns: number, rows: (string | null | undefined)[][]): string[] =>
  Array.from({ length: columns }, (_, c) =>
    rows.some((row) => row[c]) && rows.every((row) => !row[c] || isNumber(row[c])) ? "number" : "",
  );

/** Makes all of a row act as its first link, while its text can still be selected. */
export function followRow(event: MouseEvent<HTMLElement>): void {
  if (
    (event.target instanceof Element && event.target.closest("a, input, button, label")) ||
    getSelection()?.toString()
  )
    return;
  event.currentTarget.querySelector("a")?.click();
}

const mostColumns = 300;

interface Props {
  header: string[];
  rows: (string | null)[][];
  /** Draws the first cell of a row. */
  first?: (cell: string) => ReactNode;
}

export function DataTable({ header, rows, first }: Props) {
  const shown = header.slice(0, mostColumns);
  const classes = alignments(shown.length, rows);
  return (
    <table className="table data">
      <thead>
        <tr>
          {shown.map((name, c) => (
            <th key={c} className={classes[c]}>
              {name}
            </th>
          ))}
          <th className="filler">{header.length > shown.length && `${header.length - shown.length} more columns`}</th>
        </tr>
      </thead>
      <tbody>
        {rows.map((row, r) => (
          <tr key={r} className={first && "linked"} onClick={first && followRow}>
            {shown.map((_, c) => {
              const cell = row[c];
              return (
                <td key={c} className={classes[c]} title={cell && cell.length > 40 ? cell : undefined}>
                  {cell === null ? <i className="faint">null</i> : first && c === 0 ? first(cell ?? "") : cell}
                </td>
              );
            })}
            <td className="filler" />
          </tr>
        ))}
      </tbody>
    </table>
  );
}
