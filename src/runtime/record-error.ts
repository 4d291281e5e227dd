import { MillraceError } from '../base/errors.ts';

/** A row of the output `$dead`: a record that could not go on, and why. */
export interface DeadLetter {
  readonly operator: string;
  readonly input: string;
  /**
   * The source record's line in its file or send, or its number among records or columns, counting
   * from 1. Null for a row that the end of input fired.
   */
  readonly position: number | null;
  /** The record as the operator got it, or the raw text if it did not parse. */
  readonly record: unknown;
  readonly error: string;
}

/** What a record that cannot go on throws under `onError: 'fail'`. */
export class RecordError extends MillraceError {
  override name = 'RecordError';
  readonly operator: string;
  readonly input: string;
  readonly position: number | null;
  readonly record: unknown;

  /** @internal */
  constructor(letter: DeadLetter, place: string, cause: unknown) {
    super(
      `${letter.operator} failed at ${place}: ${letter.error}`,
      cause === undefined ? {} : { cause },
    );
    this.operator = letter.operator;
    this.input = letter.input;
    this.position = letter.position;
    this.record = letter.record;
  }
}
