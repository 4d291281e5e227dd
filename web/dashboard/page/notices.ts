// What stops the job, and what the user should know about it.

import { counted } from '../../../src/base/errors.ts';
import { byId, element, setChildren } from '../../common/dom.ts';
import { INPUT } from '../job/plan.ts';
import type { Summary } from '../messages.ts';
import type { Problem } from '../survey/schedule.ts';
import { timeText } from '../text.ts';

/** Late and dead records have their own lists, and a numeric column is read as one if it is aggregated. */
const SHOWN_ELSEWHERE =
  /went to the output \$dead|dropped [\d,]+ late record|among the numbers in column/;
/** The engine's advice names its options, which here are settings. */
const NAMES_OPTION = /env\.input\(|withTimestampAssigner\(/;
const WHERE_OPTIONS_ARE = ' Here, those options are under “How the file is read”.';

const notes = new Map<string, 'warning' | 'note'>();

export function clearNotices(): void {
  notes.clear();
  for (const id of ['notes', 'problem']) byId(id).replaceChildren();
}

export function addNote(text: string, tone: 'warning' | 'note' = 'note'): void {
  notes.set(text, tone);
  setChildren(
    byId('notes'),
    [...notes].map(([note, className]) => element('p', `notice ${className}`, note)),
  );
}

export function addWarning(message: string): void {
  if (!SHOWN_ELSEWHERE.test(message)) addNote(forThePage(message), 'warning');
}

/** Their list is far down the page, and the totals lack them. */
export function noteDeadRecords({ state, dead: { count, listed } }: Summary): void {
  if (state === 'running' || count === 0) return;
  const [{ place, reason }] = listed;
  addNote(
    forThePage(`${counted(count, 'record')} could not be used. ${place}: ${reason}`),
    'warning',
  );
}

export function showProblem({ message, choices = [] }: Problem): void {
  const buttons = choices.map(({ format, time }) => {
    const day = new Date(time).toLocaleDateString('en-GB', { dateStyle: 'long', timeZone: 'UTC' });
    const button = element('button', '', `${day} (${format})`);
    button.title = `${timeText(time)} UTC`;
    button.addEventListener('click', () => {
      const input = byId<HTMLInputElement>('date-format');
      input.value = format;
      input.dispatchEvent(new Event('change', { bubbles: true }));
      byId('source-name').focus();
    });
    return button;
  });
  const notice = element('div', 'notice problem', element('p', '', forThePage(message)));
  if (buttons.length > 0) notice.append(element('div', 'actions', ...buttons));
  byId('problem').replaceChildren(notice);
}

function forThePage(message: string): string {
  const text = message.replace(new RegExp(`input "${INPUT}"`, 'i'), (_, at) =>
    at === 0 ? 'The file' : 'the file',
  );
  return NAMES_OPTION.test(text) ? text + WHERE_OPTIONS_ARE : text;
}
