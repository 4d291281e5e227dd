import { grouped } from '../base/errors.ts';
import type { Batch } from '../batch/batch.ts';
import type { Faults } from '../batch/faults.ts';
import type { Records } from '../batch/records.ts';

/** A batch's worth of input. A record that could not be read has a fault, and is its raw text. */
export interface Parcel {
  readonly records: Records;
  readonly faults: Faults;
  /** Where a record is in its file or send, counting from 1. */
  positionOf(index: number): number;
  /** Absent for records that were not read from bytes. */
  readonly origin?: Origin;
  /** From a source that keeps time itself: the batch that it made of the records. */
  readonly batch?: Batch;
  /** Whether the source has said that it will be silent for a while after this. */
  readonly isIdle?: boolean;
  /** Plain data that says where its feed is, once this many of its records have been taken. */
  bookmarkAt?(taken: number): unknown;
}

/** Where a source subtask's parcels come from. */
export interface Feed {
  /** One that says `isLive` may wait on the outside world, so other sources go on without it. */
  readonly isLive: boolean;
  readonly parcels: Iterator<Parcel> | AsyncIterator<Parcel>;
  /** Makes an endless feed end after what it has so far. */
  cancel?(): void;
  /**
   * Before it is read, has it go on from a checkpoint, and gives its own bookmark. There is one for
   * each subtask that the step had then, which is undefined for a subtask that had given nothing.
   */
  resume?(bookmarks: readonly unknown[]): unknown;
  /** For a source that keeps its own place: how many parcels hold all that it has collected. */
  seal?(): number;
}

/** Where parcels come from, for errors to name. */
export interface Origin {
  /** A file's path, or words such as `input "orders"`. */
  readonly label: string;
  /** What its positions count, such as `line`. */
  readonly unit: string;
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
