import { Signal } from '../base/signal.ts';
import { type Progress, Turns } from '../base/turns.ts';

/** Keeps each input's sends in the order of their calls, and other calls in their place among them. */
export class InputOrder {
  readonly inputs = new Map<string, Turns>();
  /** The streams being sent or waiting their turn, each with its input and whether it may never end. */
  readonly streams = new Map<AbortController, { turns: Turns; isEndless: boolean }>();

  constructor(names: Iterable<string>) {
    for (const name of names) this.inputs.set(name, new Turns());
  }

  /** Runs work after all sends made so far, and before any later. */
  async afterSends<Result>(work: () => Result, waitsForEndless = true): Promise<Awaited<Result>> {
    const skipped = [...this.streams.values()].filter(
      ({ isEndless }) => isEndless && !waitsForEndless,
    );
    const inputs = [...this.inputs.values()].filter(
      (one) => !skipped.some(({ turns }) => turns === one),
    );
    const done = new Signal();
    const turnOf = (turns: Turns): Promise<void> =>
      new Promise((arrive) => {
        turns.take((): Progress => {
          arrive();
          return done.wait();
        });
      });
    try {
      await Promise.all(inputs.map(turnOf));
      return await work();
    } finally {
      done.notify();
    }
  }

  abortStreams(reason: unknown): void {
    for (const stream of this.streams.keys()) stream.abort(reason);
  }
}
