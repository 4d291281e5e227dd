import { grouped } from '../base/errors.ts';
import type { Faults } from '../batch/faults.ts';
import type { Records } from '../batch/records.ts';

/** A batch's worth of input. A record that could not be read has a fault, and is its raw text. */
export interface Parcel {
  readonly records: Records;
  readonly faults: Faults;
  /** Where a record is in its file or send, counting from 1. */
  positionOf(index: number): number;
}

/** Where parcels come from, for errors to name. */
export interface Origin {
  /** A file's path, or words such as `input "orders"`. */
  readonly label: string;
  readonly unit: 'line' | 'record';
}

/** What a job asks of an input's records. */
export interface Needs {
  /** The fields that are selected by name. */
  readonly fields: readonly string[];
  /** Those of them that are aggregated, and so must be numbers. */
  readonly measures: readonly string[];
  /** Those that are keys. */
  readonly keys: readonly string[];
  /** Those that are dates in a stated format, and so must stay text. */
  readonly formattedDates: readonly string[];
  /** Whether a function or an output takes the records as objects. */
  readonly wholeRecords: boolean;
}

export function describePlace({ label, unit }: Origin, position: number): string {
  return `${label}, ${unit} ${position}`;
}

export function megabytes(bytes: number): string {
  return `${grouped(bytes / 2 ** 20)} MiB`;
}
