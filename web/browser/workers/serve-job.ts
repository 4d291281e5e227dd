import { Job } from '../../../src/api/job.ts';
import { checkInstance } from '../../../src/base/checks.ts';
import { MillraceError } from '../../../src/base/errors.ts';
import { Signal } from '../../../src/base/signal.ts';
import { checkStartOptions } from '../../../src/runtime/local-job.ts';
import type { RunningJob, StartOptions } from '../../../src/runtime/running-job.ts';
import { OwnJob } from '../own-job.ts';
import { enterPhase } from '../page-life.ts';
import { handleOn, type Reachable } from '../reachable.ts';
import { ALL, listen, type ToAll } from '../remote/line.ts';
import { serve } from '../remote/server.ts';
import { IndexedDbStorage } from '../storage/indexed-db-storage.ts';
import { ownScope } from './worker-error.ts';

let isServing = false;

/**
 * In a Worker, starts a job for the page to reach with `connectWorker`, and gives it to the Worker
 * too. Its own sources start once the page has connected, or the Worker calls it.
 *
 * @example
 * serveJob(job, { storage: indexedDbStorage('spend') });
 */
export function serveJob(job: Job, options: StartOptions = {}): Promise<RunningJob> {
  const endpoint = ownScope('serveJob()');
  if (isServing)
    throw new MillraceError('A Worker serves one job. Start another Worker for this one.');
  isServing = true;
  const { signal } = new AbortController();
  const cue = new Signal();
  listen<ToAll>(endpoint, ALL, signal, (message) => {
    if (message[0] === 'phase') enterPhase(message[1]);
    if (message[0] === 'cue') cue.notify();
  });
  const opening = open(job, options, cue.wait());
  serve({ endpoint, opening, signal });
  const running = opening.then(handleOn);
  // The page is told if it cannot start.
  running.catch(() => {});
  return running;
}

async function open(job: Job, options: StartOptions, cue: Promise<void>): Promise<Reachable> {
  checkInstance('serveJob()', job, Job, 'what defineJob() gives');
  checkStartOptions('serveJob()', options);
  const { storage } = options;
  return storage instanceof IndexedDbStorage
    ? storage.join(job, options, cue)
    : new OwnJob(job, options).open(cue);
}
