import {
  ArrowDownWideNarrow,
  Braces,
  FileInput,
  Funnel,
  Merge,
  Sigma,
  SquareTerminal,
  type LucideIcon,
} from "lucide-react";

const icons: [RegExp, LucideIcon][] = [
  [/^Run/, SquareTerminal],
  [/^(File|TextFile|Read|Load|Parallelize|Lines)/, FileInput],
  [/^(Filter|Where|Only|Sample|Distinct|Subtract)/, Funnel],
  [/^(Sort|Order|Top)/, ArrowDownWideNarrow],
  [/Join|Union|Merge|Attach|CoGroup|Cartesian|^Zip$/, Merge],
  [/Reduce|Agg|Group|Count|Fold/, Sigma],
];

export function OpIcon({ op }: { op: string }) {
  const Icon = icons.find(([pattern]) => pattern.test(op))?.[1] ?? Braces;
  return <Icon className="op-icon" />;
}
