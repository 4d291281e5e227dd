import { MillraceError } from '../base/errors.ts';
import { describePlace } from '../formats/parcel.ts';
import type { Place } from '../operators/operator.ts';
import type { Rejection } from './round.ts';

/** A row of the output `$dead`: a record that could not go on, and why. */
export interface DeadLetter {
  readonly operator: string;
  readonly input: string;
  /**
   * The source record's line in its file or send, or its number among records or columns, counting
   * from 1. Null for a row that the clock or the end of input fired.
   */
  readonly position: number | null;
  /** The record as the operator got it, or the raw text if it did not parse. */
  readonly record: unknown;
  readonly error: string;
}

/** @internal */
export function deadLetterOf(
  { stage, record, fault }: Rejection,
  { input, origin, position }: Place,
  sourceLabels: readonly string[],
): DeadLetter {
  // A position alone does not say which of an input's files is meant.
  const isFile = position !== null && !sourceLabels.includes(origin.label);
  const error = isFile ? `${origin.label}: ${fault.reason}` : fault.reason;
  return { operator: stage.step.name, input, position, record, error };
}

/** What a record that cannot go on throws under `onError: 'fail'`. */
export class RecordError extends MillraceError {
  override name = 'RecordError';
  readonly operator: string;
  readonly input: string;
  readonly position: number | null;
  readonly record: unknown;

  /** @internal */
  constructor({ stage, record, fault }: Rejection, { input, origin, position }: Place) {
    const place = position === null ? origin.label : describePlace(origin, position);
    const { reason, cause } = fault;
    super(`${stage.step.name} failed at ${place}: ${reason}`, cause === undefined ? {} : { cause });
    this.operator = stage.step.name;
    this.input = input;
    this.position = position;
    this.record = record;
  }
}
