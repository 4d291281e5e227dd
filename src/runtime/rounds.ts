import type { Steps } from '../base/turns.ts';
import type { Round } from './round.ts';
import type { Stage } from './stage.ts';

/** Enough that no thread waits for another's answer, and few enough to be backpressure. */
const MOST_IN_FLIGHT = 4;

interface Playing {
  readonly round: Round;
  readonly steps: Steps;
  /** How many times it has yielded with nothing to wait for. */
  legsDone: number;
  isWaiting: boolean;
  failure: { readonly error: unknown } | undefined;
}

/**
 * Runs a machine's rounds in order. One that must wait, for keys from storage or for another thread,
 * stands still. Those behind it do too, unless they may overlap: then each does a *leg* only once the
 * one ahead has done the same leg. Either way, the waiting never shows in results.
 */
export class Rounds {
  /** The stages that have gates, upstream first. */
  readonly gated: Stage[] = [];
  readonly #wake: () => void;
  readonly #enter: (round: Round) => void;
  readonly #queue: Playing[] = [];

  /** `enter` is told whose work is about to be done. */
  constructor(wake: () => void, enter: (round: Round) => void) {
    this.#wake = wake;
    this.#enter = enter;
  }

  /** The oldest that is unfinished. */
  get first(): Round | undefined {
    return this.#queue[0]?.round;
  }

  /** Whether a round that may overlap would begin at once. */
  get haveRoom(): boolean {
    const queue = this.#queue;
    return queue.length < MOST_IN_FLIGHT && queue.every(({ round }) => round.mayOverlap);
  }

  run(round: Round, steps: Steps): void {
    this.#queue.push({ round, steps, legsDone: 0, isWaiting: false, failure: undefined });
    if (this.#queue.length === 1 || round.mayOverlap) this.resume();
  }

  resume(): void {
    const queue = this.#queue;
    for (let place = 0; place < queue.length; ) {
      if (this.#mayGo(place)) this.#step(queue[place]);
      else place++;
    }
  }

  abandon(): void {
    this.#queue.length = 0;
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

  #mayGo(place: number): boolean {
    const { round, legsDone, isWaiting } = this.#queue[place];
    if (isWaiting || place === 0) return !isWaiting;
    const ahead = this.#queue[place - 1];
    return round.mayOverlap && ahead.round.mayOverlap && legsDone < ahead.legsDone;
  }

  #step(playing: Playing): void {
    const { round, steps, failure } = playing;
    playing.failure = undefined;
    this.#enter(round);
    try {
      const { done, value } = failure ? steps.throw(failure.error) : steps.next();
      if (done) this.#queue.shift();
      else if (value) this.#await(playing, value);
      else playing.legsDone++;
    } catch (error) {
      if (playing === this.#queue[0]) {
        this.abandon();
        throw error;
      }
      // The rounds ahead of it finish first.
      round.mayOverlap = false;
      playing.failure = { error };
    }
  }

  #await(playing: Playing, work: Promise<void>): void {
    const goOn = (failure?: { error: unknown }): void => {
      playing.isWaiting = false;
      playing.failure = failure;
      this.#wake();
    };
    playing.isWaiting = true;
    work.then(
      () => goOn(),
      (error) => goOn({ error }),
    );
  }

  #nextQueue(): Steps[] | undefined {
    let chosen: Stage | undefined;
    for (const stage of this.gated) {
      if (stage.gate?.queue.length && stage.step !== chosen?.step) chosen = stage;
    }
    return chosen?.gate?.queue;
  }
}
