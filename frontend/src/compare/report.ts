// How two sessions differ: the same JSON as `scishell diff --json` prints.

import type { Change as Status } from "../api/types";

export interface Line {
  status: Status;
  number: number;
  text: string;
}

export interface Change {
  status: Status;
  name: string;
  before: string;
  after: string;
}

export interface Cause {
  kind: string;
  name: string;
  text: string;
}

export interface RecordChange {
  status: Status;
  a: number;
  b: number;
  before: string;
  after: string;
  files?: Change[];
  causes: Cause[];
}

export interface DatasetChange {
  status: Status;
  name: string;
  op: string;
  a: number;
  b: number;
  added: number;
  removed: number;
  changed: number;
  same: number;
  reordered: boolean;
  records: RecordChange[];
  causes: Cause[];
}

export interface Report {
  a: { id: string; title: string };
  b: { id: string; title: string };
  identical: boolean;
  cells: { status: Status; a: number; b: number; lines: Line[] }[];
  params: Change[];
  inputs: Change[];
  tools: Change[];
  datasets: DatasetChange[];
  files: { status: Status; path: string; before: string; after: string; causes: Cause[] }[];
  outputs: { a: number; b: number; before: string; after: string; error: string; lines: Line[]; causes: Cause[] }[];
  same: { datasets: number; files: number; outputs: number };
  notes: string[];
}
