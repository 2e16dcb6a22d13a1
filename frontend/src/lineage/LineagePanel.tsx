import { useApi } from "../api/queries";
import type { Trace, TraceNode } from "../api/types";
import { amend, links, useRoute } from "../app/router";
import { FileList } from "../files/FileList";
import { FilePreview } from "../files/FilePreview";
import { parseRanges } from "../files/ranges";
import { TaskPanel } from "../session/TaskPanel";
import { RangePager, wholeNumber } from "../ui/controls";
import { DataTable } from "../ui/DataTable";
import { baseName, count, plural, stepTitle } from "../ui/format";
import { Facts, Panel, Section } from "../ui/Panel";
import { Alert, Await } from "../ui/states";
import type { Direction } from "./model";
import { fileRow, filesRows, MemberRow, taskRow, withPanel } from "./rows";

const pageSize = 50;

/** All the records or files that a card has folded. */
function ListPanel({ path, chosen }: { path: string; chosen: string }) {
  const route = useRoute();
  const [direction, id] = chosen.split(" ");
  const from = wholeNumber(route.params.from);
  const query = useApi<Trace>(`${path}/${direction === "impact" ? "impact" : "why"}`, {
    file: route.params.file,
    node: id,
    from,
    limit: pageSize,
  });
  const node = query.data?.nodes[0];
  const files = route.params.list === "files";
  const total = (files ? node?.file_count : node?.count) ?? 0;
  return (
    <Panel
      title={node ? stepTitle(node) : "Step"}
      subtitle={node && `${plural(total, files ? "file" : "record")} on the path`}
      close={withPanel(route)}
    >
      <div className="scroll unfolded" data-list>
        <Await query={query}>
          {() =>
            files
              ? node?.files.map((file) => fileRow(route, file))
              : node?.members.flatMap((member) => [
                  <MemberRow key={member.at} node={node} member={member} />,
                  member.task && taskRow(route, member.task),
                ])
          }
        </Await>
      </div>
      <RangePager from={from} size={pageSize} total={total} onChange={(next) => amend({ from: next })} />
    </Panel>
  );
}

/** The files at which a trace ends. */
function Ends({ title, direction, nodes }: { title: string; direction: Direction; nodes: TraceNode[] }) {
  const route = useRoute();
  const ends = nodes.filter((node) => node.file_count > 0);
  if (ends.length === 0) return null;
  return (
    <Section title={title}>
      <div className="boxed list ends">
        {ends.map((node) => (
          <div key={node.id}>{filesRows(route, direction, node)}</div>
        ))}
      </div>
    </Section>
  );
}

interface Traces {
  root: TraceNode;
  why: TraceNode[];
  impact: TraceNode[];
}

function RecordPanel({ root, why, impact }: Traces) {
  const { file } = useRoute().params;
  const [record] = root.members;
  if (!record) return null;
  const { fields, rows, group, line, error } = record;
  return (
    <Panel
      title={file ?? `${stepTitle(root)}[${record.index < 0 ? record.at : record.index}]`}
      subtitle={`${file ? "A file" : "A record"} of step ${root.step} · ${root.op}`}
      close={links.records(root.session, root.step)}
    >
      {(!group || rows.length > 0) && (
        <Section title="Value">
          {error && <Alert>{error}</Alert>}
          {rows.length === 0 && !error && <p className="muted">Its lineage was recorded, but not its value.</p>}
          {rows.length === 1 && <Facts rows={fields.map((field, c) => [field, <pre key={c}>{rows[0]?.[c]}</pre>])} />}
          {rows.length > 1 && (
            <div className="boxed scroll">
              <DataTable header={fields} rows={rows} />
            </div>
          )}
          {record.cut && <p className="muted">Only its start is shown.</p>}
        </Section>
      )}
      {line && (
        <Section title="Read from">
          <a className="mono" href={links.content(line.digest, line.path, String(line.number))}>
            {line.path}:{line.number}
          </a>
        </Section>
      )}
      {group && (
        <>
          <Section title="File group">
            <Facts rows={[["Name", group.name], ...Object.entries(group.info)]} />
          </Section>
          <Section title={plural(group.file_count, "file")}>
            <FileList files={group.files} />
            {group.file_count > group.files.length && (
              <p className="muted">The first {count(group.files.length)} are listed; the Files tab has all.</p>
            )}
          </Section>
        </>
      )}
      <Ends title="Came from" direction="why" nodes={why} />
      <Ends title="Saved in" direction="impact" nodes={impact} />
    </Panel>
  );
}

/** Whatever is chosen in the lineage, or else the record that it starts from. */
export function LineagePanel({ path, ...traces }: Traces & { path: string }) {
  const route = useRoute();
  const { task, content, name = "", lines, node } = route.params;
  if (task) {
    const [session = "", step, partition] = task.split(".");
    const owner = [...traces.why, ...traces.impact].find(
      (each) => each.session === session && each.step === Number(step),
    );
    return (
      <TaskPanel
        session={session}
        step={Number(step)}
        partition={Number(partition)}
        stepName={owner && stepTitle(owner)}
        close={withPanel(route)}
      />
    );
  }
  if (content) {
    return (
      <Panel
        wide
        title={baseName(name)}
        subtitle={name.includes("/") ? name : "As the session saw it"}
        close={withPanel(route)}
      >
        <FilePreview digest={content} name={name} marked={parseRanges(lines)} />
      </Panel>
    );
  }
  return node ? <ListPanel path={path} chosen={node} /> : <RecordPanel {...traces} />;
}
