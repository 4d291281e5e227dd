import { checkOptions } from '../../../src/base/checks.ts';
import { MillraceError, messageOf } from '../../../src/base/errors.ts';
import { randomId } from '../../../src/base/random-id.ts';
import { warnOnConsole } from '../../../src/base/warn.ts';
import { chunksOf, closedInMidStream, payloadOf } from '../../../src/runtime/payload.ts';
import { closedError } from '../../../src/runtime/ports.ts';
import type { SendOptions } from '../../../src/runtime/running-job.ts';
import { packError, unpackError } from '../../../src/threads/packed-error.ts';
import type { Reachable, Request, Start, Watcher } from '../reachable.ts';
import { type Endpoint, listen, post, type ToClient, type ToServer } from './line.ts';

interface Call {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

interface Upload {
  readonly chunks: AsyncIterator<Uint8Array>;
  readonly areGiven: boolean;
  readonly cancellation: AbortController;
}

/** A job that is served at the other end of a line. */
export class Client implements Reachable {
  readonly id = randomId();
  readonly outputs: readonly string[];
  readonly warn = warnOnConsole;
  readonly #endpoint: Endpoint;
  readonly #server: string;
  readonly #connection = new AbortController();
  readonly #calls = new Map<number, Call>();
  readonly #answers = new Set<Promise<unknown>>();
  readonly #watchers = new Map<number, Watcher>();
  readonly #uploads = new Map<number, Upload>();
  #lastNumber = 0;
  #isClosing = false;

  constructor(endpoint: Endpoint, server: string, outputs: readonly string[]) {
    this.outputs = outputs;
    this.#endpoint = endpoint;
    this.#server = server;
    listen<ToClient>(endpoint, this.id, this.#connection.signal, (message) => this.#hear(message));
  }

  async call(request: Request): Promise<unknown> {
    if (this.#isClosing) throw closedError();
    const number = ++this.#lastNumber;
    const answer = new Promise((resolve, reject) => {
      this.#calls.set(number, { resolve, reject });
      if (request[0] === 'send') this.#send(number, request);
      else this.#post(['call', number, request]);
    });
    this.#answers.add(answer);
    try {
      return await answer;
    } finally {
      this.#answers.delete(answer);
      this.#calls.delete(number);
      this.#uploads.get(number)?.cancellation.abort();
      this.#uploads.delete(number);
    }
  }

  watch(output: string, after: Start, watcher: Watcher): () => void {
    if (this.#isClosing) throw closedError();
    const number = ++this.#lastNumber;
    this.#post(['watch', number, output, after]);
    this.#watchers.set(number, watcher);
    return () => {
      if (this.#watchers.delete(number)) this.#post(['unwatch', number]);
    };
  }

  /** Disconnects once the calls made so far have been answered. */
  async close(): Promise<void> {
    this.#isClosing = true;
    this.breakStreams();
    await Promise.allSettled(this.#answers);
    this.drop();
  }

  breakStreams(): void {
    for (const { cancellation } of this.#uploads.values()) cancellation.abort(closedInMidStream());
  }

  /** Disconnects at once. Calls that are unanswered fail, whatever has come of them. */
  drop(): void {
    if (this.#connection.signal.aborted) return;
    this.#isClosing = true;
    this.#post(['leave']);
    this.#connection.abort();
    this.#watchers.clear();
    for (const { reject } of this.#calls.values()) reject(closedError());
  }

  #send(number: number, [, input, data, options = {}]: Request): void {
    checkOptions('send()', options, ['format', 'id']);
    const call = (sent: unknown, transfer?: Transferable[]): void =>
      this.#post(['call', number, ['send', input, sent, options]], transfer);
    const payload = payloadOf(data, (options as SendOptions).format, Infinity);
    if (payload.kind === 'records') {
      call([...payload.records]);
    } else if (payload.kind === 'bytes') {
      const bytes = movable(payload.bytes, true);
      call(bytes, [bytes.buffer]);
    } else if (payload.kind !== 'stream' || payload.isFinite) {
      call(data);
    } else {
      const cancellation = new AbortController();
      const { each, areGiven } = chunksOf(payload.stream, cancellation.signal);
      // Until its first chunk is asked for, nothing else would let go of it.
      cancellation.signal.onabort = () => payload.stream.cancel().catch(() => {});
      this.#uploads.set(number, { chunks: each[Symbol.asyncIterator](), areGiven, cancellation });
      this.#post(['stream', number, input, options]);
    }
  }

  #hear(message: ToClient): void {
    const [kind, number] = message;
    if (kind === 'result') this.#calls.get(number)?.resolve(message[2]);
    else if (kind === 'rows') this.#watchers.get(number)?.onRows(message[2], message[3]);
    else if (kind === 'pull') this.#upload(number);
    else {
      const error = unpackError(message[2]);
      this.#calls.get(number)?.reject(error);
      this.#watchers.get(number)?.onError(error);
    }
  }

  async #upload(number: number): Promise<void> {
    const upload = this.#uploads.get(number);
    if (!upload) return;
    try {
      const { value } = await upload.chunks.next();
      const bytes = value && movable(value, upload.areGiven);
      this.#post(['chunk', number, bytes], bytes && [bytes.buffer]);
    } catch (error) {
      this.#post(['break', number, packError(error)]);
    }
  }

  #post(message: ToServer, transfer?: Transferable[]): void {
    if (this.#connection.signal.aborted) return;
    try {
      post(this.#endpoint, [this.id, this.#server, message], transfer);
    } catch (cause) {
      throw new MillraceError(
        `The job is in another thread or tab, and this cannot be copied there (${messageOf(cause)}). Give it plain data.`,
        { cause },
      );
    }
  }
}

/** Part of a buffer is copied, because the rest is not ours to take. */
function movable(bytes: Uint8Array, isGiven: boolean): Uint8Array<ArrayBuffer> {
  const { buffer, length } = bytes;
  const isWhole = buffer instanceof ArrayBuffer && length > 0 && length === buffer.byteLength;
  return isGiven && isWhole ? new Uint8Array(buffer) : new Uint8Array(bytes);
}
