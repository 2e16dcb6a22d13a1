import { useEffect } from "react";
import { Dialog } from "../ui/Dialog";
import { go } from "./router";

const places: Record<string, string> = { s: "#/sessions", n: "#/notebook", c: "#/compare", q: "#/sql" };

const isTyping = (target: EventTarget | null) =>
  target instanceof Element && target.closest("input, select, [contenteditable], dialog") !== null;

/** Moves the focus to the next or the previous link of a list. */
function moveInList(by: number): boolean {
  const focused = document.activeElement;
  const list = focused?.closest("[data-list]") ?? document.querySelector("[data-list=main]");
  const rows = [...(list?.querySelectorAll<HTMLElement>("[data-row]") ?? [])];
  const next = rows[Math.max(0, rows.findIndex((row) => row === focused) + by)];
  next?.focus();
  return next !== undefined;
}

/** Presses, or for a field focuses, the last element on the page that claims a key. */
function activate(key: string): boolean {
  const element = [...document.querySelectorAll<HTMLElement>("[data-key]")].findLast(
    (each) => each.dataset.key === key,
  );
  if (element instanceof HTMLInputElement) element.focus();
  else element?.click();
  return element !== undefined;
}

export function useShortcuts(): void {
  useEffect(() => {
    let previous = "";
    const onKey = (event: KeyboardEvent) => {
      if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || isTyping(event.target)) return;
      const { key } = event;
      const place = previous === "g" ? places[key] : undefined;
      const inList = document.activeElement?.hasAttribute("data-row") ?? false;
      previous = key;
      let handled = true;
      if (place) go(place);
      else if (key === "j" || (key === "ArrowDown" && inList)) handled = moveInList(1);
      else if (key === "k" || (key === "ArrowUp" && inList)) handled = moveInList(-1);
      else handled = activate(key);
      if (handled) event.preventDefault();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}

const help: Record<string, [keys: string, does: string][]> = {
  Everywhere: [
    ["g s", "Sessions"],
    ["g n", "Notebook"],
    ["g c", "Compare"],
    ["g q", "SQL"],
    ["/", "Search"],
    ["j k", "Next or previous row"],
    ["[ ]", "Previous or next page"],
    ["1 2 3 4 5", "A session's tabs"],
    ["+ - f", "Zoom or fit a graph"],
    ["Esc", "Close the panel"],
    ["t", "Switch theme"],
  ],
  Notebook: [
    ["Shift+Enter", "Run and go on"],
    ["Ctrl+Enter", "Run and stay"],
    ["Tab", "Complete"],
    ["Ctrl+S", "Save"],
    ["Esc", "Leave the editor; then"],
    ["j k", "Next or previous cell"],
    ["Enter", "Edit the cell"],
    ["a b", "Add a cell above or below"],
    ["x z", "Delete the cell, or undo that"],
    ["i", "Interrupt"],
  ],
};

export function ShortcutsDialog({ onClose }: { onClose: () => void }) {
  return (
    <Dialog title="Keyboard" onClose={onClose} wide>
      <div className="shortcuts">
        {Object.entries(help).map(([topic, rows]) => (
          <section key={topic}>
            <h3>{topic}</h3>
            {rows.map(([keys, does]) => (
              <p key={does}>
                <span className="grow">{does}</span>
                {keys.split(" ").map((key) => (
                  <kbd key={key}>{key}</kbd>
                ))}
              </p>
            ))}
          </section>
        ))}
      </div>
    </Dialog>
  );
}
