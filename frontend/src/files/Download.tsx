import { Download as DownloadIcon } from "lucide-react";
import { apiUrl, send } from "../api/client";
import { useWorkspace } from "../api/queries";
import { baseName } from "../ui/format";

/** Saves a stored file: through the browser, or in the window through a dialog of the system. */
export function Download({ digest, name }: { digest: string; name: string }) {
  const label = (
    <>
      <DownloadIcon />
      Download
    </>
  );
  return useWorkspace().data?.desktop ? (
    <button className="button" onClick={() => void send("POST", "/desktop/save", { digest, name: baseName(name) })}>
      {label}
    </button>
  ) : (
    <a className="button" download href={apiUrl(`/content/${digest}`, { name: baseName(name) })}>
      {label}
    </a>
  );
}
