import { SearchX, SquareTerminal } from "lucide-react";
import { isBusy, useApi } from "../api/queries";
import type { BriefTask, Session } from "../api/types";
import { amend, amended, useRoute } from "../app/router";
import { RangePager, SearchBox, Segments, wholeNumber } from "../ui/controls";
import { followRow } from "../ui/DataTable";
import { count, matches, stepTitle, took } from "../ui/format";
import { Await, Empty } from "../ui/states";
import { stateLabel, Status, taskStates, taskTotal } from "../ui/Status";
import { TaskPanel } from "./TaskPanel";
import { Timeline } from "./Timeline";

const pageSize = 100;

const keyOf = (task: BriefTask) => `${task.step}.${task.partition}`;

function Tasks({ session, tasks }: { session: Session; tasks: BriefTask[] }) {
  const route = useRoute();
  const { q = "", state = "", step = "" } = route.params;
  const from = wholeNumber(route.params.from);
  const titles = new Map(session.steps.map((each) => [each.number, stepTitle(each)]));
  const inStep = tasks.filter((task) => !step || String(task.step) === step);
  const found = inStep.filter(
    (task) =>
      (!state || task.state === state) &&
      matches(q, task.group, task.command, task.reason, titles.get(task.step) ?? ""),
  );
  const chosen = tasks.findLast((task) => keyOf(task) === route.params.task);
  const linkTo = (task: BriefTask) => amended(route, { task: keyOf(task) });
  const tallies = taskStates
    .map((each) => [each, inStep.filter((task) => task.state === each).length] as const)
    .filter(([each, n]) => n > 0 || each === state);

  return (
    <div className="split">
      <div className="column grow">
        <Timeline session={session} tasks={found} chosen={chosen} linkTo={linkTo} />
        {tasks.length === 0 ? (
          <Empty icon={SquareTerminal} title="No program has run">
            Run starts an outside program for each file group. Each of those runs appears here as a task.
          </Empty>
        ) : (
          <>
            <div className="toolbar">
              <SearchBox label="Search tasks" />
              <select
                aria-label="Step"
                value={step}
                onChange={(event) => amend({ step: event.target.value, from: undefined })}
              >
                <option value="">All steps</option>
                {session.steps
                  .filter((each) => taskTotal(each.task_counts) > 0)
                  .map((each) => (
                    <option key={each.number} value={each.number}>
                      {stepTitle(each)} #{each.number}
                    </option>
                  ))}
              </select>
              <Segments
                label="State"
                value={state}
                onChange={(next) => amend({ state: next, from: undefined })}
                choices={[
                  ["", "All"],
                  ...tallies.map(([each, n]): [string, string] => [each, `${stateLabel(each)} ${count(n)}`]),
                ]}
              />
            </div>
            {found.length === 0 ? (
              <Empty icon={SearchX} title="No task matches">
                The search looks at groups, steps, commands and reasons.
              </Empty>
            ) : (
              <div className="scroll" key={from}>
                <table className="table" data-list="main">
                  <thead>
                    <tr>
                      <th>Group</th>
                      <th>Step</th>
                      <th>State</th>
                      <th className="number">Took</th>
                      <th>Command</th>
                      {!chosen && <th>Why it ran</th>}
                    </tr>
                  </thead>
                  <tbody>
                    {found.slice(from, from + pageSize).map((task) => (
                      <tr
                        key={`${keyOf(task)} ${task.state}`}
                        className="linked"
                        aria-current={task === chosen}
                        onClick={followRow}
                      >
                        <td>
                          <a className="strong" data-row href={linkTo(task)}>
                            {task.group}
                          </a>
                        </td>
                        <td>{titles.get(task.step)}</td>
                        <td>
                          <Status state={task.state} />
                        </td>
                        <td className="number">{task.state === "reused" ? "–" : took(task)}</td>
                        <td className="main mono muted" title={task.command}>
                          {task.command}
                        </td>
                        {!chosen && (
                          <td className="muted" title={task.reason}>
                            {task.state === "reused" ? "–" : task.reason}
                          </td>
                        )}
                      </tr>
                    ))}
                  </tbody>
                </table>
              </div>
            )}
            <RangePager from={from} size={pageSize} total={found.length} onChange={(next) => amend({ from: next })} />
          </>
        )}
      </div>
      {chosen && (
        <TaskPanel
          session={session.id}
          step={chosen.step}
          partition={chosen.partition}
          stepName={titles.get(chosen.step)}
          live={chosen.state === "running"}
          close={amended(route, { task: undefined })}
        />
      )}
    </div>
  );
}

export function TasksTab({ session }: { session: Session }) {
  const query = useApi<{ tasks: BriefTask[] }>(`/sessions/${session.id}/tasks`, undefined, { live: isBusy(session) });
  return <Await query={query}>{({ tasks }) => <Tasks session={session} tasks={tasks} />}</Await>;
}
