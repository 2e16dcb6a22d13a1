import { X } from "lucide-react";
import { Fragment, type ReactNode } from "react";

interface PanelProps {
  title: string;
  subtitle?: ReactNode;
  aside?: ReactNode;
  close: string;
  wide?: boolean;
  children: ReactNode;
}

/** The details of what is chosen, beside a view. close is the link to the view without it. */
export function Panel({ title, subtitle, aside, close, wide, children }: PanelProps) {
  return (
    <aside className={`panel ${wide ? "wide" : ""}`} aria-label="Details">
      <header className="row">
        <div className="grow">
          <h2 className="clip" title={title}>
            {title}
          </h2>
          <div className="muted clip">{subtitle}</div>
        </div>
        {aside}
        <a className="icon-button" data-key="Escape" aria-label="Close" href={close}>
          <X />
        </a>
      </header>
      <div className="panel-body">{children}</div>
    </aside>
  );
}

export function Section({ title, aside, children }: { title: string; aside?: ReactNode; children: ReactNode }) {
  return (
    <section className="section">
      <header className="row">
        <h3 className="grow">{title}</h3>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** Labelled values, less those that are empty. */
export function Facts({ rows }: { rows: [label: string, value: ReactNode][] }) {
  return (
    <dl className="facts">
      {rows.map(([label, value], i) =>
        value ? (
          <Fragment key={i}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </Fragment>
        ) : null,
      )}
    </dl>
  );
}
