// A job may be in this thread, in a Worker or in another tab. This is the little that all three have
// to offer, and the `RunningJob` that is made of it.

import { describe, messageOf } from '../../src/base/errors.ts';
import { checkSubscription, portNamed } from '../../src/runtime/ports.ts';
import type { RunningJob, SubscribeOptions } from '../../src/runtime/running-job.ts';

export type Method = Exclude<keyof RunningJob, 'subscribe' | 'close'>;
export type Request = readonly [Method, ...parameters: unknown[]];

/** In place of a cursor: from the oldest row that is kept. */
export const OLDEST = 0;

/** Undefined for only the rows that are yet to come. */
export type Start = string | typeof OLDEST | undefined;

export interface Watcher {
  /** The first call says where the watch begins, and has no rows. */
  onRows(rows: unknown[], cursor: string): void;
  /** The watch could not begin. */
  onError(error: unknown): void;
}

export interface Reachable {
  readonly outputs: readonly string[];
  call(request: Request): Promise<unknown>;
  /** Gives the function that ends the watch. It throws what it knows at once to be wrong. */
  watch(output: string, after: Start, watcher: Watcher): () => void;
  close(): Promise<void>;
  warn(message: string): void;
}

export function handleOn(job: Reachable): RunningJob {
  const caller =
    (method: Method) =>
    async (...parameters: unknown[]): Promise<never> =>
      job.call([method, ...parameters]) as Promise<never>;

  function subscribe(
    output: string,
    listener: (rows: never[], cursor: string) => unknown,
    options: SubscribeOptions = {},
  ): () => void {
    checkSubscription(listener, options);
    const warnOf = (what: string) => (error: unknown) =>
      job.warn(`A subscriber to output ${describe(output)} ${what}: ${messageOf(error)}`);
    const outputs = new Map(job.outputs.map((name) => [name, name]));
    return job.watch(portNamed('output', output, outputs), options.after, {
      onRows(rows, cursor) {
        if (rows.length > 0)
          (async () => listener(rows as never[], cursor))().catch(warnOf('threw'));
      },
      onError: warnOf('is missing rows'),
    });
  }

  return {
    send: caller('send'),
    subscribe,
    read: caller('read'),
    query: caller('query'),
    status: caller('status'),
    savepoint: caller('savepoint'),
    finish: caller('finish'),
    close: () => job.close(),
  };
}
