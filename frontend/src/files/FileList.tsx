import { FileText } from "lucide-react";
import { useState } from "react";
import type { StoredFile } from "../api/types";
import { links } from "../app/router";
import { bytes, count } from "../ui/format";

export function FileList({ files }: { files: (StoredFile & { note?: string })[] }) {
  const [shown, setShown] = useState(12);
  return (
    <div className="boxed list">
      {files.slice(0, shown).map((file) => (
        <a key={file.path} className="item" href={links.content(file.digest, file.path)}>
          <FileText />
          <span className="grow clip mono">{file.path}</span>
          <span className="faint">{file.note}</span>
          <span className="muted tabular">{bytes(file.size)}</span>
        </a>
      ))}
      {files.length > shown && (
        <button className="item muted" onClick={() => setShown(shown + 200)}>
          Show more ({count(files.length - shown)} left)
        </button>
      )}
    </div>
  );
}
