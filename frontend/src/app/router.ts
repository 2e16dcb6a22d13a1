// All that a view shows is named in the address, after the #, so every view has its own link.

import { useMemo, useSyncExternalStore } from "react";

export type Params = Record<string, string | number | undefined>;

export interface Route {
  parts: string[];
  params: Record<string, string | undefined>;
}

export function queryString(params: Params = {}): string {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== "");
  const text = new URLSearchParams(given.map(([key, value]) => [key, String(value)])).toString();
  return text && `?${text}`;
}

export const href = (parts: (string | number)[], params?: Params): string =>
  `#/${parts.map(encodeURIComponent).join("/")}${queryString(params)}`;

function unescapePart(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part; // a link that was cut short
  }
}

function parse(hash: string): Route {
  const [path = "", ...query] = hash.slice(1).split("?");
  return {
    parts: path.split("/").filter(Boolean).map(unescapePart),
    params: Object.fromEntries(new URLSearchParams(query.join("?"))),
  };
}

function subscribe(notify: () => void): () => void {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  return useMemo(() => parse(hash), [hash]);
}

/** The link to a view with some of its parameters changed. */
export const amended = (route: Route, params: Params): string => href(route.parts, { ...route.params, ...params });

export function go(link: string): void {
  location.hash = link;
}

/** Goes to a link at once, and without a step in the history. */
export function redirect(link: string): void {
  history.replaceState(null, "", link);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

export const presentRoute = (): Route => parse(location.hash);

/** Changes parameters of the present view, without a step in the history. */
export function amend(params: Params): void {
  redirect(amended(presentRoute(), params));
}

export const links = {
  session: (session: string) => href(["sessions", session]),
  step: (session: string, step: number) => href(["sessions", session], { step }),
  records: (session: string, step: number) => href(["sessions", session, "records", step]),
  lineage: (session: string, step: number, at: string | number, file?: string) =>
    href(["sessions", session, "lineage", step, at], { file }),
  task: (session: string, step: number, partition: number) =>
    href(["sessions", session, "tasks"], { task: `${step}.${partition}` }),
  content: (digest: string, name: string, lines?: string) => href(["content", digest], { name, lines }),
};
