import { Waypoints } from "lucide-react";
import { stepPath, useApi } from "../api/queries";
import type { Task } from "../api/types";
import { links } from "../app/router";
import { FileList } from "../files/FileList";
import { Stream } from "../files/Stream";
import { Command } from "../ui/Code";
import { bytes, duration, moment, shortId, took } from "../ui/format";
import { Facts, Panel, Section } from "../ui/Panel";
import { Await } from "../ui/states";
import { Status } from "../ui/Status";

interface Props {
  session: string;
  step: number;
  partition: number;
  stepName?: string;
  live?: boolean;
  close: string;
}

function Details({ session, step, task }: { session: string; step: number; task: Task }) {
  const stream = (title: string, digest: string, suffix: string) => (
    <Section title={title}>
      {task.end ? (
        <Stream digest={digest} name={`${task.group}.${suffix}`} />
      ) : (
        <p className="muted">It is stored when the program ends.</p>
      )}
    </Section>
  );
  return (
    <>
      <Section
        title="Command"
        aside={
          task.record && (
            <a className="row" href={links.lineage(session, step, task.record)}>
              <Waypoints />
              Lineage
            </a>
          )
        }
      >
        <Command text={task.command} />
        <Facts
          rows={[
            ["Why it ran", task.reason],
            [
              "Reused from",
              task.ran_in && task.ran_in !== session && (
                <a href={links.session(task.ran_in)}>session {shortId(task.ran_in)}</a>
              ),
            ],
            ["Started", moment(task.start)],
            ["Took", task.end ? `${took(task)}, with ${duration(task.cpu_seconds)} of CPU` : took(task)],
            ["Peak memory", task.peak_memory > 0 && bytes(task.peak_memory)],
            ["Exit status", task.end && String(task.exit_code)],
            ["Attempts", task.attempts > 1 && task.attempts],
            ["Environment", task.env.join(", ")],
            ["Its folder", task.folder && <code>{task.folder}</code>],
            [
              "Tools",
              task.tools.length > 0 &&
                task.tools.map((tool, i) => (
                  <div key={i} className="mono">
                    {tool.path || tool.name} <span className="faint">{shortId(tool.digest)}</span>
                  </div>
                )),
            ],
          ]}
        />
      </Section>
      {stream("Standard error", task.stderr_digest, "stderr")}
      {stream("Standard output", task.stdout_digest, "stdout")}
      {task.inputs.length > 0 && (
        <Section title="Files given">
          <FileList
            files={task.inputs.map((file) => ({
              ...file,
              note: !task.reads_observed ? "" : file.read ? "read" : "not read",
            }))}
          />
        </Section>
      )}
      {task.outputs.length > 0 && (
        <Section title="Files written">
          <FileList files={task.outputs} />
        </Section>
      )}
    </>
  );
}

export function TaskPanel({ session, step, partition, stepName, live, close }: Props) {
  const query = useApi<Task>(`${stepPath(session, step)}/tasks/${partition}`, undefined, { live });
  return (
    <Panel
      title={query.data?.group ?? "Task"}
      subtitle={
        <>
          Task of <a href={links.step(session, step)}>{stepName ?? `step ${step}`}</a>
        </>
      }
      aside={query.data && <Status state={query.data.state} />}
      close={close}
    >
      <Await query={query}>{(task) => <Details session={session} step={step} task={task} />}</Await>
    </Panel>
  );
}
