import { describe, MillraceError } from '../../../src/base/errors.ts';
import { hasMethod } from '../../../src/base/functions.ts';
import { warnOnConsole } from '../../../src/base/warn.ts';
import type { RunningJob } from '../../../src/runtime/running-job.ts';
import { unpackError } from '../../../src/threads/packed-error.ts';
import { currentPhase, watchPhase } from '../page-life.ts';
import { handleOn } from '../reachable.ts';
import { Client } from '../remote/client.ts';
import { ALL, listen, post, type ToAll } from '../remote/line.ts';
import { workerError } from './worker-error.ts';

const PATIENCE_MS = 10_000;
const informed = new WeakSet<Worker>();

/**
 * The job that a Worker serves with `serveJob`. Bytes that are sent to it are moved there, and are
 * then empty here. `close` only disconnects.
 *
 * @example
 * const worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
 * const running = await connectWorker(worker);
 */
export async function connectWorker(worker: Worker): Promise<RunningJob> {
  if (!hasMethod(worker, 'postMessage')) {
    throw new MillraceError(`connectWorker() takes a Worker, not ${describe(worker)}.`);
  }
  keepInformed(worker);
  const waiting = new AbortController();
  const reminder = setTimeout(
    warnOnConsole,
    PATIENCE_MS,
    'connectWorker() is still waiting. Does the Worker call serveJob()?',
  );
  try {
    const client = await new Promise<Client>((resolve, reject) => {
      const { signal } = waiting;
      worker.addEventListener('error', (event) => reject(workerError(event)), { signal });
      listen<ToAll>(worker, ALL, signal, (message) => {
        if (message[0] !== 'here') return;
        const { server, outputs, failure } = message[1];
        clearTimeout(reminder);
        if (failure) reject(unpackError(failure));
        else if (outputs) resolve(new Client(worker, server, outputs));
      });
      tell(worker, ['seek']);
    });
    tell(worker, ['phase', currentPhase()]);
    setTimeout(tell, 0, worker, ['cue']);
    return handleOn(client);
  } finally {
    clearTimeout(reminder);
    waiting.abort();
  }
}

function tell(worker: Worker, message: ToAll): void {
  post(worker, [ALL, ALL, message]);
}

/** Its job goes on after the page has disconnected, so this lasts as long as the Worker does. */
function keepInformed(worker: Worker): void {
  if (informed.has(worker)) return;
  informed.add(worker);
  const reference = new WeakRef(worker);
  const unwatch = watchPhase((phase) => {
    const alive = reference.deref();
    if (alive) tell(alive, ['phase', phase]);
    else unwatch();
  });
}
