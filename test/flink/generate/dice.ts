import { seededRandom } from '../../support/property.ts';

/** Choices that repeat for a seed. */
export class Dice {
  readonly #next: () => number;

  constructor(seed: number) {
    this.#next = seededRandom(seed);
  }

  /** From `low` to `high`, both included. */
  int(low: number, high: number) {
    return low + Math.floor(this.#next() * (high - low + 1));
  }

  pick<const T>(options: readonly T[]) {
    return options[this.int(0, options.length - 1)];
  }

  /** True or undefined, because what is undefined takes no room in a recording. */
  chance(probability: number) {
    return this.#next() < probability || undefined;
  }
}
