import { useEffect, useState } from "react";

/** The time, which advances every so many milliseconds while ticking is set. */
export function useNow(ticking: boolean, interval = 500): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    if (!ticking) return;
    const timer = setInterval(() => setNow(Date.now()), interval);
    return () => clearInterval(timer);
  }, [ticking, interval]);
  return now;
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · scishell`;
  }, [title]);
}

/** A ref that scrolls its element into view when that appears. */
export function reveal(element: HTMLElement | null): void {
  element?.scrollIntoView({ block: "nearest" });
}
