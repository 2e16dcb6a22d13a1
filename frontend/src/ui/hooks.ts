import { useCallback, useEffect, useState, type RefCallback } from "react";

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

/** Whether the element that has the ref has been in view. */
export function useSeen(): [seen: boolean, ref: RefCallback<Element>] {
  const [seen, setSeen] = useState(false);
  const ref = useCallback((element: Element | null) => {
    const observer = new IntersectionObserver((changes) => {
      if (changes.some((change) => change.isIntersecting)) setSeen(true);
    });
    if (element) observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return [seen, ref];
}
