import { Job } from '../../../src/api/job.ts';
import { checkFunction, checkInstance } from '../../../src/base/checks.ts';
import type { Threads } from '../../../src/runtime/crew.ts';
import {
  checkThreadOptions,
  threadsOver,
  type WorkerThreadsOptions,
} from '../../../src/threads/crew.ts';
import type { Link } from '../../../src/threads/link.ts';
import { serve } from '../../../src/threads/serve.ts';
import { ownScope, workerError } from './worker-error.ts';

/** Messages that reach a Worker before it listens are lost, as when its module awaits something. */
const LISTENING = 'millrace: listening';

/**
 * Threads for the option `threads`. Each is a Worker whose script calls `serveThread` with the same job.
 *
 * @example
 * const threads = workerThreads(
 *   () => new Worker(new URL('./thread.ts', import.meta.url), { type: 'module' }),
 * );
 */
export function workerThreads(create: () => Worker, options: WorkerThreadsOptions = {}): Threads {
  checkFunction('The first argument of workerThreads()', create);
  checkThreadOptions(options);
  return threadsOver(options.count ?? navigator.hardwareConcurrency, () => linkTo(create()));
}

/** In a Worker that `workerThreads` has started, does that thread's share of a job. */
export function serveThread(job: Job): void {
  checkInstance('serveThread()', job, Job, 'what defineJob() gives');
  const scope = ownScope('serveThread()');
  serve(
    {
      post: (message, transfer) => void scope.postMessage(message, transfer),
      listen: (onMessage) => scope.addEventListener('message', ({ data }) => onMessage(data)),
    },
    async (options) => job.plan(options),
  );
  scope.postMessage(LISTENING);
}

function linkTo(worker: Worker): Link {
  let early: [unknown, ArrayBuffer[]][] | undefined = [];
  return {
    post(message, transfer) {
      if (early) early.push(structuredClone([message, transfer], { transfer }));
      else worker.postMessage(message, transfer);
      return undefined;
    },
    listen(onMessage) {
      worker.addEventListener('message', ({ data }) => {
        if (!early) return onMessage(data);
        if (data !== LISTENING) return;
        for (const [message, transfer] of early) worker.postMessage(message, transfer);
        early = undefined;
      });
    },
    onDeath: (listener) =>
      worker.addEventListener('error', (event) => listener(workerError(event))),
    close: () => worker.terminate(),
  };
}
