import { describe, isPlainObject, JobError, MillraceError } from '../base/errors.ts';
import type { Parcel } from '../formats/parcel.ts';
import { chunksOf } from '../runtime/payload.ts';
import { checkedAddress, reasonOf } from './address.ts';
import { ConnectionError, type Reconnection } from './reconnection.ts';

const NO_CONTENT = 204;
const REQUEST_TIMEOUT = 408;
const TOO_MANY_REQUESTS = 429;

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly chunks: AsyncGenerator<Uint8Array>;
}

export interface Following {
  readonly reconnection: Reconnection;
  readonly signal: AbortSignal;
  /** Changes the headers of each request. */
  prepare?(headers: Headers): void;
  read(answer: Answer): AsyncIterable<Parcel>;
}

/** A request that can be made any number of times. */
export class Endpoint {
  readonly url: URL;
  readonly label: string;
  readonly #request: RequestInit;

  constructor(where: string, given: string | URL, request: RequestInit = {}) {
    const { url, label } = checkedAddress(where, given, ['https:', 'http:', 'blob:', 'data:']);
    if (url.username || url.password) {
      throw new MillraceError(
        `${where} cannot fetch a URL that has a user name or password. Put an Authorization header in the option request.`,
      );
    }
    checkRequest(`The option request of ${where}`, url, request);
    this.url = url;
    this.label = label;
    this.#request = request;
  }

  /** Makes the request, and gives what `read` makes of a good answer. The request ends when that does. */
  async *request(
    signal: AbortSignal,
    read: Following['read'],
    prepare?: Following['prepare'],
  ): AsyncGenerator<Parcel> {
    const headers = new Headers(this.#request.headers);
    prepare?.(headers);
    signal.throwIfAborted();
    const own = new AbortController();
    const abort = (): void => own.abort();
    signal.addEventListener('abort', abort);
    try {
      const response = await fetch(this.url.href, {
        ...this.#request,
        headers,
        signal: own.signal,
      }).catch((error: unknown) => {
        throw new ConnectionError(
          `Cannot reach ${this.label} (${reasonOf(error)}). Check the address, and in a browser ` +
            "that the server allows this page's origin.",
        );
      });
      const { ok, status, body } = response;
      if (!ok) throw this.#statusError(status);
      yield* read({ status, headers: response.headers, chunks: this.#chunksOf(body, own.signal) });
    } finally {
      signal.removeEventListener('abort', abort);
      abort();
    }
  }

  /** Makes one request after another, until the server answers 204 or no retries are left. */
  async *follow({ reconnection, signal, prepare, read }: Following): AsyncGenerator<Parcel> {
    let isOver = false;
    async function* readOne(answer: Answer): AsyncGenerator<Parcel> {
      isOver = answer.status === NO_CONTENT;
      if (isOver) return;
      reconnection.noteOpen();
      for await (const parcel of read(answer)) {
        reconnection.noteRecord();
        yield parcel;
      }
    }
    for (;;) {
      try {
        yield* this.request(signal, readOne, prepare);
        if (isOver || !(await reconnection.afterClose())) return;
      } catch (error) {
        await reconnection.afterFailure(error);
      }
    }
  }

  async *#chunksOf(body: Response['body'], signal: AbortSignal): AsyncGenerator<Uint8Array> {
    try {
      if (body) yield* chunksOf(body, signal).each;
    } catch (error) {
      throw new ConnectionError(
        `The answer from ${this.label} broke off (${reasonOf(error)}). Check the server and the network.`,
      );
    }
  }

  #statusError(status: number): JobError {
    const answered = `${this.label} answered with the status ${status}.`;
    return status >= 500 || status === REQUEST_TIMEOUT || status === TOO_MANY_REQUESTS
      ? new ConnectionError(`${answered} The server may be down or busy.`)
      : new JobError(`${answered} Check the URL, and any credentials in the option request.`);
  }
}

function checkRequest(what: string, url: URL, request: RequestInit): void {
  if (!isPlainObject(request as unknown)) {
    const shown = typeof request === 'string' ? 'text' : describe(request);
    throw new MillraceError(`${what} must be an object such as { headers }, not ${shown}.`);
  }
  if (request.signal) {
    throw new MillraceError(`${what} cannot have a signal. To stop the request, close the job.`);
  }
  if (request.body instanceof ReadableStream) {
    throw new MillraceError(
      `${what} has a stream for its body, which could not be sent again. Give text, bytes or a Blob.`,
    );
  }
  try {
    new Request(url.href, request);
  } catch {
    // The platform's message would quote the header that it objects to.
    throw new MillraceError(
      `${what} is not one that fetch() takes. Look for a line break in a header, a body without ` +
        "method: 'POST', or a misspelt value.",
    );
  }
}
