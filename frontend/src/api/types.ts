// What the server answers. docs/viewer-api.md describes it.

export type State =
  | "running"
  | "done"
  | "reused"
  | "failed"
  | "interrupted"
  | "lazy"
  | "waiting"
  | "partial" // of steps
  | "queued"
  | "skipped"; // of a notebook's cells

export type TaskCounts = Partial<Record<State, number>>;

export interface Workspace {
  version: string;
  desktop: boolean;
  dir: string;
  name: string;
  folder: string;
}

export interface Position {
  file: string;
  line: number;
  column?: number;
}

export interface Timed {
  start: string | null;
  end: string | null;
}

export interface SessionFacts extends Timed {
  id: string;
  name: string;
  script: string;
  dir: string;
  provenance: string;
  params: Record<string, string>;
  state: State;
}

export interface SessionSummary extends SessionFacts {
  cell_count: number;
  dataset_count: number;
  task_counts: TaskCounts;
}

export interface Session extends SessionFacts {
  cells: Cell[];
  steps: Step[];
}

export interface Cell extends Timed {
  number: number;
  at: Position;
  source: string;
  state: State;
  error: string;
  output_digest: string;
}

export interface Step extends Timed {
  number: number;
  name: string;
  op: string;
  section: string;
  type: string;
  fields: string[];
  cell: number;
  at: Position;
  inputs: number[];
  detail: string;
  function: string;
  captured: { name: string; value: string }[];
  tier: string;
  reuses: { session: string; number: number } | null;
  state: State;
  error: string;
  records: number;
  partitions_computed: number;
  partitions: number;
  task_counts: TaskCounts;
  cpu_seconds: number;
  peak_memory: number;
}

export interface StoredFile {
  path: string;
  digest: string;
  size: number;
}

export interface Group {
  name: string;
  info: Record<string, string>;
  file_count: number;
  size: number;
  files: StoredFile[];
}

export interface DataRecord {
  at: string;
  index: number;
  fields: string[];
  rows: string[][];
  cut?: boolean;
  group?: Group;
  line?: { path: string; digest: string; number: number };
  error?: string;
}

export interface RecordPage {
  records: DataRecord[];
  next: number;
  total: number;
}

export interface BriefTask extends Timed {
  session: string;
  step: number;
  partition: number;
  group: string;
  command: string;
  state: State;
  reason: string;
  exit_code: number;
}

export interface Task extends Timed {
  group: string;
  command: string;
  state: State;
  reason: string;
  ran_in: string;
  exit_code: number;
  attempts: number;
  cpu_seconds: number;
  peak_memory: number;
  env: string[];
  tools: { name: string; path: string; digest: string }[];
  stdout_digest: string;
  stderr_digest: string;
  reads_observed: boolean;
  inputs: (StoredFile & { read: boolean })[];
  outputs: StoredFile[];
  folder: string;
  record: string;
}

export interface Member extends DataRecord {
  task?: BriefTask;
  paths: string[];
  pending?: boolean;
}

export type LineRange = [first: number, last: number];

export interface FilePart {
  path: string;
  digest: string;
  whole: boolean;
  line_count: number;
  ranges: LineRange[];
}

export interface TraceNode {
  id: string;
  session: string;
  step: number;
  name: string;
  op: string;
  links: string[];
  count: number;
  dropped: number;
  members: Member[];
  failed: BriefTask[];
  file_count: number;
  files: FilePart[];
}

export interface Trace {
  nodes: TraceNode[];
}

export type Change = "added" | "removed" | "changed" | "same";

export interface FileVersion {
  place: string;
  digest: string;
  size: number;
  session?: string;
  step?: number;
  record?: string;
  file?: string;
  change?: Change;
  before?: string;
}

export interface Preview {
  size: number;
  image: string;
  binary?: string;
  from: number;
  lines: string[];
  more: boolean;
  table?: string[][];
}

export interface Progress {
  step: string;
  unit: string;
  done: number;
  total: number;
  running: number;
  reused: number;
  failed: number;
  note?: string;
}

export interface OutputTable {
  header: string[];
  rows: string[][] | null;
  note?: string;
  dataset?: number;
}

export interface CellError {
  message: string;
  at?: Position;
  interrupted?: boolean;
}

export type Item =
  | { kind: "text"; text: string; stream: "stdout" | "stderr" | "notice" }
  | { kind: "error"; text: string; error: CellError }
  | { kind: "table"; text: string; table: OutputTable }
  | { kind: "image"; text: string; svg: string };

export interface Run {
  id: string;
  revision: number;
  state: State;
  session: string;
  cell: number;
  seconds: number;
  items: Item[];
  progress: Progress | null;
}

export interface Script {
  path: string;
  cells: string[];
  digest: string;
}

export interface Completion {
  word: string;
  signature: string;
  choices: { text: string; detail: string }[];
}
