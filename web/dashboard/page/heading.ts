// The source's name, how far the job has got, and which exports are ready.

import { counted } from '../../../src/base/errors.ts';
import { byId, setText } from '../../common/dom.ts';
import type { Source, Summary } from '../messages.ts';
import { bytesText } from '../text.ts';

export function showSource(
  source: Source,
  format: string | undefined,
  credit: string | undefined,
): void {
  const isFeed = source === 'feed';
  const facts = isFeed
    ? ['Made-up orders, generated in this browser']
    : [format?.toUpperCase(), bytesText(source.size), credit];
  setText('source-name', isFeed ? 'Live demo feed' : source.name);
  setText('source-facts', facts.filter(Boolean).join(' · '));
  byId('progress').hidden = isFeed;
  byId('reading').hidden = isFeed;
}

export function showStarting(): void {
  showState('starting', 'Starting', 0);
  for (const id of ['export-csv', 'export-savepoint']) byId<HTMLButtonElement>(id).disabled = true;
  byId('stop').hidden = true;
}

export function showBroken(): void {
  showState('broken', 'Needs attention', 0);
}

export function showProgress(summary: Summary, source: Source): void {
  const { state, records, late, dead } = summary;
  const isLive = source === 'feed' && state === 'running';
  byId('stop').hidden = !isLive;
  byId<HTMLButtonElement>('export-csv').disabled =
    summary.rowCount === 0 || (state === 'running' && !isLive);
  byId<HTMLButtonElement>('export-savepoint').disabled = state !== 'finished' && !isLive;
  if (state === 'broken') showBroken();
  else if (state === 'finished') {
    showState(state, 'Finished', 1);
    setText(
      'announcer',
      `Finished: ${counted(records, 'record')}, ${late.count} late and ${dead.count} dead.`,
    );
  } else if (source === 'feed') showState(state, 'Live', 0);
  else {
    const share = summary.bytes / source.size;
    showState(state, `Reading, ${Math.floor(100 * share)}%`, share);
  }
}

function showState(state: string, words: string, share: number): void {
  setText('state', words);
  byId('state').dataset.state = state;
  byId<HTMLProgressElement>('progress').value = share;
}
