// The job as code, to read, copy or download.

import { byId, download, element, setText } from '../../common/dom.ts';
import { commandFor, JOB_FILE, jobCode } from '../job/job-code.ts';
import type { Order } from '../messages.ts';

const TOKENS = /('(?:[^'\\]|\\.)*'|\/\/.*|\b(?:import|from|export|default|const|new)\b)/;
const COPIED_MS = 2000;

export function showCode({ plan, format }: Order): void {
  const parts = jobCode(plan)
    .split(TOKENS)
    .map((text, index) => {
      if (index % 2 === 0) return text;
      return element(
        'span',
        text[0] === "'" ? 'string' : text[0] === '/' ? 'comment' : 'keyword',
        text,
      );
    });
  byId('code').replaceChildren(...parts);
  setText('command', commandFor(plan, format));
}

export function offerCode(): void {
  const code = byId('code');
  byId('export-code').addEventListener('click', () =>
    download(JOB_FILE, new Blob([code.textContent])),
  );
  byId('copy').addEventListener('click', async () => {
    let outcome = 'Copied';
    try {
      await navigator.clipboard.writeText(code.textContent);
    } catch {
      // There is no clipboard on a page that is not secure, or without leave.
      getSelection()?.selectAllChildren(code);
      outcome = 'Selected, to copy by hand';
    }
    for (const id of ['copy', 'announcer']) setText(id, outcome);
    setTimeout(setText, COPIED_MS, 'copy', 'Copy code');
  });
}
