import { useApi } from "../api/queries";
import type { Preview } from "../api/types";
import { links } from "../app/router";
import { bytes } from "../ui/format";

/** The start of what a cell or a program printed. */
export function Stream({ digest, name }: { digest: string; name: string }) {
  const { data, error } = useApi<Preview>(`/content/${digest}/preview`, { limit: 300 }, { enabled: digest !== "" });
  if (digest === "" || data?.size === 0) return <p className="muted">It was empty.</p>;
  if (!data) return <p className="muted">{error?.message ?? "Loading"}</p>;
  return (
    <div className="stream">
      {data.binary ? <p className="muted">This is not text.</p> : <pre tabIndex={0}>{data.lines.join("\n")}</pre>}
      {(data.more || data.binary) && <a href={links.content(digest, name)}>Open all {bytes(data.size)}</a>}
    </div>
  );
}
