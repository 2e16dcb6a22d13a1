import { queryOptions, useQuery, type UseQueryResult } from "@tanstack/react-query";
import type { Params } from "../app/router";
import { get } from "./client";
import type { Session, SessionSummary, Workspace } from "./types";

/** How often, in milliseconds, something that is still changing is asked for again. */
const liveInterval = 700;

interface Options {
  live?: boolean;
  enabled?: boolean;
}

export const apiQuery = <T>(path: string, params?: Params, live = false) =>
  queryOptions({
    // With live in the key, the final state is fetched when a run ends.
    queryKey: [path, params, live],
    queryFn: ({ signal }) => get<T>(path, params, signal),
  });

export function useApi<T>(
  path: string,
  params?: Params,
  { live = false, enabled = true }: Options = {},
): UseQueryResult<T> {
  return useQuery({
    ...apiQuery<T>(path, params, live),
    placeholderData: (earlier, query) =>
      JSON.stringify(query?.queryKey.slice(0, 2)) === JSON.stringify([path, params]) ? earlier : undefined,
    refetchInterval: live && liveInterval,
    enabled,
  });
}

export const useWorkspace = (): UseQueryResult<Workspace> =>
  useQuery({ queryKey: ["workspace"], queryFn: () => get<Workspace>("/workspace"), staleTime: Infinity });

export const useSessions = (): UseQueryResult<SessionSummary[]> =>
  useQuery({
    queryKey: ["sessions"],
    queryFn: async () => (await get<{ sessions: SessionSummary[] }>("/sessions")).sessions,
    refetchInterval: 2 * liveInterval,
  });

export const sessionQuery = (name: string) =>
  queryOptions({
    queryKey: ["session", name],
    queryFn: () => get<Session>(`/sessions/${encodeURIComponent(name)}`),
    refetchInterval: (query) => query.state.data?.state === "running" && liveInterval,
    staleTime: liveInterval,
  });

/** Whether a session is at work, and not only waiting at its prompt. */
export const isBusy = (session: Session): boolean =>
  session.cells.at(-1)?.state === "running" || session.steps.some((step) => step.state === "running");

export const stepPath = (session: string, step: number | string): string => `/sessions/${session}/steps/${step}`;

export const recordPath = (session: string, step: number | string, at: string): string =>
  `${stepPath(session, step)}/records/${encodeURIComponent(at)}`;
