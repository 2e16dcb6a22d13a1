import { ArrowDown, ArrowUp, File, FileQuestionMark, ImageOff } from "lucide-react";
import { useState, type ReactNode } from "react";
import { apiUrl } from "../api/client";
import { useApi } from "../api/queries";
import type { LineRange, Preview } from "../api/types";
import { centre } from "../ui/Code";
import { Jump, Pager, Segments } from "../ui/controls";
import { DataTable } from "../ui/DataTable";
import { bytes, count, shortId } from "../ui/format";
import { Await, Empty } from "../ui/states";
import { Download } from "./Download";

const pageSize = 400;
const linesBefore = 30;

type Form = "Image" | "Table" | "Text";

interface Props {
  digest: string;
  name: string;
  marked?: LineRange[];
  actions?: ReactNode;
}

function Lines({ preview, marked, target }: { preview: Preview; marked: LineRange[]; target?: number }) {
  if (preview.binary)
    return (
      <Empty icon={FileQuestionMark} title="No preview">
        This file is neither text nor an image. Download it to open it elsewhere.
      </Empty>
    );
  if (preview.lines.length === 0)
    return (
      <Empty
        icon={File}
        title={preview.from > 1 ? `The file ends before line ${count(preview.from)}` : "This file is empty"}
      />
    );
  return (
    <div
      className="listing grow"
      tabIndex={0}
      style={{ "--digits": String(preview.from + pageSize).length } as React.CSSProperties}
    >
      {preview.lines.map((line, i) => {
        const number = preview.from + i;
        const isMarked = marked.some(([first, last]) => first <= number && number <= last);
        return (
          <div
            key={number}
            data-line={number}
            className={isMarked ? "marked" : undefined}
            ref={number === target ? centre : undefined}
          >
            {line}
          </div>
        );
      })}
    </div>
  );
}

function Table({ rows }: { rows: string[][] }) {
  const [first = [], ...rest] = rows;
  const headed = first.every((cell) => cell === "" || Number.isNaN(Number(cell)));
  return (
    <div className="scroll">
      <DataTable header={headed ? first : first.map((_, c) => `Column ${c + 1}`)} rows={headed ? rest : rows} />
    </div>
  );
}

/** An image that fits the view, until it is pressed. */
function Picture({ digest, name }: { digest: string; name: string }) {
  const [enlarged, setEnlarged] = useState(false);
  const [broken, setBroken] = useState(false);
  if (broken)
    return (
      <Empty icon={ImageOff} title="This image cannot be drawn">
        It may be damaged or cut short. Download it to open it elsewhere.
      </Empty>
    );
  return (
    <button className="picture" aria-pressed={enlarged} onClick={() => setEnlarged(!enlarged)}>
      <img alt={name} src={apiUrl(`/content/${digest}/image`)} onError={() => setBroken(true)} />
    </button>
  );
}

function Viewer({ digest, name, marked = [], actions }: Props) {
  const [mark, setMark] = useState(0);
  const [target, setTarget] = useState(marked[0]?.[0]);
  const [from, setFrom] = useState(Math.max(1, (target ?? 1) - linesBefore));
  const [chosen, setChosen] = useState<Form | undefined>(target ? "Text" : undefined);
  const query = useApi<Preview>(`/content/${digest}/preview`, { from, limit: pageSize });
  const { data } = query;
  const forms = ([data?.image && "Image", data?.table && "Table", !data?.binary && "Text"] as const).filter(
    (each): each is Form => Boolean(each),
  );
  const form = forms.find((each) => each === chosen) ?? forms[0] ?? "Text";

  const show = (line: number) => {
    setTarget(line);
    setChosen("Text");
    if (line < from || line >= from + pageSize) setFrom(Math.max(1, line - linesBefore));
  };
  const showMark = (i: number) => {
    setMark(i);
    show(marked[i]?.[0] ?? 1);
  };
  const turn = (to: number) => () => {
    setChosen("Text");
    setFrom(Math.max(1, to));
  };

  return (
    <div className="column grow preview">
      <div className="toolbar">
        {forms.length > 1 && (
          <Segments label="Show as" value={form} choices={forms.map((each) => [each, each])} onChange={setChosen} />
        )}
        <span className="muted clip grow">
          {data && `${bytes(data.size)} · `}
          <span className="mono" title={digest}>
            {shortId(digest)}
          </span>
        </span>
        {marked.length > 1 && (
          <span className="row muted">
            Mark {mark + 1} of {marked.length}
            <button
              className="button square"
              aria-label="Previous mark"
              disabled={mark === 0}
              onClick={() => showMark(mark - 1)}
            >
              <ArrowUp />
            </button>
            <button
              className="button square"
              aria-label="Next mark"
              disabled={mark === marked.length - 1}
              onClick={() => showMark(mark + 1)}
            >
              <ArrowDown />
            </button>
          </span>
        )}
        {actions}
        {!query.error && <Download digest={digest} name={name} />}
      </div>
      <Await query={query}>
        {(preview) =>
          form === "Image" ? (
            <Picture digest={digest} name={name} />
          ) : form === "Table" ? (
            <Table rows={preview.table ?? []} />
          ) : (
            <Lines key={from} preview={preview} marked={marked} target={target} />
          )
        }
      </Await>
      {data && form !== "Image" && (data.more || from > 1) && (
        <Pager
          previous={from > 1 ? turn(from - pageSize) : undefined}
          next={data.more ? turn(from + pageSize) : undefined}
        >
          {data.lines.length > 0 && `Lines ${count(from)}–${count(from + data.lines.length - 1)}`}
          <Jump label="Go to line" onJump={show} />
        </Pager>
      )}
    </div>
  );
}

/** A stored file as an image, a table or text. It opens at the first marked line. */
export function FilePreview(props: Props) {
  return <Viewer key={`${props.digest} ${props.marked?.[0]?.[0] ?? ""}`} {...props} />;
}
