import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
} from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap, indentWithTab } from '@codemirror/commands';
import { localCompletionSource, typescriptLanguage } from '@codemirror/lang-javascript';
import {
  bracketMatching,
  ensureSyntaxTree,
  indentOnInput,
  syntaxHighlighting,
} from '@codemirror/language';
import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import { Compartment, EditorState, type Extension } from '@codemirror/state';
import { EditorView, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import { byId } from '../../../common/dom.ts';
import type { Problem } from '../../film.ts';
import { words } from '../words/index.ts';
import type { Api } from './api.ts';
import { completeApi } from './completion.ts';

export class Editor {
  readonly #view = new EditorView({ parent: byId('editor') });
  readonly #label = new Compartment();
  readonly #extensions: Extension;

  constructor(api: Api, fieldNames: () => readonly string[], onChange: (code: string) => void) {
    this.#extensions = [
      typescriptLanguage,
      syntaxHighlighting(classHighlighter),
      lineNumbers(),
      history(),
      indentOnInput(),
      bracketMatching(),
      closeBrackets(),
      autocompletion({
        override: [completeApi(api, fieldNames), localCompletionSource],
        icons: false,
        // The arrow keys bring in the rest. A list that never has the focus should not scroll.
        maxRenderedOptions: 7,
      }),
      keymap.of([
        { key: 'Tab', run: acceptCompletion },
        ...closeBracketsKeymap,
        ...defaultKeymap,
        ...historyKeymap,
        indentWithTab,
      ]),
      EditorView.updateListener.of(
        ({ docChanged, state }) => docChanged && onChange(state.doc.toString()),
      ),
    ];
  }

  /** With a history of its own. */
  open(doc: string): void {
    this.#view.setState(
      EditorState.create({ doc, extensions: [this.#extensions, this.#label.of(label())] }),
    );
  }

  replace(insert: string): void {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert } });
  }

  translate(): void {
    this.#view.dispatch({ effects: this.#label.reconfigure(label()) });
  }

  /** Sucrase blames the start of an arrow function for a mistake within it. The editor's parser is more exact. */
  pinpoint(problem: Problem): Problem {
    const { state } = this.#view;
    const cursor = ensureSyntaxTree(state, state.doc.length)?.cursor();
    if (!problem.message.startsWith('SyntaxError: Unexpected') || !cursor) return problem;
    while (!cursor.type.isError && cursor.next());
    const { number: line } = state.doc.lineAt(cursor.from);
    const isLater = cursor.type.isError && line > (problem.line ?? 0);
    return isLater ? { message: 'SyntaxError: Unexpected token', line } : problem;
  }

  mark(problem: Problem | undefined): void {
    const { state } = this.#view;
    const diagnostics: Diagnostic[] = [];
    if (problem?.line) {
      const { from, to, text } = state.doc.line(
        Math.max(1, Math.min(problem.line, state.doc.lines)),
      );
      const indent = text.length - text.trimStart().length;
      diagnostics.push({ from: from + indent, to, severity: 'error', message: problem.message });
    }
    this.#view.dispatch(setDiagnostics(state, diagnostics));
  }
}

function label(): Extension {
  return EditorView.contentAttributes.of({ 'aria-label': words().editor, tabindex: '0' });
}
