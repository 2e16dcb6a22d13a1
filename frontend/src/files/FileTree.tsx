import { ChevronDown, ChevronRight, FileText } from "lucide-react";
import { useMemo, useState } from "react";
import type { Change, FileVersion } from "../api/types";
import { count } from "../ui/format";
import { reveal } from "../ui/hooks";

interface Folder {
  name: string;
  path: string;
  folders: Map<string, Folder>;
  files: FileVersion[];
  total: number;
}

const newFolder = (name: string, path: string): Folder => ({ name, path, folders: new Map(), files: [], total: 0 });

function build(files: FileVersion[]): Folder {
  const root = newFolder("", "");
  for (const top of ["inputs", "steps", "saved"]) root.folders.set(top, newFolder(top, `${top}/`));
  for (const file of files) {
    let folder = root;
    for (const name of file.place.split("/").slice(0, -1)) {
      const inner = folder.folders.get(name) ?? newFolder(name, `${folder.path}${name}/`);
      folder.folders.set(name, inner);
      (folder = inner).total++;
    }
    folder.files.push(file);
  }
  return root;
}

/** A folder that holds one thing shares its row with it. */
function squeezed(folder: Folder): Folder {
  const [only] = folder.folders.values();
  return only && folder.folders.size === 1 && folder.files.length === 0
    ? squeezed({ ...only, name: `${folder.name}/${only.name}` })
    : folder;
}

export function ChangeBadge({ change }: { change?: Change }) {
  return change && change !== "same" ? <span className={`badge change-${change}`}>{change}</span> : null;
}

interface Shared {
  chosen?: string;
  allOpen: boolean;
  linkTo: (file: FileVersion) => string;
}

const indent = (depth: number) => ({ paddingLeft: 8 + 14 * depth });

function Contents({ folder, depth, ...shared }: Shared & { folder: Folder; depth: number }) {
  const entries = [...[...folder.folders.values()].filter((inner) => inner.total > 0), ...folder.files];
  const chosenAt = entries.findIndex((entry) =>
    "place" in entry ? entry.place === shared.chosen : shared.chosen?.startsWith(entry.path),
  );
  const [more, setMore] = useState(100);
  const shown = Math.max(more, chosenAt + 1);
  return (
    <>
      {entries.slice(0, shown).map((entry) =>
        "place" in entry ? (
          <a
            key={entry.place}
            className="item"
            style={indent(depth)}
            data-row
            href={shared.linkTo(entry)}
            aria-current={entry.place === shared.chosen}
            ref={entry.place === shared.chosen ? reveal : undefined}
          >
            <FileText />
            <span className="grow clip">{entry.place.slice(folder.path.length)}</span>
            <ChangeBadge change={entry.change} />
          </a>
        ) : (
          <Branch key={entry.path} folder={depth > 0 ? squeezed(entry) : entry} depth={depth} {...shared} />
        ),
      )}
      {entries.length > shown && (
        <button className="item muted" style={indent(depth)} data-row onClick={() => setMore(shown + 500)}>
          Show more ({count(entries.length - shown)} left)
        </button>
      )}
    </>
  );
}

function Branch({ folder, depth, ...shared }: Shared & { folder: Folder; depth: number }) {
  const [toggled, setToggled] = useState<boolean>();
  const open =
    toggled ??
    (shared.allOpen || (depth === 0 && folder.files.length <= 20) || (shared.chosen?.startsWith(folder.path) ?? false));
  return (
    <>
      <button
        className={`item ${depth === 0 ? "strong" : ""}`}
        style={indent(depth)}
        data-row
        aria-expanded={open}
        onClick={() => setToggled(!open)}
      >
        {open ? <ChevronDown /> : <ChevronRight />}
        <span className="grow clip" title={folder.name}>
          {folder.name}
        </span>
        <span className="faint tabular">{count(folder.total)}</span>
      </button>
      {open && <Contents folder={folder} depth={depth + 1} {...shared} />}
    </>
  );
}

export function FileTree({ files, chosen, linkTo }: Omit<Shared, "allOpen"> & { files: FileVersion[] }) {
  const root = useMemo(() => build(files), [files]);
  return <Contents folder={root} depth={0} chosen={chosen} allOpen={files.length <= 12} linkTo={linkTo} />;
}
