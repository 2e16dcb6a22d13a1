// The browser may refuse storage, or have none left. What is kept there is only ever a convenience.

export function recall(key: string): string | null {
  try {
    return localStorage.getItem(`scishell.v1.${key}`);
  } catch {
    return null;
  }
}

export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(`scishell.v1.${key}`, value);
  } catch {
    // As above.
  }
}
