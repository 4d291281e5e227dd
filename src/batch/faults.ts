import { messageOf } from '../base/errors.ts';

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

  inOrder(): [index: number, fault: Fault][] {
    return [...this.#byIndex].sort(([a], [b]) => a - b);
  }
}

export function thrownFault(cause: unknown): Fault {
  const name = cause instanceof Error ? `${cause.name}: ` : '';
  return { reason: `The function threw ${name}${messageOf(cause)}`, cause };
}
