import { JobError, MillraceError, messageOf } from '../base/errors.ts';

/** Why one record cannot go on. */
export interface Fault {
  readonly reason: string;
  /** What a user's function threw, if that is the reason. */
  readonly cause?: unknown;
  /** Whether the bytes did not parse, so that there never was a record. */
  readonly isSyntax?: boolean;
}

/** The faults of one batch, by record index. A record keeps the first that it is given. */
export class Faults {
  readonly #byIndex = new Map<number, Fault>();

  get size(): number {
    return this.#byIndex.size;
  }

  has(index: number): boolean {
    return this.#byIndex.has(index);
  }

  /** Gives null, to stand in for the value that could not be had. */
  add(index: number, fault: Fault): null {
    if (!this.#byIndex.has(index)) this.#byIndex.set(index, fault);
    return null;
  }

  /** Gives what `work` does, or null if it throws, which is then the record's fault. */
  attempt<Result>(index: number, work: () => Result): Result | null {
    try {
      return work();
    } catch (error) {
      if (error instanceof JobError) throw error;
      return this.add(index, thrownFault(error));
    }
  }

  inOrder(): [index: number, fault: Fault][] {
    return [...this.#byIndex].sort(([a], [b]) => a - b);
  }
}

/** Thrown by the engine's own per-record code. Its message is the whole reason. */
export class Refusal extends Error {}

export function thrownFault(cause: unknown): Fault {
  if (cause instanceof Refusal) return { reason: cause.message };
  const name = cause instanceof Error ? `${cause.name}: ` : '';
  return { reason: `The function threw ${name}${messageOf(cause)}`, cause };
}

/** For a throw that is no one record's fault, as from a timer or a window function. */
export function jobErrorOf(operator: string, cause: unknown): JobError {
  if (cause instanceof JobError) return cause;
  const reason = cause instanceof MillraceError ? cause.message : thrownFault(cause).reason;
  return new JobError(`${operator} failed: ${reason}`, { cause });
}
