// A Worker either surveys a source or runs one job on it.

import { messageOf } from '../../../src/base/errors.ts';
import type { ToPage, ToWorker } from '../messages.ts';
import { surveyOf } from '../survey/survey.ts';
import { feedLines } from './feed.ts';
import { Run } from './run.ts';

const FEED_SAMPLE_MS = 2000;

let run: Run | undefined;

function tell(message: ToPage): void {
  postMessage(message);
}

async function obey(message: ToWorker): Promise<void> {
  if (message.kind === 'survey') {
    const { source, reading } = message;
    const now = Date.now();
    const file =
      source === 'feed' ? new File([feedLines(now - FEED_SAMPLE_MS, now)], 'feed') : source;
    tell({ kind: 'survey', survey: await surveyOf(file, reading) });
  }
  if (message.kind === 'run') {
    run = new Run(message.order, tell);
    await run.complete();
  }
  if (message.kind === 'view') await run?.view(message.metric);
  if (message.kind === 'stop') run?.stop();
  if (message.kind === 'export' && run) tell({ kind: 'csv', blob: run.csv() });
}

addEventListener('message', ({ data }: MessageEvent<ToWorker>) => {
  obey(data).catch((error) => {
    // A send that breaks off adds advice for programmers to its cause.
    const isBrokenOff = messageOf(error).startsWith('The stream broke off');
    tell({ kind: 'failure', message: messageOf(isBrokenOff ? error.cause : error) });
  });
});
