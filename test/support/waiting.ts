import { vi } from 'vitest';

/** Lets promises settle and the job's sources have a turn. No clock moves. */
export async function lull(tasks = 5) {
  for (let task = 0; task < tasks; task++) await new Promise((resolve) => setImmediate(resolve));
}

/** Something for a sink or an async call to wait on, until the test opens it. */
export function gate() {
  const [opened, reached] = [Promise.withResolvers(), Promise.withResolvers()];
  return {
    open: opened.resolve,
    /** Resolves once something is waiting. */
    reached: reached.promise,
    pass() {
      reached.resolve();
      return opened.promise;
    },
  };
}

/** Shows, without waiting, whether a promise has settled. */
export function watched(promise) {
  const watch = { state: 'pending' };
  promise.then(
    () => Object.assign(watch, { state: 'resolved' }),
    () => Object.assign(watch, { state: 'rejected' }),
  );
  return watch;
}

/** A stream that the test feeds by hand. */
export function openStream() {
  const opened = { cancel: vi.fn() };
  opened.stream = new ReadableStream({
    start: (controller) => Object.assign(opened, { controller }),
    cancel: opened.cancel,
  });
  return opened;
}
