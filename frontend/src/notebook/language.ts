import type { CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { goLanguage } from "@codemirror/lang-go";
import type { Extension } from "@codemirror/state";
import { send } from "../api/client";
import type { Completion } from "../api/types";

/** Asks the session what could follow some text. A failure only means that there is no help. */
export const askSession = (path: string, before: string): Promise<Completion | undefined> =>
  send<Completion>("POST", "/notebook/complete", { path, source: before }).catch(() => undefined);

/** Go, with the completions that the live session gives. */
export function goWithCompletion(path: string): Extension {
  const autocomplete = async (context: CompletionContext): Promise<CompletionResult | null> => {
    if (!context.explicit && !context.matchBefore(/(\.\w*|\{\{\w*|[A-Za-z_]\w{2,})$/)) return null;
    const found = await askSession(path, context.state.sliceDoc(0, context.pos));
    // A word that is whole needs no list, which would only take the next Enter.
    if (!found || (!context.explicit && found.choices.some(({ text }) => text === found.word))) return null;
    return {
      from: context.pos - found.word.length,
      filter: false,
      options: found.choices.map(({ text, detail }) => ({ label: text, detail })),
    };
  };
  return [goLanguage, goLanguage.data.of({ autocomplete })];
}
