import { connectWorker, workerThreads } from 'millrace/browser';
import { onTestFinished } from 'vitest';

export const quiet = { onWarning() {} };
export const newName = () => crypto.randomUUID();

export function inWorker(name, options = {}, storageName = undefined) {
  const worker = new Worker(new URL('./suite-worker.ts', import.meta.url), { type: 'module' });
  onTestFinished(() => worker.terminate());
  worker.postMessage({ name, options, storageName });
  return connectWorker(worker);
}

export function threadsFor(name, count = 2) {
  // Vitest lets a Worker import on demand only if it sees the URL inside the call.
  const start = () =>
    new Worker(new URL('./suite-thread.ts', import.meta.url), { type: 'module', name });
  return workerThreads(start, { count });
}
