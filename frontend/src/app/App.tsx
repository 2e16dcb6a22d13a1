import {
  Compass,
  Database,
  FolderOpen,
  GitCompareArrows,
  History,
  Keyboard,
  Moon,
  NotebookPen,
  Sun,
} from "lucide-react";
import { lazy, Suspense, useState } from "react";
import { send } from "../api/client";
import { useWorkspace } from "../api/queries";
import { ComparePage } from "../compare/ComparePage";
import { ContentPage } from "../files/ContentPage";
import { SessionPage } from "../session/SessionPage";
import { SessionsPage } from "../sessions/SessionsPage";
import { Boundary, Empty, Loading } from "../ui/states";
import { useRoute, type Route } from "./router";
import { ShortcutsDialog, useShortcuts } from "./Shortcuts";
import { useTheme } from "./theme";

// These two bring the editor, which the other pages need not wait for.
const NotebookPage = lazy(() => import("../notebook/NotebookPage"));
const SqlPage = lazy(() => import("../sql/SqlPage"));

const sections = [
  { part: "sessions", label: "Sessions", Icon: History },
  { part: "notebook", label: "Notebook", Icon: NotebookPen },
  { part: "compare", label: "Compare", Icon: GitCompareArrows },
  { part: "sql", label: "SQL", Icon: Database },
];

function Page({ route }: { route: Route }) {
  const [section = "sessions", name] = route.parts;
  if (section === "sessions") return name ? <SessionPage key={name} name={name} /> : <SessionsPage />;
  if (section === "content" && name) return <ContentPage digest={name} />;
  if (section === "notebook") return <NotebookPage />;
  if (section === "compare") return <ComparePage />;
  if (section === "sql") return <SqlPage />;
  return (
    <Empty icon={Compass} title="There is no such page">
      The link may have been cut short. <a href="#/sessions">See all sessions</a>.
    </Empty>
  );
}

export function App() {
  const route = useRoute();
  const workspace = useWorkspace().data;
  const [dark, toggleTheme] = useTheme();
  const [helping, setHelping] = useState(false);
  useShortcuts();

  return (
    <div className="app">
      <nav className="sidebar" aria-label="Main">
        <a className="brand" href="#/sessions">
          <img src="icon.svg" alt="" />
          <span>scishell</span>
        </a>
        {sections.map(({ part, label, Icon }) => (
          <a
            key={part}
            className="item"
            href={`#/${part}`}
            title={label}
            aria-current={(route.parts[0] ?? "sessions") === part && "page"}
          >
            <Icon />
            <span>{label}</span>
          </a>
        ))}
        <div className="grow" />
        {workspace?.desktop && (
          <button className="item" title="Open workspace" onClick={() => void send("POST", "/desktop/open-workspace")}>
            <FolderOpen />
            <span>Open workspace</span>
          </button>
        )}
        <button className="item" data-key="t" title="Switch theme" onClick={toggleTheme}>
          {dark ? <Sun /> : <Moon />}
          <span>{dark ? "Light theme" : "Dark theme"}</span>
        </button>
        <button className="item" data-key="?" title="Keyboard" onClick={() => setHelping(true)}>
          <Keyboard />
          <span>Keyboard</span>
        </button>
        <div className="workspace" title={workspace?.dir}>
          <small>Workspace</small>
          <div className="clip">{workspace?.name ?? "…"}</div>
        </div>
      </nav>
      <main>
        <Boundary key={route.parts.slice(0, 2).join("/")}>
          <Suspense fallback={<Loading />}>
            <Page route={route} />
          </Suspense>
        </Boundary>
      </main>
      {helping && <ShortcutsDialog onClose={() => setHelping(false)} />}
    </div>
  );
}
