/** Runs work one piece at a time, in order. Work that need not wait starts before `take` returns. */
export class Turns {
  #isBusy = false;
  readonly #waiting: (() => void)[] = [];

  async take(work: () => Promise<void> | void): Promise<void> {
    if (this.#isBusy) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    this.#isBusy = true;
    try {
      const pending = work();
      if (pending) await pending;
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#isBusy = false;
    }
  }
}
