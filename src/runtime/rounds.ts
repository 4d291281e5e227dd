import type { Steps } from '../base/turns.ts';
import type { Stage } from './stage.ts';

/**
 * Runs a machine's rounds in order. One that must wait for keys to come from storage stands still, as
 * do all behind it, so that the waiting never shows in results.
 */
export class Rounds {
  /** The stages that have gates, upstream first. */
  readonly gated: Stage[] = [];
  readonly #wake: () => void;
  readonly #queue: Steps[] = [];
  #isWaiting = false;
  #failure: { readonly error: unknown } | undefined;

  constructor(wake: () => void) {
    this.#wake = wake;
  }

  get areUnfinished(): boolean {
    return this.#queue.length > 0;
  }

  run(round: Steps): void {
    if (this.#queue.push(round) === 1) this.resume();
  }

  resume(): void {
    while (this.#queue.length > 0 && !this.#isWaiting) {
      const { done, value } = this.#step();
      if (done) this.#queue.shift();
      if (!value) continue;
      this.#isWaiting = true;
      const goOn = (failure?: { error: unknown }): void => {
        this.#isWaiting = false;
        this.#failure = failure;
        this.#wake();
      };
      value.then(
        () => goOn(),
        (error) => goOn({ error }),
      );
    }
  }

  /** Does all that gates hold. Downstream goes first, as it would if it had been called. */
  *openGates(): Steps {
    try {
      for (let queue = this.#nextQueue(); queue; queue = this.#nextQueue()) {
        const { done, value } = queue[0].next();
        if (done) queue.shift();
        else if (value) yield value;
      }
    } finally {
      for (const { gate } of this.gated) gate?.queue.splice(0);
    }
  }

  #step(): ReturnType<Steps['next']> {
    const failure = this.#failure;
    this.#failure = undefined;
    try {
      return failure ? this.#queue[0].throw(failure.error) : this.#queue[0].next();
    } catch (error) {
      this.#queue.length = 0;
      throw error;
    }
  }

  #nextQueue(): Steps[] | undefined {
    let chosen: Stage | undefined;
    for (const stage of this.gated) {
      if (stage.gate?.queue.length && stage.step !== chosen?.step) chosen = stage;
    }
    return chosen?.gate?.queue;
  }
}
