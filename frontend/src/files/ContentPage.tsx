import { ArrowLeft } from "lucide-react";
import { useRoute } from "../app/router";
import { baseName, shortId } from "../ui/format";
import { useTitle } from "../ui/hooks";
import { FileDiff } from "./FileDiff";
import { FilePreview } from "./FilePreview";
import { parseRanges } from "./ranges";

export function ContentPage({ digest }: { digest: string }) {
  const { name = shortId(digest), lines, before } = useRoute().params;
  useTitle(baseName(name));
  return (
    <>
      <header className="page-header">
        <button className="icon-button" data-key="Escape" aria-label="Back" onClick={() => history.back()}>
          <ArrowLeft />
        </button>
        <h1 className="clip">{name}</h1>
      </header>
      {before ? (
        <FileDiff before={before} after={digest} />
      ) : (
        <FilePreview digest={digest} name={name} marked={parseRanges(lines)} />
      )}
    </>
  );
}
