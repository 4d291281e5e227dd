// A relay stays the same while the job behind it moves from tab to tab. Calls that were not answered are
// made again in order, and watches go on from their cursors.
//
// A send to another tab may have been stored though no answer came, so it always has an id. One in this
// thread needs none: it is answered if it was stored, whatever has become of the job since.

import { isIterable } from '../../../src/base/checks.ts';
import { MillraceError } from '../../../src/base/errors.ts';
import { Signal } from '../../../src/base/signal.ts';
import type { SendOptions } from '../../../src/runtime/running-job.ts';
import { randomId } from '../random-id.ts';
import type { Reachable, Request, Watcher } from '../reachable.ts';
import { Client } from '../remote/client.ts';

interface Call {
  readonly order: number;
  request: Request;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

interface Watch {
  readonly output: string;
  readonly watcher: Watcher;
  /** Unknown until the job has said where the watch begins. */
  cursor: string | undefined;
  stop?(): void;
}

export class Relay {
  /** Notified when a call is over, and when there is a new job. */
  readonly changed = new Signal();
  #job: Reachable | undefined;
  /** The job to use once the calls to the last are over. */
  #next: Reachable | undefined;
  #failure: { readonly error: unknown } | undefined;
  #callCount = 0;
  #waiting: Call[] = [];
  readonly #underWay = new Set<Promise<void>>();
  readonly #watches = new Set<Watch>();

  get isLocal(): boolean {
    return this.#job !== undefined && !(this.#job instanceof Client);
  }

  get isBusy(): boolean {
    return this.#waiting.length + this.#underWay.size > 0;
  }

  call(request: Request): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#failure) throw this.#failure.error;
      const [method, input, data, options] = request;
      // Its caller may use an array again at once.
      const own: Request =
        method === 'send' && Array.isArray(data) ? [method, input, data.slice(), options] : request;
      this.#waiting.push({ order: this.#callCount++, request: own, resolve, reject });
      this.#makeCalls();
    });
  }

  watch(output: string, after: string | undefined, watcher: Watcher): () => void {
    if (this.#failure) throw this.#failure.error;
    const watch: Watch = { output, watcher, cursor: after };
    if (this.#job) this.#place(watch, this.#job, (error) => watcher.onError(error));
    this.#watches.add(watch);
    return () => {
      this.#watches.delete(watch);
      watch.stop?.();
      this.#makeCalls();
    };
  }

  async attach(job: Reachable): Promise<void> {
    this.detach();
    this.#next = job;
    await Promise.all(this.#underWay);
    if (this.#next !== job) return;
    this.#waiting.sort((a, b) => a.order - b.order);
    // A watcher that catches up may make calls and watches of its own.
    for (const watch of this.#watches) this.#resume(watch, job);
    if (this.#next !== job) return;
    this.#job = job;
    this.#makeCalls();
    this.changed.notify();
  }

  /** From now on, a call that fails is taken to have failed because the job has gone. */
  detach(): void {
    this.#job = this.#next = undefined;
    for (const { stop } of this.#watches) stop?.();
  }

  /** There will be no other job. */
  async fail(error: unknown): Promise<void> {
    this.detach();
    this.#failure = { error };
    await Promise.all(this.#underWay);
    for (const { reject } of this.#waiting.splice(0)) reject(error);
    this.changed.notify();
  }

  /** If its cursor is of no more use, it says so and goes on with the rows that come. */
  #resume(watch: Watch, job: Reachable): void {
    const startAfresh = (error: unknown): void => {
      watch.watcher.onError(error);
      watch.cursor = undefined;
      this.#place(watch, job, (again) => watch.watcher.onError(again));
    };
    try {
      this.#place(watch, job, startAfresh);
    } catch (error) {
      startAfresh(error);
    }
  }

  #place(watch: Watch, job: Reachable, onError: Watcher['onError']): void {
    const onRows: Watcher['onRows'] = (rows, cursor) => {
      watch.cursor = cursor;
      watch.watcher.onRows(rows, cursor);
      if (rows.length === 0) this.#makeCalls();
    };
    watch.stop = job.watch(watch.output, watch.cursor, { onRows, onError });
  }

  #makeCalls(): void {
    // Were the job to move, a watch without a cursor would miss the rows that these calls cause.
    for (const { cursor } of this.#watches) if (cursor === undefined) return;
    while (this.#job && this.#waiting.length > 0) {
      const made = this.#make(this.#waiting.shift() as Call, this.#job).then(() => {
        this.#underWay.delete(made);
        this.changed.notify();
      });
      this.#underWay.add(made);
    }
  }

  async #make(call: Call, job: Reachable): Promise<void> {
    try {
      if (job instanceof Client) call.request = repeatable(call.request);
      call.resolve(await job.call(call.request));
    } catch (error) {
      if (job === this.#job) call.reject(error);
      else if (isUsedUp(call.request)) call.reject(brokenOff(error));
      else this.#waiting.push(call);
    }
  }
}

function repeatable(request: Request): Request {
  const [method, input, data, given = {}] = request;
  const options = given as SendOptions;
  // With an id, a stream would have the job to itself until it ended.
  if (method !== 'send' || data instanceof ReadableStream) return request;
  const kept = isIterator(data) ? [...data] : data;
  return [method, input, kept, { ...options, id: options?.id ?? randomId() }];
}

function isUsedUp([method, , data]: Request): boolean {
  return method === 'send' && (data instanceof ReadableStream || isIterator(data));
}

function isIterator(data: unknown): data is Iterable<unknown> {
  return isIterable(data) && !Array.isArray(data) && !ArrayBuffer.isView(data);
}

function brokenOff(cause: unknown): MillraceError {
  return new MillraceError(
    'The job moved to another tab while this stream or iterator was being sent, and it cannot be read ' +
      'again. Some of it may stand. Arrays, bytes and Blobs are sent again by themselves.',
    { cause },
  );
}
