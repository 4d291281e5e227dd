// Connects the page's controls to the analysis of whichever source is open.

import { messageOf } from '../../../src/base/errors.ts';
import { byId, setText } from '../../common/dom.ts';
import type { Metric } from '../job/plan.ts';
import type { Source } from '../messages.ts';
import { Analysis } from './analysis.ts';
import { offerCode } from './code-panel.ts';
import { noteChange, resetJobForm } from './job-form.ts';
import { showProblem } from './notices.ts';
import { resetReading, resetTimeStyle } from './reading-form.ts';

const QUAKES = 'earthquakes.ndjson';
const QUAKES_CREDIT = 'Data: U.S. Geological Survey, Earthquake Hazards Program (public domain)';

let analysis: Analysis | undefined;

function open(source: Source, credit?: string): void {
  showWorkspace(true);
  resetReading();
  resetJobForm();
  byId('results').hidden = true;
  analysis = new Analysis(source, credit);
  analysis.survey();
  byId('source-name').focus();
}

function showWorkspace(isShown: boolean): void {
  analysis?.end();
  byId('welcome').hidden = isShown;
  byId('welcome-problem').hidden = true;
  for (const id of ['workspace', 'leave']) byId(id).hidden = !isShown;
}

async function openQuakes(): Promise<void> {
  try {
    const response = await fetch(QUAKES);
    if (!response.ok) throw new Error(`The server answered ${response.status}.`);
    open(new File([await response.blob()], QUAKES), QUAKES_CREDIT);
  } catch (error) {
    byId('welcome-problem').hidden = false;
    setText('welcome-problem', `The sample could not be loaded. ${messageOf(error)}`);
  }
}

function onClick(id: string, listener: () => unknown): void {
  byId(id).addEventListener('click', listener);
}

const picker = byId<HTMLInputElement>('file');
onClick('choose', () => picker.click());
picker.addEventListener('change', () => {
  if (picker.files?.[0]) open(picker.files[0]);
  // So that the same file can be chosen again.
  picker.value = '';
});
onClick('quakes', openQuakes);
onClick('feed', () => open('feed'));
onClick('leave', () => {
  showWorkspace(false);
  byId('choose').focus();
});

addEventListener('dragover', (event) => {
  if (!event.dataTransfer?.types.includes('Files')) return;
  event.preventDefault();
  document.body.classList.add('dragging');
});
addEventListener('dragleave', () => document.body.classList.remove('dragging'));
addEventListener('drop', (event) => {
  document.body.classList.remove('dragging');
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  open(file);
});

byId('settings').addEventListener('submit', (event) => event.preventDefault());
byId('settings').addEventListener('change', ({ target }) => {
  const control = target as HTMLElement;
  if (control.id === 'time') resetTimeStyle();
  const isReading = byId('reading').contains(control);
  if (!isReading) noteChange(control.id);
  if (isReading || control.id === 'time') analysis?.survey();
  else analysis?.run();
});
byId('metrics').addEventListener('change', ({ target }) =>
  analysis?.view((target as HTMLInputElement).value as Metric),
);

onClick('show-settings', () => {
  const button = byId('show-settings');
  button.ariaExpanded = `${button.ariaExpanded !== 'true'}`;
});
onClick('stop', () => {
  analysis?.tell('stop');
  byId('export-csv').focus();
});
onClick('export-csv', () => analysis?.tell('export'));
onClick('export-savepoint', () =>
  analysis?.exportSavepoint().catch((error) => showProblem({ message: messageOf(error) })),
);
offerCode();
