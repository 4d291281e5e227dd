import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker, workerData } from 'node:worker_threads';
import { describe, MillraceError } from '../../base/errors.ts';
import type { Threads } from '../../runtime/crew.ts';
import { checkThreadOptions, threadsOver, type WorkerThreadsOptions } from '../../threads/crew.ts';
import type { Link } from '../../threads/link.ts';

/** What a worker is started with. */
export interface WorkerData {
  /** The URL of the job's module. */
  readonly millraceJob: string;
  /** Present for a job that the command line has bundled: the module's text. */
  readonly bundle?: Uint8Array;
}

/**
 * Threads for the option `threads`. Each imports `module`, whose default export must be the job.
 *
 * @example
 * const threads = workerThreads(new URL('./spend.js', import.meta.url), { count: 4 });
 * const running = await startJob(job, { threads });
 */
export function workerThreads(module: URL | string, options: WorkerThreadsOptions = {}): Threads {
  checkThreadOptions(options);
  if (!(module instanceof URL) && typeof module !== 'string') {
    throw new MillraceError(
      `workerThreads() takes the URL or path of the job's module, not ${describe(module)}.`,
    );
  }
  if (workerData?.millraceJob) {
    throw new MillraceError(
      "workerThreads() was called by the job's own module, which every thread imports. Keep the " +
        'job in a module that only defines it, and start it from another.',
    );
  }
  const isUrl = module instanceof URL || /^(file|data):/.test(module);
  const millraceJob = `${isUrl ? module : pathToFileURL(resolve(module as string))}`;
  return threadsWith(options.count ?? availableParallelism(), { millraceJob });
}

export function threadsWith(count: number, data: WorkerData): Threads {
  return threadsOver(count, () => startWorker(data));
}

function startWorker(data: WorkerData): Link {
  // All of dist/ is in one folder, whichever chunk this ends up in.
  const entry = new URL('./worker.js', import.meta.url);
  // Given as a file, it would be refused by a process that was started with --input-type.
  const worker = new Worker(`import(${JSON.stringify(entry)})`, {
    eval: true,
    workerData: data,
    argv: process.argv.slice(2),
  });
  return {
    post: (message, transfer) => void worker.postMessage(message, transfer),
    listen: (onMessage) => worker.on('message', onMessage),
    onDeath(listener) {
      worker.on('error', listener);
      worker.on('exit', (code) => listener(`It exited with the code ${code}.`));
    },
    setAwaited: (isAwaited) => (isAwaited ? worker.ref() : worker.unref()),
    close: () => void worker.terminate(),
  };
}
