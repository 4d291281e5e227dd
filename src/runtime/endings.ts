import type { Step } from '../plan/plan.ts';
import type { Border } from './border.ts';
import type { Stage } from './stage.ts';

/** Carries the end of input down a job. A step ends once all that feed it have nothing more to give. */
export class Endings {
  readonly #steps: readonly Step[];
  readonly #stagesOf: (step: Step) => readonly Stage[];
  readonly #border: Border | undefined;
  readonly #ended = new Set<Stage>();
  /** For each step, by rank, the inputs that it has not been told are over. */
  readonly #openSides: Set<number>[];

  constructor(steps: readonly Step[], stagesOf: (step: Step) => readonly Stage[], border?: Border) {
    this.#steps = steps;
    this.#border = border;
    this.#stagesOf = stagesOf;
    this.#openSides = steps.map(({ inputs }) => new Set(inputs.map(({ side = 0 }) => side)));
  }

  get areAllOver(): boolean {
    return this.#steps.every((step) => this.#isOver(step));
  }

  endSource(stage: Stage): void {
    this.#ended.add(stage);
  }

  hasEnded(stage: Stage): boolean {
    return this.#ended.has(stage);
  }

  openSidesOf(step: Step): number[] {
    return [...this.#openSides[step.rank]];
  }

  restore(stage: Stage, hasEnded: boolean, openSides: readonly number[]): void {
    const open = this.#openSides[stage.step.rank];
    for (const side of open) if (!openSides.includes(side)) open.delete(side);
    if (hasEnded) this.#ended.add(stage);
  }

  /** The next piece of ending that can be done now, if there is one. The caller must run it. */
  next(): (() => void) | undefined {
    if (this.#ended.size === 0 && !this.#border) return undefined;
    for (const step of this.#steps) {
      const stages = this.#stagesOf(step);
      const open = this.#openSides[step.rank];
      if (step.node.source || this.#ended.has(stages[0])) continue;
      const over = [...open].find((one) =>
        step.inputs.every(
          ({ from, side = 0 }, edge) =>
            side !== one || (this.#border?.hasEnded(step, edge) ?? this.#isOver(from)),
        ),
      );
      if (over !== undefined) {
        open.delete(over);
        return () => {
          for (const { operator } of stages) operator.endInput?.(over);
        };
      }
      if (open.size > 0) continue;
      for (const stage of stages) this.#ended.add(stage);
      return () => {
        for (const { operator } of stages) operator.end?.();
      };
    }
    return this.#border?.nextEnding((step) => this.#isOver(step));
  }

  #isOver(step: Step): boolean {
    return this.#stagesOf(step).every(
      (stage) => this.#ended.has(stage) && stage.operator.busySince === undefined,
    );
  }
}
