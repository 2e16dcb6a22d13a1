import { queryString, type Params } from "../app/router";
import { recall, remember } from "../app/storage";

let token = recall("token");

/** Keeps the link's token for later requests, and out of the address bar and of links that are shared. */
export function takeTokenFromLink(): void {
  const given = new URLSearchParams(location.search).get("token");
  if (given === null) return;
  token = given;
  remember("token", given);
  history.replaceState(null, "", location.pathname + location.hash);
}

export class ApiError extends Error {
  /** The HTTP status, or 0 if the server did not answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export const apiUrl = (path: string, params?: Params): string => `/api/v1${path}${queryString(params)}`;

async function request<T>(url: string, init: RequestInit): Promise<T> {
  let response: Response;
  try {
    response = await fetch(url, { ...init, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  } catch (error) {
    if (init.signal?.aborted) throw error;
    throw new ApiError(0, "scishell does not answer. If it has ended, start it again and open the new link.");
  }
  if (response.ok) return (await response.json()) as T;
  const body = (await response.json().catch(() => ({}))) as { error?: string };
  throw new ApiError(response.status, body.error ?? `The server answered with status ${response.status}.`);
}

export const get = <T>(path: string, params?: Params, signal?: AbortSignal): Promise<T> =>
  request(apiUrl(path, params), { signal });

export const send = <T>(method: "POST" | "PUT", path: string, body: object = {}, signal?: AbortSignal): Promise<T> =>
  request(apiUrl(path), { method, body: JSON.stringify(body), signal });
