import { Files, FileSearch, Waypoints } from "lucide-react";
import { useMemo } from "react";
import { isBusy, useApi } from "../api/queries";
import type { FileVersion, Session } from "../api/types";
import { amend, amended, links, useRoute } from "../app/router";
import { SearchBox, Segments, SessionPicker } from "../ui/controls";
import { matches, plural } from "../ui/format";
import { Await, Empty } from "../ui/states";
import { FileDiff } from "./FileDiff";
import { FilePreview } from "./FilePreview";
import { ChangeBadge, FileTree } from "./FileTree";

function Version({ file }: { file: FileVersion }) {
  const { show = "diff" } = useRoute().params;
  const before = file.change === "changed" ? file.before : undefined;
  return (
    <div className="column grow">
      <div className="toolbar heading">
        <h2 className="clip" title={file.place}>
          {file.place}
        </h2>
        <ChangeBadge change={file.change} />
        <span className="grow" />
        {before && (
          <Segments
            label="Version"
            value={show}
            choices={[
              ["diff", "Changes"],
              ["before", "Before"],
              ["after", "After"],
            ]}
            onChange={(next) => amend({ show: next })}
          />
        )}
        {file.session && file.step && file.record && (
          <a className="button" href={links.lineage(file.session, file.step, file.record, file.file)}>
            <Waypoints />
            Lineage
          </a>
        )}
      </div>
      {before && show === "diff" ? (
        <FileDiff before={before} after={file.digest} />
      ) : (
        <FilePreview digest={before && show === "before" ? before : file.digest} name={file.place} />
      )}
    </div>
  );
}

function Browser({ files }: { files: FileVersion[] }) {
  const route = useRoute();
  const { q = "", against, path } = route.params;
  const found = useMemo(() => files.filter((file) => file.change !== "same" && matches(q, file.place)), [files, q]);
  const chosen = files.find((file) => file.place === path);
  if (files.length === 0)
    return (
      <Empty icon={Files} title="This session has no files">
        Inputs that are read, files that programs write and files that are saved all appear here.
      </Empty>
    );
  return (
    <div className="split">
      <nav className="rail wide" aria-label="Files" data-list="main">
        <FileTree
          files={found}
          chosen={path}
          linkTo={(file) => amended(route, { path: file.place, show: undefined })}
        />
        {found.length === 0 && <p className="muted padded">{q ? "No file matches." : "No file differs."}</p>}
      </nav>
      {chosen ? (
        <Version file={chosen} />
      ) : (
        <Empty
          icon={FileSearch}
          title={
            against ? `${plural(found.length, "file")} ${found.length === 1 ? "differs" : "differ"}` : "Choose a file"
          }
        >
          {against
            ? "Choose one to see what changed in it."
            : "Every version that the session read, made or saved is kept, whatever has since become of the original."}
        </Empty>
      )}
    </div>
  );
}

export function FilesTab({ session }: { session: Session }) {
  const { against = "" } = useRoute().params;
  const query = useApi<{ files: FileVersion[] }>(
    `/sessions/${session.id}/files`,
    { against },
    { live: isBusy(session) },
  );
  return (
    <>
      <div className="toolbar">
        <SearchBox label="Search files" />
        <span className="grow" />
        <span className="muted">Changes since</span>
        <SessionPicker
          label="Changes since"
          value={against}
          none="Choose a session…"
          except={session.id}
          onChange={(id) => amend({ against: id })}
        />
      </div>
      <Await query={query}>{({ files }) => <Browser files={files} />}</Await>
    </>
  );
}
