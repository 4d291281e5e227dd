// Threads that are all in this one. Messages are still cloned, and their buffers moved.

import { threadsOver } from '../../src/threads/crew.ts';
import { serve } from '../../src/threads/serve.ts';

/**
 * `delay` gives what each message waits for. `onMessage` sees each one that is sent to another
 * thread, and that thread dies if it throws.
 */
export function pretendThreads(
  job,
  { count = 2, delay = () => undefined, onMessage = () => {} } = {},
) {
  return threadsOver(count, () => {
    let isClosed = false;
    let die: (cause: unknown) => void;
    const wire = (inspect) => {
      let listener: (message: unknown) => void;
      let last = Promise.resolve();
      const post = (message, transfer) => {
        const clone = structuredClone(message, { transfer });
        last = last.then(delay).then(() => {
          if (isClosed) return;
          try {
            inspect(clone);
          } catch (error) {
            isClosed = true;
            return die(error);
          }
          listener(clone);
        });
      };
      const listen = (given) => {
        listener = given;
      };
      return { post, listen };
    };
    const [out, back] = [wire(onMessage), wire(() => {})];
    serve({ post: back.post, listen: out.listen }, async (options) => job.plan(options));
    return {
      post: out.post,
      listen: back.listen,
      onDeath(listener) {
        die = listener;
      },
      close() {
        isClosed = true;
      },
    };
  });
}

/** Waits for up to `most` turns of the microtask queue, so that a seed plays out the same way twice. */
export function jitter(random, most = 60) {
  return async () => {
    for (let left = Math.floor(random() ** 3 * most); left > 0; left--) await undefined;
  };
}
