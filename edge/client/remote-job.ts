import { checkCount, checkOptions } from '../../src/base/checks.ts';
import { describe, MillraceError, messageOf } from '../../src/base/errors.ts';
import { randomId } from '../../src/base/random-id.ts';
import { fromTaggedJson, toTaggedJson } from '../../src/base/tagged-json.ts';
import { Turns } from '../../src/base/turns.ts';
import type { Page } from '../../src/runtime/output-log.ts';
import { closedInMidStream } from '../../src/runtime/payload.ts';
import { checkSend, checkSubscription, closedError } from '../../src/runtime/ports.ts';
import { BRIEF_ID } from '../../src/runtime/recent-ids.ts';
import type {
  ReadOptions,
  RunningJob,
  SendOptions,
  SubscribeOptions,
} from '../../src/runtime/running-job.ts';
import type { JobStatus } from '../../src/runtime/status.ts';
import { NOW } from '../http/protocol.ts';
import { bodyOf } from './body.ts';
import { follow } from './follow.ts';
import type { Requests } from './requests.ts';

export class RemoteJob implements RunningJob {
  readonly #requests: Requests;
  readonly #retryForMs: number;
  readonly #warn: (message: string) => void;
  /** Sends, savepoints and `finish` go one at a time, so that no retry can change their order. */
  readonly #turns = new Turns();
  readonly #closing = new AbortController();
  readonly #subscriptions = new Set<() => void>();

  constructor(requests: Requests, retryForMs: number, warn: (message: string) => void) {
    this.#requests = requests;
    this.#retryForMs = retryForMs;
    this.#warn = warn;
  }

  async send(input: string, data: unknown, options: SendOptions = {}): Promise<void> {
    checkSend(options);
    const { type, read } = bodyOf(data, options.format);
    const headers = {
      'content-type': type,
      'idempotency-key': asHeader(options.id ?? BRIEF_ID + randomId()),
    };
    await this.#inTurn(async () => {
      const body = await read(this.#closing.signal);
      return this.#requests.make(pathOf('inputs', input), { method: 'POST', headers, body });
    });
  }

  subscribe<Row>(
    output: string,
    listener: (rows: Row[], cursor: string) => unknown,
    options: SubscribeOptions = {},
  ): () => void {
    checkSubscription(listener, options);
    if (this.#closing.signal.aborted) throw closedError();
    const warnOf = (what: string) => (error: unknown) =>
      this.#warn(`A subscriber to output ${describe(output)} ${what}: ${messageOf(error)}`);
    const ending = new AbortController();
    const unsubscribe = (): void => {
      ending.abort();
      this.#subscriptions.delete(unsubscribe);
    };
    this.#subscriptions.add(unsubscribe);
    const connected = new Promise<void>((resolve) => {
      const timeout = setTimeout(resolve, this.#retryForMs);
      const onConnected = (): void => resolve(clearTimeout(timeout));
      const onPage = ({ rows, cursor }: Page<unknown>): void =>
        void (async () => listener(rows as Row[], cursor))().catch(warnOf('threw'));
      follow(this.#requests, pathOf('outputs', output), options.after ?? NOW, {
        signal: ending.signal,
        onConnected,
        onPage,
      })
        .catch(warnOf('has stopped'))
        .finally(() => {
          unsubscribe();
          onConnected();
        });
    });
    // It must get the rows of the sends that come after it.
    if (options.after === undefined) this.#turns.take(() => connected);
    return unsubscribe;
  }

  async read<Row>(output: string, options: ReadOptions = {}): Promise<Page<Row>> {
    checkOptions('read()', options, ['after', 'limit']);
    checkCount('The option limit', options.limit, 0);
    const { after, limit = Infinity } = options;
    const query = new URLSearchParams();
    if (after !== undefined) query.set('after', after);
    if (limit < Number.MAX_SAFE_INTEGER) query.set('limit', `${limit}`);
    return this.#get(`${pathOf('outputs', output)}?${query}`);
  }

  async query<Value>(stateName: string, key: unknown): Promise<Value> {
    return this.#get(pathOf('state', stateName, toTaggedJson(key)));
  }

  status(): Promise<JobStatus> {
    return this.#get('status');
  }

  savepoint(): Promise<Uint8Array<ArrayBuffer>> {
    return this.#inTurn(() => this.#requests.make('savepoint'));
  }

  async finish(): Promise<void> {
    await this.#inTurn(() => this.#requests.make('finish', { method: 'POST' }));
  }

  /** Disconnects, once the sends made so far have been answered. The job goes on. */
  async close(): Promise<void> {
    this.#closing.abort(closedInMidStream());
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    await this.#turns.take(() => undefined);
  }

  async #get<Result>(path: string): Promise<Result> {
    if (this.#closing.signal.aborted) throw closedError();
    const text = new TextDecoder().decode(await this.#requests.make(path));
    try {
      return fromTaggedJson(text) as Result;
    } catch {
      throw new MillraceError(
        `The answer is not a job's: it begins ${describe(text)}. Check the URL.`,
      );
    }
  }

  async #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#closing.signal.aborted) throw closedError();
    let result!: Result;
    await this.#turns.take(async () => {
      result = await work();
    });
    return result;
  }
}

function pathOf(route: string, ...names: string[]): string {
  return [route, ...names.map(encodeURIComponent)].join('/');
}

/** What a header cannot hold goes as a JSON string. */
function asHeader(id: string): string {
  if (/^[!#-~]+$/.test(id)) return id;
  return JSON.stringify(id).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
