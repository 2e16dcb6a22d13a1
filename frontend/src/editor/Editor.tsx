import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  startCompletion,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, indentLess, indentMore } from "@codemirror/commands";
import { bracketMatching, indentOnInput, indentUnit, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { Compartment, type Extension } from "@codemirror/state";
import { drawSelection, EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { useEffect, useImperativeHandle, useRef, type Ref } from "react";

export interface Fault {
  line: number;
  column?: number;
  message: string;
}

export interface EditorHandle {
  focus: () => void;
}

interface Props {
  label: string;
  value: string;
  hint?: string;
  /** The language and its completions. */
  language: Extension;
  fault?: Fault;
  onChange: (value: string) => void;
  /** Called for Shift+Enter with true, and for Ctrl+Enter with false. */
  onRun: (advance: boolean) => void;
  onLeave?: () => void;
  onCursor?: (before: string) => void;
  ref?: Ref<EditorHandle>;
}

/** Tab completes after a word, and elsewhere indents. */
function tab(view: EditorView): boolean {
  const { head, empty } = view.state.selection.main;
  return (
    acceptCompletion(view) ||
    (empty && /\S/.test(view.state.sliceDoc(Math.max(0, head - 1), head)) ? startCompletion(view) : indentMore(view))
  );
}

/** The stretch to underline: the word at the fault's column, which counts bytes, or else its line. */
function locate(view: EditorView, { line, column }: Fault) {
  const { from, to, text } = view.state.doc.line(Math.min(Math.max(line, 1), view.state.doc.lines));
  if (!column) return { from: to - text.trimStart().length, to };
  const at = from + new TextDecoder().decode(new TextEncoder().encode(text).slice(0, column - 1)).length;
  return { from: Math.min(at, to), to: view.state.wordAt(at)?.to ?? Math.min(at + 1, to) };
}

const languageSlot = new Compartment();

export function Editor({ ref, ...props }: Props) {
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  const latest = useRef(props);
  useEffect(() => {
    latest.current = props;
  });
  useImperativeHandle(ref, () => ({ focus: () => view.current?.focus() }), []);

  useEffect(() => {
    const { label, value, hint = "" } = latest.current;
    const handled = (act: () => void) => () => {
      act();
      return true;
    };
    const created = new EditorView({
      parent: parent.current ?? undefined,
      doc: value,
      extensions: [
        autocompletion({ icons: false }),
        keymap.of([
          { key: "Shift-Enter", run: handled(() => latest.current.onRun(true)) },
          { key: "Mod-Enter", run: handled(() => latest.current.onRun(false)) },
          { key: "Tab", run: tab, shift: indentLess },
          {
            key: "Escape",
            run: handled(() => (latest.current.onLeave ? latest.current.onLeave() : created.contentDOM.blur())),
          },
          ...closeBracketsKeymap,
          ...defaultKeymap,
          ...historyKeymap,
        ]),
        languageSlot.of([]),
        history(),
        drawSelection(),
        lineNumbers(),
        bracketMatching(),
        closeBrackets(),
        indentOnInput(),
        indentUnit.of("\t"),
        syntaxHighlighting(classHighlighter),
        placeholder(hint),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ "aria-label": label }),
        EditorView.updateListener.of(({ docChanged, selectionSet, state }) => {
          if (docChanged) latest.current.onChange(state.doc.toString());
          if (docChanged || selectionSet) latest.current.onCursor?.(state.sliceDoc(0, state.selection.main.head));
        }),
      ],
    });
    view.current = created;
    return () => created.destroy();
  }, []);

  const { value, language, fault } = props;
  useEffect(() => view.current?.dispatch({ effects: languageSlot.reconfigure(language) }), [language]);
  useEffect(() => {
    const doc = view.current?.state.doc;
    if (doc && doc.toString() !== value)
      view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: value } });
  }, [value]);
  useEffect(() => {
    const editor = view.current;
    editor?.dispatch(
      setDiagnostics(
        editor.state,
        fault ? [{ ...locate(editor, fault), severity: "error", message: fault.message }] : [],
      ),
    );
  }, [fault]);

  return <div className="editor" ref={parent} />;
}
