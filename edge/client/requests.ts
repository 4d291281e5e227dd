import { MillraceError, messageOf } from '../../src/base/errors.ts';
import { RecordError } from '../../src/runtime/record-error.ts';
import { MINUTE_MS } from '../../src/time/duration.ts';
import { HttpError } from '../http/http-error.ts';

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
/** With the longest `retryFor`, all tries are over before the server forgets a brief id. */
const ANSWER_MS = 2 * MINUTE_MS;

export interface Call {
  readonly method?: 'POST';
  readonly headers?: Record<string, string>;
  readonly body?: BodyInit;
  readonly signal?: AbortSignal;
}

/** A failure that another try may not have. */
export class Mishap extends MillraceError {
  /** How long the server has asked to be left alone. */
  readonly askedMs: number;

  constructor(message: string, cause?: unknown, askedMs = 0) {
    super(message, { cause });
    this.askedMs = askedMs;
  }
}

/** Makes requests to one job, and repeats them until they are answered. */
export class Requests {
  readonly #base: URL;
  readonly #headers: Record<string, string>;
  readonly retryForMs: number;

  constructor(base: URL, token: string | undefined, retryForMs: number) {
    this.#base = base;
    this.#headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
    this.retryForMs = retryForMs;
  }

  /** Gives the body of the answer. */
  async make(path: string, call: Call = {}): Promise<Uint8Array<ArrayBuffer>> {
    let deadline: number | undefined;
    for (let retry = 0; ; retry++) {
      const cancellation = new AbortController();
      const timeout = setTimeout(() => cancellation.abort(new Error('no answer')), ANSWER_MS);
      try {
        const response = await this.once(path, { ...call, signal: cancellation.signal });
        return new Uint8Array(await response.arrayBuffer().catch(this.#unreachable));
      } catch (error) {
        if (!(error instanceof Mishap)) throw error;
        deadline ??= Date.now() + this.retryForMs;
        if (Date.now() < deadline) await pause(retry, error.askedMs);
        // It is looked at after the pause, in which the machine may have slept.
        if (Date.now() >= deadline)
          throw new MillraceError(
            `${error.message} The request was given up, and may or may not have been taken.`,
            { cause: error.cause },
          );
      } finally {
        clearTimeout(timeout);
      }
    }
  }

  /** Throws a `Mishap` if it is worth trying again. */
  async once(path: string, { headers, ...call }: Call): Promise<Response> {
    // Followed, some redirects would turn a send into a GET.
    const init = {
      ...call,
      headers: { ...this.#headers, ...headers },
      redirect: 'manual',
    } as const;
    const response = await fetch(new URL(path, this.#base), init).catch(this.#unreachable);
    if (response.ok) return response;
    const refusal = await HttpError.from(response);
    const { status, message, details } = refusal;
    const askedMs = Number(response.headers.get('retry-after')) * 1000 || 0;
    const isPassing =
      [408, 429, 503].includes(status) || (status >= 500 && details.isForeign === true);
    if (isPassing) throw new Mishap(message, undefined, Math.min(askedMs, MINUTE_MS));
    if (status !== 422) throw refusal;
    throw Object.assign(Reflect.construct(Error, [message], RecordError), details, {
      name: 'RecordError',
      status,
    });
  }

  readonly #unreachable = (error: unknown): never => {
    const reason = messageOf((error as Error | undefined)?.cause ?? error);
    throw new Mishap(`Cannot reach the job at ${this.#base} (${reason}).`, error);
  };
}

/** Chance spreads out the clients that were dropped together. */
export function pause(retry: number, askedMs = 0, signal?: AbortSignal): Promise<void> {
  const delayMs =
    Math.max(askedMs, Math.min(FIRST_DELAY_MS * 2 ** retry, LONGEST_DELAY_MS)) *
    (1 + Math.random() / 2);
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timeout);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timeout = setTimeout(wake, delayMs);
    signal?.addEventListener('abort', wake);
  });
}
