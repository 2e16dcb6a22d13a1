import type { QueryClient } from "@tanstack/react-query";
import { apiQuery, recordPath, sessionQuery } from "../api/queries";
import { presentRoute } from "./router";

/** The view meets the same error, and tells it. */
const shownLater = () => undefined;

const isId = (name: string) => /^[\da-f]{16}$/.test(name);

/** Asks for what an address will show before React comes to it, so that the server works while the page is drawn. */
export function anticipate(client: QueryClient): void {
  const ask = (loading: boolean) => {
    const { parts, params } = presentRoute();
    const [section, name, tab, step, at] = parts;
    if (section !== "sessions" || !name) return;
    if (loading) client.query(sessionQuery(name)).catch(shownLater);
    if (tab === "lineage" && isId(name) && step && at)
      client.query(apiQuery(`${recordPath(name, step, at)}/why`, { file: params.file })).catch(shownLater);
  };
  ask(true);
  let view = presentRoute().parts.join("/");
  addEventListener("hashchange", () => {
    const before = view;
    view = presentRoute().parts.join("/");
    if (view !== before) ask(false); // and not only a panel of it
  });
}
