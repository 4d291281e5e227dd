import { createParser } from 'eventsource-parser';
import { messageOf } from '../../src/base/errors.ts';
import { Signal } from '../../src/base/signal.ts';
import { fromTaggedJson } from '../../src/base/tagged-json.ts';
import type { Page } from '../../src/runtime/output-log.ts';
import { CURSOR_HEADER, HEARTBEAT_MS, NOW } from '../http/protocol.ts';
import { Mishap, pause, type Requests } from './requests.ts';

/** How long it may go without progress while someone waits for it. */
const PATIENCE_MS = 10_000;

export interface Subscriber {
  listener(rows: unknown[], cursor: string): unknown;
  /** `news` follows words that name the subscriber. */
  warn(news: string): void;
}

/** Follows an output from one connection to the next, until it is ended or would miss rows. */
export class Subscription {
  readonly #requests: Requests;
  readonly #path: string;
  readonly #subscriber: Subscriber;
  readonly #ending = new AbortController();
  readonly #moved = new Signal();
  #cursor: string;
  #retry = 0;
  /** Present while it cannot connect. It is `Infinity` once it has said so. */
  #warnAt: number | undefined;

  constructor(requests: Requests, path: string, after: string | undefined, subscriber: Subscriber) {
    this.#requests = requests;
    this.#path = path;
    this.#cursor = after ?? NOW;
    this.#subscriber = subscriber;
    this.#follow().catch((error) => {
      subscriber.warn(`has stopped: ${messageOf(error)}`);
      this.end();
    });
  }

  end(): void {
    this.#ending.abort();
    this.#moved.notify();
  }

  /** Resolves once it knows where it begins, so that it will get the rows of later sends. */
  begun(): Promise<void> {
    return this.#until(() => this.#cursor !== NOW, this.#requests.retryForMs);
  }

  /** Resolves once it has had all the rows that there are now, or cannot get them. */
  async caughtUp(): Promise<void> {
    if (this.#ending.signal.aborted) return;
    try {
      const response = await this.#requests.once(`${this.#path}?after=${NOW}`, {
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      const end = Number.parseInt((await response.json()).cursor, 36);
      await this.#until(() => Number.parseInt(this.#cursor, 36) >= end, PATIENCE_MS);
    } catch (error) {
      this.#subscriber.warn(`may not have had the last rows: ${messageOf(error)}`);
    }
  }

  async #until(isMet: () => boolean, patienceMs: number): Promise<void> {
    for (let hasGivenUp = false; !hasGivenUp && !isMet() && !this.#ending.signal.aborted; ) {
      const timeout = setTimeout(() => {
        hasGivenUp = true;
        this.#moved.notify();
      }, patienceMs);
      await this.#moved.wait();
      clearTimeout(timeout);
    }
  }

  async #follow(): Promise<void> {
    const { signal } = this.#ending;
    while (!signal.aborted) {
      const connection = new AbortController();
      const disconnect = (): void => connection.abort();
      signal.addEventListener('abort', disconnect);
      const mishap = await this.#listen(connection).catch((error) =>
        error instanceof Mishap ? error : Promise.reject(error),
      );
      signal.removeEventListener('abort', disconnect);
      if (signal.aborted) return;
      this.#warnAt ??= Date.now() + this.#requests.retryForMs;
      if (mishap && Date.now() >= this.#warnAt) {
        this.#warnAt = Infinity;
        this.#subscriber.warn(`cannot connect, and keeps trying: ${mishap.message}`);
      }
      await pause(this.#retry++, mishap?.askedMs, signal);
    }
  }

  async #listen(connection: AbortController): Promise<undefined> {
    // A connection can die without a word.
    const watchdog = (): ReturnType<typeof setTimeout> =>
      setTimeout(() => connection.abort(), 3 * HEARTBEAT_MS);
    let timeout = watchdog();
    try {
      const call = { headers: { accept: 'text/event-stream' }, signal: connection.signal };
      const { headers, body } = await this.#requests.once(
        `${this.#path}?after=${encodeURIComponent(this.#cursor)}`,
        call,
      );
      this.#warnAt = undefined;
      this.#moveTo(headers.get(CURSOR_HEADER) ?? this.#cursor);
      const parser = createParser({ onEvent: ({ event, data }) => event ?? this.#take(data) });
      const reader = (body as ReadableStream<BufferSource>)
        .pipeThrough(new TextDecoderStream())
        .getReader();
      for (;;) {
        const { value } = await reader.read().catch(() => ({ value: undefined }));
        if (value === undefined) return;
        clearTimeout(timeout);
        timeout = watchdog();
        parser.feed(value);
      }
    } finally {
      clearTimeout(timeout);
    }
  }

  #take(json: string): void {
    if (this.#ending.signal.aborted) return;
    const { rows, cursor } = fromTaggedJson(json) as Page<unknown>;
    const { listener, warn } = this.#subscriber;
    this.#retry = 0;
    this.#moveTo(cursor);
    (async () => listener(rows, cursor))().catch((error) => warn(`threw: ${messageOf(error)}`));
  }

  #moveTo(cursor: string): void {
    this.#cursor = cursor;
    this.#moved.notify();
  }
}
