import type { ByteFormat } from '../formats/byte-formats.ts';
import type { DurationLike } from '../time/duration.ts';
import type { Threads } from './crew.ts';
import type { RunOptions } from './options.ts';
import type { Page } from './output-log.ts';
import type { DeadLetter } from './record-error.ts';
import type { JobStatus } from './status.ts';

export interface StartOptions extends RunOptions {
  /** How many rows of each output `read` can reach. The default is 10,000. */
  readonly outputRetention?: number;
  /** How long the `id` of a send is remembered. The default is 24 hours. */
  readonly idRetention?: DurationLike;
  /**
   * When rows are published, given storage. With `'log'`, the default, it is once their input is
   * stored, which needs functions that give the same results when a crash has them run again. With
   * `'checkpoint'`, it is once the state behind them is stored.
   */
  readonly commit?: 'log' | 'checkpoint';
  /** Without these, all subtasks share one thread. */
  readonly threads?: Threads;
}

/** Records; or text or bytes, with a `format`. */
export type SendData =
  Iterable<unknown> | ArrayBuffer | Blob | ReadableStream<Uint8Array> | ReadableStream<string>;

export interface SendOptions {
  /** Records need none. */
  readonly format?: ByteFormat | 'columns';
  /** A send that repeats a recent id on the same input is acknowledged and ignored. */
  readonly id?: string;
}

export interface SubscribeOptions {
  /** A cursor to catch up from. Without one, only new rows are pushed. */
  readonly after?: string;
}

export interface ReadOptions {
  /** A cursor to go on from. Without one, reading starts at the oldest row kept. */
  readonly after?: string;
  readonly limit?: number;
}

/**
 * A job that is taking input.
 *
 * @example
 * const running = await startJob(job);
 * running.subscribe('spend', (rows) => console.table(rows));
 * await running.send('orders', [{ user: 'ada', ts: 1000, money: 5 }]);
 * await running.finish();
 */
export interface RunningJob {
  /**
   * Resolves once the data is processed, durable if there is storage, and its results can be read. An
   * input's sends are taken in order. Bytes and columns are not copied, so they must not change until then.
   */
  send(input: string, data: SendData, options?: SendOptions): Promise<void>;
  send<Columns extends { [Name in keyof Columns]: ArrayLike<unknown> }>(
    input: string,
    columns: Columns,
    options: SendOptions & { format: 'columns' },
  ): Promise<void>;

  /** Pushes arrays of rows, and gives the function that unsubscribes. */
  subscribe(
    output: '$dead',
    listener: (rows: DeadLetter[], cursor: string) => void,
    options?: SubscribeOptions,
  ): () => void;
  subscribe<Row = Record<string, unknown>>(
    output: string,
    listener: (rows: Row[], cursor: string) => void,
    options?: SubscribeOptions,
  ): () => void;

  /** The rows there are now. It never waits, and works after `finish` and `close`. */
  read(output: '$dead', options?: ReadOptions): Promise<Page<DeadLetter>>;
  read<Row = Record<string, unknown>>(output: string, options?: ReadOptions): Promise<Page<Row>>;

  /** What a queryable state holds for a key: a value or null, an array, or a `Map`. */
  query<Value = unknown>(stateName: string, key: unknown): Promise<Value>;

  status(): Promise<JobStatus>;

  /**
   * The job's state and remembered ids after the sends made so far, for the option `savepoint` on any
   * host and at any parallelism. The job goes on.
   */
  savepoint(): Promise<Uint8Array<ArrayBuffer>>;

  /**
   * Ends the input, after the sends made so far: every open window fires, and later sends are
   * refused. The job's own sources are read to their end if they have one, and otherwise cancelled.
   */
  finish(): Promise<void>;

  /** Stops without firing open windows, which storage keeps for next time. A stream that is still being sent is cancelled. */
  close(): Promise<void>;
}
