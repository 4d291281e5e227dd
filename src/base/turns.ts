/** A promise, or nothing if the work is already done. */
export type Progress = Promise<void> | undefined;

/** Runs work one piece at a time, in order. Work that need not wait is done before `take` returns. */
export class Turns {
  /** Settles when the last piece of work is over. Absent while there is none. */
  #last: Promise<void> | undefined;

  get isTaken(): boolean {
    return this.#last !== undefined;
  }

  take(work: () => Progress): Progress {
    const previous = this.#last;
    let resolve = (): void => {};
    const turn = new Promise<void>((resolveTurn) => {
      resolve = resolveTurn;
    });
    const end = (): void => {
      if (this.#last === turn) this.#last = undefined;
      resolve();
    };
    this.#last = turn;
    let progress: Progress;
    try {
      progress = previous ? previous.then(work) : work();
      return progress?.finally(end);
    } finally {
      if (!progress) end();
    }
  }
}

/** Work that yields wherever it may have to wait. */
export type Steps = Generator<Progress, void>;

/** As an async function would, except that work which never has to wait is done on return. */
export function runSteps(steps: Steps): Progress {
  let step = steps.next();
  while (!step.done && !step.value) step = steps.next();
  if (step.done) return undefined;
  const finish = async (): Promise<void> => {
    while (!step.done) {
      const { value } = step;
      step = value
        ? await value.then(
            () => steps.next(),
            (error) => steps.throw(error),
          )
        : steps.next();
    }
  };
  return finish();
}
