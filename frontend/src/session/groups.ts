// How a session's steps fall into groups that can be collapsed.

import type { Cell, Step } from "../api/types";
import { cellTitle } from "../ui/format";

export interface StepGroup {
  id: string;
  label: string;
  members: (Step | StepGroup)[];
  steps: Step[];
}

export const isGroup = (member: Step | StepGroup): member is StepGroup => "members" in member;

const stepsOf = (member: Step | StepGroup) => (isGroup(member) ? member.steps : [member]);

/** More members than this side by side are too many to take in, or to lay out at once. */
export const crowd = 60;
const batch = 25;

function batched(parent: string, members: (Step | StepGroup)[]): (Step | StepGroup)[] {
  if (members.length <= crowd) return members;
  const batches: StepGroup[] = [];
  for (let i = 0; i < members.length; i += batch) {
    const some = members.slice(i, i + batch);
    const steps = some.flatMap(stepsOf);
    batches.push({
      id: `${parent}/${i}`,
      label: `Steps ${steps[0]?.number ?? 0}–${steps.at(-1)?.number ?? 0}`,
      members: some,
      steps,
    });
  }
  return batched(`${parent}+`, batches);
}

/** Groups steps by their sections. Those in none go by cell, if there are several. */
export function groupSteps(steps: Step[], cells: Cell[]): (Step | StepGroup)[] {
  const titles = new Map(cells.map((cell) => [cell.number, cellTitle(cell)]));
  const loose = new Map<number, number>();
  for (const { section, cell } of steps) if (!section) loose.set(cell, (loose.get(cell) ?? 0) + 1);
  const pathOf = ({ section, cell }: Step) =>
    section
      ? section.split("/")
      : loose.size > 1 && (loose.get(cell) ?? 0) > 1
        ? [titles.get(cell) ?? `Cell ${cell}`]
        : [];

  const gather = (parent: string, within: Step[], depth: number): (Step | StepGroup)[] => {
    const members: (Step | StepGroup)[] = [];
    const groups = new Map<string, StepGroup>();
    for (const step of within) {
      const label = pathOf(step)[depth];
      if (label === undefined) {
        members.push(step);
        continue;
      }
      const group = groups.get(label) ?? { id: `${parent}/:${label}`, label, members: [], steps: [] };
      if (group.steps.push(step) === 1) members.push(group);
      groups.set(label, group);
    }
    for (const group of groups.values()) group.members = gather(group.id, group.steps, depth + 1);
    return batched(parent, members);
  };
  return gather("group", steps, 0);
}
