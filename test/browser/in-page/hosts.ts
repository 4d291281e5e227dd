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
  const url = new URL('./suite-thread.ts', import.meta.url);
  return workerThreads(() => new Worker(url, { type: 'module', name }), { count });
}
