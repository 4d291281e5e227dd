import { checkCount, checkOptions } from '../../src/base/checks.ts';
import { describe, MillraceError } from '../../src/base/errors.ts';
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
import { bodyOf } from './body.ts';
import type { Requests } from './requests.ts';
import { Subscription } from './subscription.ts';

export class RemoteJob implements RunningJob {
  readonly #requests: Requests;
  readonly #warn: (message: string) => void;
  /** Sends, savepoints and `finish` go one at a time, so that no retry can change their order. */
  readonly #turns = new Turns();
  #lastCall: Promise<void> | undefined;
  readonly #closing = new AbortController();
  readonly #subscriptions = new Set<Subscription>();
  /** Whether subscribers may not yet have the rows that this handle has caused. */
  #hasSent = false;

  constructor(requests: Requests, warn: (message: string) => void) {
    this.#requests = requests;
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
      this.#hasSent = true;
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
    const subscription = new Subscription(
      this.#requests,
      pathOf('outputs', output),
      options.after,
      {
        listener: (rows, cursor) => listener(rows as Row[], cursor),
        warn: (news) => this.#warn(`A subscriber to output ${describe(output)} ${news}`),
      },
    );
    this.#subscriptions.add(subscription);
    this.#turns.take(() => subscription.begun());
    return () => {
      subscription.end();
      this.#subscriptions.delete(subscription);
    };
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
    await this.#catchUp();
  }

  /** Disconnects, once the sends made so far have been answered and their rows heard. The job goes on. */
  async close(): Promise<void> {
    this.#closing.abort(closedInMidStream());
    await this.#lastCall;
    if (this.#hasSent) await this.#catchUp();
    for (const subscription of this.#subscriptions) subscription.end();
  }

  async #catchUp(): Promise<void> {
    this.#hasSent = false;
    await Promise.all(Array.from(this.#subscriptions, (subscription) => subscription.caughtUp()));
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
    const call = this.#turns.take(async () => {
      result = await work();
    });
    this.#lastCall = call?.catch(() => {});
    await call;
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
