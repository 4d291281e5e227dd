// What a checkpoint or a savepoint says of a job, apart from its keys. These types are the stored
// format: a field may be added, but none renamed or given another meaning.

import type { KnownColumns } from '../../formats/csv/column-types.ts';
import type { Saved } from '../../operators/operator.ts';
import type { StateFormat } from '../../state/state-format.ts';
import type { SavedRun } from '../../storage/runs/run.ts';
import type { SavedExchange } from '../exchange.ts';
import type { Reading, Stage } from '../stage.ts';

export interface Snapshot {
  /** 0 for that of a job which has only just begun. */
  readonly id: number;
  readonly time: number;
  readonly deafMs: number;
  readonly promptCount: number;
  readonly isBatchMode: boolean;
  readonly isFinished: boolean;
  readonly steps: readonly SavedStep[];
  /** The state of the sinks that a host had put on outputs. A savepoint has none. */
  readonly hostSinks: readonly (readonly [output: string, SavedValues])[];
  /** For a shard, how far it has got with its mail. */
  readonly border?: unknown;
}

export interface SavedStep {
  /** Its uid, or one made from its place in the job. */
  readonly id: string;
  readonly name: string;
  readonly maxParallelism: number;
  /** The inputs that it has not been told are over. */
  readonly openSides: readonly number[];
  readonly exchange: SavedExchange | undefined;
  /** For an input, the types of its CSV columns. */
  readonly columns: KnownColumns | undefined;
  readonly subtasks: readonly SavedSubtask[];
}

export interface SavedSubtask {
  readonly counts: Stage['counts'];
  readonly watermarkIn: number;
  readonly late: readonly [count: number, shortfallMs: number] | undefined;
  readonly hasEnded: boolean;
  readonly reading: Reading;
  readonly fields: Saved['fields'];
  readonly values: SavedValues;
  readonly keyed: SavedKeys | undefined;
}

/** What holds users' values, and so can be read only with their classes at hand. */
export interface SavedValues {
  readonly states: readonly { readonly format: StateFormat; readonly count: number }[];
  readonly heldCount: number;
  /** A list with the bytes of each state, and then of the held records. */
  body: Uint8Array;
  /** In a checkpoint, a large body is a value of its own, and this is its number. */
  part?: number;
}

export interface SavedKeys {
  readonly layout: string;
  /** An entry's values say which state they are by their place here. */
  readonly formats: readonly { readonly format: StateFormat; readonly isRetired: boolean }[];
  nextOrder: number;
  /** In a checkpoint, oldest first. A savepoint has the entries themselves. */
  runs: readonly SavedRun[];
  /** How many entries there are. In runs, a key may have several. */
  count: number;
}

export type RememberedId = readonly [input: string, id: string, time: number];

export function valuesIn({ steps, hostSinks }: Snapshot): SavedValues[] {
  const own = steps.flatMap(({ subtasks }) => subtasks.map(({ values }) => values));
  return [...own, ...hostSinks.map(([, values]) => values)];
}

export function runsIn({ steps }: Snapshot): SavedRun[] {
  return steps.flatMap(({ subtasks }) => subtasks.flatMap(({ keyed }) => keyed?.runs ?? []));
}
