// A relay stays the same while the job behind it moves from tab to tab. Calls that were not answered are
// made again in order, and watches go on from their cursors.
//
// A send to another tab may have been stored though no answer came, so it always has an id. One in this
// thread needs none: it is answered if it was stored, whatever has become of the job since.

import { isIterable } from '../../../src/base/checks.ts';
import { MillraceError } from '../../../src/base/errors.ts';
import { randomId } from '../../../src/base/random-id.ts';
import { Signal } from '../../../src/base/signal.ts';
import { closedInMidStream } from '../../../src/runtime/payload.ts';
import type { SendOptions } from '../../../src/runtime/running-job.ts';
import { OLDEST, type Reachable, type Request, type Start, type Watcher } from '../reachable.ts';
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
  cursor: Start;
  hasBegun: boolean;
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

  watch(output: string, after: Start, watcher: Watcher): () => void {
    if (this.#failure) throw this.#failure.error;
    const watch: Watch = { output, watcher, cursor: after, hasBegun: false };
    this.#watches.add(watch);
    try {
      if (this.#job) this.#place(watch, this.#job);
    } catch (error) {
      this.#remove(watch);
      throw error;
    }
    return () => this.#remove(watch);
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

  /** For a handle that is closing. */
  breakStreams(): void {
    if (this.#job instanceof Client) this.#job.breakStreams();
    this.#waiting = this.#waiting.filter(({ request: [, , data], reject }) => {
      if (!(data instanceof ReadableStream)) return true;
      data.cancel().catch(() => {});
      reject(closedInMidStream());
      return false;
    });
  }

  #resume(watch: Watch, job: Reachable): void {
    try {
      this.#place(watch, job);
    } catch (error) {
      this.#recover(watch, job, error);
    }
  }

  #place(watch: Watch, job: Reachable): void {
    const stop = job.watch(watch.output, watch.cursor, {
      onRows: (rows, cursor) => {
        Object.assign(watch, { cursor, hasBegun: true });
        watch.watcher.onRows(rows, cursor);
        if (rows.length === 0) this.#makeCalls();
      },
      onError: (error) => this.#recover(watch, job, error),
    });
    // Its watcher may have ended it while catching up.
    if (this.#watches.has(watch)) watch.stop = stop;
    else stop();
  }

  /** One that has fallen behind goes on with the rows there are. Any other is at its end. */
  #recover(watch: Watch, job: Reachable, error: unknown): void {
    watch.watcher.onError(error);
    if (watch.hasBegun)
      this.#resume(Object.assign(watch, { cursor: OLDEST, hasBegun: false }), job);
    else this.#remove(watch);
  }

  #remove(watch: Watch): void {
    this.#watches.delete(watch);
    watch.stop?.();
    this.#makeCalls();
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
  return isIterable(data) && 'next' in data;
}

function brokenOff(cause: unknown): MillraceError {
  return new MillraceError(
    'The job moved to another tab, or its page was frozen, while this stream or iterator was being sent, and it ' +
      'cannot be read again. Some of it may stand. Arrays, bytes and Blobs are sent again by themselves.',
    { cause },
  );
}
