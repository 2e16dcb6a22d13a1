import { useLayoutEffect, useState } from "react";
import { recall, remember } from "./storage";

/** Follows the system's theme until the user chooses one. */
export function useTheme(): [dark: boolean, toggle: () => void] {
  const [chosen, setChosen] = useState(() => recall("theme"));
  const [system, setSystem] = useState(() => matchMedia("(prefers-color-scheme: dark)").matches);
  const dark = chosen ? chosen === "dark" : system;

  useLayoutEffect(() => {
    const query = matchMedia("(prefers-color-scheme: dark)");
    query.onchange = () => setSystem(query.matches);
    return () => {
      query.onchange = null;
    };
  }, []);
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
  }, [dark]);

  const toggle = () => {
    const next = dark ? "light" : "dark";
    remember("theme", next);
    setChosen(next);
  };
  return [dark, toggle];
}
