import type { LineRange } from "../api/types";

/** Writes runs of lines as in "3,7-9". */
export const formatRanges = (ranges: LineRange[]): string =>
  ranges.map(([first, last]) => (first === last ? first : `${first}-${last}`)).join(",");

export const parseRanges = (text = ""): LineRange[] =>
  [...text.matchAll(/(\d+)(?:-(\d+))?/g)].map(([, first, last]) => [Number(first), Number(last ?? first)]);
