import { Check, ChevronLeft, ChevronRight, Copy, Search } from "lucide-react";
import { useEffect, useState, type ReactNode } from "react";
import { useSessions } from "../api/queries";
import { amend, useRoute } from "../app/router";
import { count, moment, sessionTitle, shortId } from "./format";

/** A field for the view's parameter q, which follows typing after a pause. */
export function SearchBox({ label }: { label: string }) {
  const inLink = useRoute().params.q ?? "";
  const [typed, setTyped] = useState<string>();
  useEffect(() => {
    if (typed === undefined) return;
    const timer = setTimeout(() => {
      amend({ q: typed, from: undefined });
      setTyped(undefined);
    }, 150);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <label className="search">
      <Search />
      <input
        data-key="/"
        aria-label={label}
        placeholder={label}
        spellCheck={false}
        value={typed ?? inLink}
        onChange={(event) => setTyped(event.target.value)}
        onKeyDown={(event) => {
          if (event.key === "Escape" || event.key === "Enter") event.currentTarget.blur();
        }}
      />
      <kbd>/</kbd>
    </label>
  );
}

interface SegmentsProps<T> {
  label: string;
  value: T;
  choices: [value: T, label: ReactNode][];
  onChange: (value: T) => void;
}

export function Segments<T extends string>({ label, value, choices, onChange }: SegmentsProps<T>) {
  return (
    <div className="segments" role="group" aria-label={label}>
      {choices.map(([choice, text]) => (
        <button key={choice} aria-pressed={choice === value} onClick={() => onChange(choice)}>
          {text}
        </button>
      ))}
    </div>
  );
}

export function Pager({ children, previous, next }: { children: ReactNode; previous?: () => void; next?: () => void }) {
  return (
    <footer className="pager">
      <span className="grow row">{children}</span>
      <button className="button" data-key="[" disabled={!previous} onClick={previous}>
        <ChevronLeft />
        Previous
      </button>
      <button className="button" data-key="]" disabled={!next} onClick={next}>
        Next
        <ChevronRight />
      </button>
    </footer>
  );
}

/** A pager through a known number of things. It is absent if they fit on one page. */
export function RangePager({
  from,
  size,
  total,
  onChange,
}: {
  from: number;
  size: number;
  total: number;
  onChange: (from: number) => void;
}) {
  if (total <= size && from === 0) return null;
  return (
    <Pager
      previous={from > 0 ? () => onChange(Math.max(0, from - size)) : undefined}
      next={from + size < total ? () => onChange(from + size) : undefined}
    >
      {count(Math.min(from + 1, total))}–{count(Math.min(from + size, total))} of {count(total)}
    </Pager>
  );
}

export const wholeNumber = (text: string | undefined): number => Math.max(0, Math.floor(Number(text))) || 0;

/** A field that takes a number on Enter. */
export function Jump({ label, onJump }: { label: string; onJump: (to: number) => void }) {
  return (
    <input
      className="jump"
      inputMode="numeric"
      aria-label={label}
      placeholder={label}
      onKeyDown={(event) => {
        if (event.key === "Enter") onJump(wholeNumber(event.currentTarget.value.replace(/\D/g, "")));
      }}
    />
  );
}

export function CopyButton({ text }: { text: string }) {
  const [copied, setCopied] = useState(false);
  const copy = async () => {
    await navigator.clipboard.writeText(text);
    setCopied(true);
    setTimeout(() => setCopied(false), 1200);
  };
  return (
    <button className="icon-button" title="Copy" aria-label="Copy" onClick={() => void copy()}>
      {copied ? <Check /> : <Copy />}
    </button>
  );
}

interface PickerProps {
  label: string;
  value: string;
  none: string;
  except?: string;
  onChange: (id: string) => void;
}

export function SessionPicker({ label, value, none, except, onChange }: PickerProps) {
  const sessions = useSessions().data ?? [];
  const known = value === "" || sessions.some((session) => session.id === value);
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.target.value)}>
      <option value="">{none}</option>
      {!known && <option>{value}</option>}
      {sessions
        .filter((session) => session.id !== except)
        .map((session) => (
          <option key={session.id} value={session.id}>
            {sessionTitle(session)} · {shortId(session.id)} · {moment(session.start)}
          </option>
        ))}
    </select>
  );
}
