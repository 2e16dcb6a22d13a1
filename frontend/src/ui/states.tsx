// What stands in for content that is on its way, absent or broken.

import type { UseQueryResult } from "@tanstack/react-query";
import { LoaderCircle, SearchX, TriangleAlert, Unplug, type LucideIcon } from "lucide-react";
import { Component, useEffect, useState, type ReactNode } from "react";
import { ApiError } from "../api/client";

export function Empty({ icon: Icon, title, children }: { icon: LucideIcon; title: string; children?: ReactNode }) {
  return (
    <div className="empty">
      <span className="emblem">
        <Icon />
      </span>
      <h2>{title}</h2>
      <div>{children}</div>
    </div>
  );
}

/** Most answers come so soon that a spinner would only flicker, and take time from drawing them. */
export function Loading({ children = "Loading" }: { children?: ReactNode }) {
  const [late, setLate] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setLate(true), 300);
    return () => clearTimeout(timer);
  }, []);
  return (
    <div className="empty loading" role="status">
      {late && <LoaderCircle className="spin" />}
      {late && children}
    </div>
  );
}

export function Problem({ error, retry }: { error: Error; retry: () => void }) {
  const status = error instanceof ApiError ? error.status : undefined;
  const [icon, title] =
    status === 0
      ? [Unplug, "The connection is lost"]
      : status === 404
        ? [SearchX, "Not found"]
        : [TriangleAlert, "This cannot be shown"];
  return (
    <Empty icon={icon} title={title}>
      <p role="alert">{error.message.replace(/^[a-z](?=[a-z]* )/, (initial) => initial.toUpperCase())}</p>
      <button className="button" onClick={retry}>
        Try again
      </button>
      {status === 404 && (
        <a className="button" href="#/sessions">
          All sessions
        </a>
      )}
    </Empty>
  );
}

export function Alert({ children, tone = "failed" }: { children: ReactNode; tone?: "failed" | "partial" | "running" }) {
  return (
    <div className={`alert tone-${tone}`} role={tone === "failed" ? "alert" : "status"}>
      {children}
    </div>
  );
}

/** Shows a query's data once it has come, and keeps it up if a later refresh fails. */
export function Await<T>({ query, children }: { query: UseQueryResult<T>; children: (data: T) => ReactNode }) {
  if (query.data === undefined)
    return query.error ? <Problem error={query.error} retry={() => void query.refetch()} /> : <Loading />;
  return (
    <>
      {children(query.data)}
      {query.error && (
        <div className="toast" role="alert">
          <Unplug />
          {query.error.message}
        </div>
      )}
    </>
  );
}

export class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error) {
    return { error };
  }

  override render() {
    return this.state.error ? (
      <Problem error={this.state.error} retry={() => location.reload()} />
    ) : (
      this.props.children
    );
  }
}
