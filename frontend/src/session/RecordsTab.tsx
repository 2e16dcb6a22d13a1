import { useInfiniteQuery } from "@tanstack/react-query";
import { CircleDashed, LoaderCircle, SearchX } from "lucide-react";
import { useEffect, useState } from "react";
import { get } from "../api/client";
import { stepPath } from "../api/queries";
import type { RecordPage, Session, Step } from "../api/types";
import { amend, useRoute } from "../app/router";
import { Jump, Pager, SearchBox, wholeNumber } from "../ui/controls";
import { count, plural, stepTitle } from "../ui/format";
import { Empty, Loading, Problem } from "../ui/states";
import { NoSteps } from "./NoSteps";
import { RecordTable } from "./RecordTable";
import { StepRail } from "./StepRail";

const pageSize = 50;

const found = (pages: RecordPage[]) => pages.flatMap((page) => page.records);

/** One page of records. A search answers in parts, so that it can be watched and given up. */
function usePage(session: string, step: Step, from: number, search: string) {
  const query = useInfiniteQuery({
    queryKey: ["records", session, step.number, from, search],
    initialPageParam: { from, limit: pageSize },
    queryFn: ({ pageParam, signal }) =>
      get<RecordPage>(`${stepPath(session, step.number)}/records`, { ...pageParam, search }, signal),
    getNextPageParam: (last, pages) =>
      last.next < last.total && found(pages).length < pageSize
        ? { from: last.next, limit: pageSize - found(pages).length }
        : undefined,
    refetchOnWindowFocus: false,
  });
  const { data, hasNextPage, isFetching, error, fetchNextPage, refetch } = query;
  const last = data?.pages.at(-1);
  useEffect(() => {
    if (hasNextPage && !isFetching && !error) void fetchNextPage();
  }, [hasNextPage, isFetching, error, fetchNextPage, last]);
  useEffect(() => {
    void refetch({ cancelRefetch: false });
  }, [step.records, refetch]);
  return { records: found(data?.pages ?? []), last, searching: hasNextPage, error, refetch };
}

function Records({ session, step }: { session: string; step: Step }) {
  const { q = "", from: fromText } = useRoute().params;
  const from = wholeNumber(fromText);
  const { records, last, searching, error, refetch } = usePage(session, step, from, q);
  // Where a search's earlier pages began cannot be worked out backward.
  const [earlier, setEarlier] = useState(new Map<string, number>());
  const previous = () => amend({ from: q ? earlier.get(`${from} ${q}`) : Math.max(0, from - pageSize) });
  const next = () => {
    setEarlier(new Map(earlier).set(`${last?.next ?? 0} ${q}`, from));
    amend({ from: last?.next });
  };

  let body = (
    <div className="scroll" key={from}>
      <RecordTable session={session} step={step.number} records={records} />
    </div>
  );
  if (error) body = <Problem error={error} retry={() => void refetch()} />;
  else if (!last || (searching && records.length === 0)) body = <Loading>{q ? "Searching" : "Loading"}</Loading>;
  else if (last.total === 0)
    body = (
      <Empty icon={CircleDashed} title="No records">
        {step.state === "done"
          ? "This dataset is empty."
          : "Datasets are lazy, and none of this one has been computed. An action such as Count or Show computes it."}
      </Empty>
    );
  else if (records.length === 0)
    body = (
      <Empty icon={SearchX} title={q ? "No record matches" : "There are no more records"}>
        {q && "The search looks for this text in every cell, in any case."}
      </Empty>
    );

  return (
    <div className="column grow">
      <div className="toolbar">
        <SearchBox label={`Search ${stepTitle(step)}`} />
        <code className="muted clip">{step.type}</code>
        <span className="grow" />
        <span className="muted clip hint">Pick a record to see its lineage</span>
      </div>
      {body}
      {last && last.total > 0 && (
        <Pager
          previous={from > 0 ? previous : undefined}
          next={last.next < last.total && !searching ? next : undefined}
        >
          {searching && <LoaderCircle className="spin" />}
          {q
            ? `${count(records.length)} found, after looking through ${count(last.next)} of ${plural(last.total, "record")}`
            : `${count(Math.min(from + 1, last.total))}–${count(last.next)} of ${count(last.total)}`}
          {last.total > pageSize && (
            <Jump label="Go to #" onJump={(to) => amend({ from: Math.min(to, last.total - 1) })} />
          )}
        </Pager>
      )}
    </div>
  );
}

export function RecordsTab({ session, chosen }: { session: Session; chosen?: string }) {
  const { steps } = session;
  const step = chosen
    ? steps.findLast((each) => String(each.number) === chosen || each.name === chosen)
    : (steps.findLast((each) => each.records > 0) ?? steps.at(-1));
  if (steps.length === 0) return <NoSteps session={session} />;
  return (
    <div className="split">
      <StepRail session={session} chosen={step} />
      {step ? (
        <Records key={step.number} session={session.id} step={step} />
      ) : (
        <Empty icon={SearchX} title="There is no such step">
          Choose one from the list.
        </Empty>
      )}
    </div>
  );
}
