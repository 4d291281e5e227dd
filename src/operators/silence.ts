import type { OperatorContext } from './operator.ts';

/**
 * How long a stream has had nothing to give. Time in which the job was not taking input does not
 * count, and a stream from collections and files is never silent: it only waits its turn.
 */
export class Silence {
  readonly #context: OperatorContext;
  /** When it began, on the context's listening clock. */
  since: number;

  constructor(context: OperatorContext) {
    this.#context = context;
    this.since = context.listeningTime();
  }

  get ms(): number {
    return this.#context.canFallSilent() ? this.#context.listeningTime() - this.since : 0;
  }

  break(): void {
    this.since = this.#context.listeningTime();
  }

  /** When, on the clock, it will have lasted `ms`. */
  timeOf(ms: number): number {
    return this.#context.canFallSilent() ? this.#context.now() + ms - this.ms : Infinity;
  }
}
