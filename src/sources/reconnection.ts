import { counted, JobError } from '../base/errors.ts';
import type { OperatorContext } from '../operators/operator.ts';
import { delayBefore, MOST_DELAY_MS } from '../time/back-off.ts';

/** A failure that another connection may not have. */
export class ConnectionError extends JobError {}

/** Decides whether and when a source connects again. */
export class Reconnection {
  /** The delay that the server has asked for, if it has. */
  askedMs: number | undefined;
  readonly #maxRetries: number;
  readonly #context: OperatorContext;
  readonly #signal: AbortSignal;
  /** Since the last connection that worked. */
  #retries = 0;
  #openedAt = Infinity;

  constructor(maxRetries: number | undefined, context: OperatorContext, signal: AbortSignal) {
    this.#maxRetries = maxRetries ?? Infinity;
    this.#context = context;
    this.#signal = signal;
  }

  /** A connection that gives nothing counts as working once it has lasted a while. */
  noteOpen(): void {
    this.#openedAt = Date.now();
  }

  noteRecord(): void {
    this.#retries = 0;
  }

  /** After the server has closed in good order: waits, or says that the input ends. */
  async afterClose(): Promise<boolean> {
    if (!this.#mayRetry()) return false;
    await this.#pause();
    return true;
  }

  /** Waits, or throws if the failure is one to give up at. */
  async afterFailure(error: unknown): Promise<void> {
    if (!(error instanceof ConnectionError) || this.#signal.aborted) throw error;
    if (!this.#mayRetry()) {
      const tries = counted(this.#retries + 1, 'attempt');
      throw new JobError(`${error.message} It gave up after ${tries}: raise maxRetries for more.`);
    }
    this.#context.warn('reconnect', `${error.message} Trying again, without further warnings.`);
    await this.#pause();
  }

  #mayRetry(): boolean {
    if (Date.now() - this.#openedAt >= MOST_DELAY_MS) this.#retries = 0;
    this.#openedAt = Infinity;
    return this.#retries < this.#maxRetries;
  }

  async #pause(): Promise<void> {
    const signal = this.#signal;
    const delayMs = delayBefore(this.#retries++, this.askedMs);
    signal.throwIfAborted();
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timeout);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      const timeout = setTimeout(wake, delayMs);
      signal.addEventListener('abort', wake);
    });
    signal.throwIfAborted();
  }
}
