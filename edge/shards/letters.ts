// What shards send each other. These types are part of the stored format.

import type { Batch } from '../../src/batch/batch.ts';
import type { Origin } from '../../src/formats/parcel.ts';
import { ENCODED, TEXT } from '../../src/kernel/abi.ts';
import type { Cells } from '../../src/kernel/instance.ts';
import type { Place } from '../../src/operators/operator.ts';
import type { Step } from '../../src/plan/plan.ts';
import type { Codec } from '../../src/storage/codec/codec.ts';
import { type Crate, packInput } from '../../src/threads/crate.ts';
import { Cargo } from '../../src/threads/link.ts';

/** In place of a level, for dead letters: they go with the last, whichever that is. */
export const DEAD_LEVEL = -1;

/** All the letters that one round has caused. It is one row of the output `$mail`. */
export interface Mailing {
  /** The level of the steps that sent them. */
  readonly from: number;
  /** That of the letters that caused it. Absent if the shard's own input or clock did. */
  readonly tick: number | undefined;
  readonly letters: readonly Letter[];
}

export interface Letter {
  readonly shard: number;
  readonly level: number;
  /** `Contents`, encoded. */
  readonly bytes: Uint8Array;
}

/** A letter that has been stored. Those with the same sender, `from`, shard and level are a *lane*. */
export interface Posted extends Letter {
  readonly sender: number;
  readonly from: number;
  /** That of its mailing. A receiver passes over those that it has had. */
  readonly position: number;
  /** Counts the first shard's rounds of input. Letters with one tick are taken together, unless it is 0. */
  readonly tick: number;
}

/** What a sender says of itself. */
export type Notice = 'idle' | 'awake' | 'ended';

/** For one of a step's inputs. */
export type Item = readonly [address: string, edge: number, Crate | Notice];

export type Contents =
  | { readonly items: readonly Item[]; readonly places: readonly PlaceRun[] }
  | { readonly deadLetters: Uint8Array };

/** From `start` on, a position plus `offset` is a source record's line or number. */
export type PlaceRun = readonly [start: number, input: string, Origin, offset: number | null];

export function laneOf({ sender, from, level }: Pick<Posted, 'sender' | 'from' | 'level'>): string {
  return `${sender}/${from}/${level}`;
}

/** Puts letters in rounds, so that when and in what portions they came does not show in results. */
export function inRounds(letters: readonly Posted[]): Posted[][] {
  const byLane = new Map<string, Posted[]>();
  for (const letter of letters)
    if (!byLane.get(laneOf(letter))?.push(letter)) byLane.set(laneOf(letter), [letter]);
  let lanes = [...byLane.keys()].sort().map((lane) => (byLane.get(lane) as Posted[]).reverse());
  const rounds: Posted[][] = [];
  for (; lanes.length > 0; lanes = lanes.filter(({ length }) => length > 0)) {
    const ticks = lanes.map((lane) => lane[lane.length - 1].tick);
    const tick = Math.min(...ticks);
    const next = lanes.filter((_, at) => ticks[at] === tick).slice(0, tick === 0 ? 1 : undefined);
    rounds.push(next.map((lane) => lane.pop() as Posted));
  }
  return rounds;
}

export function placeRunsOf(placeOf: (position: number) => Place, last: number): PlaceRun[] {
  const runs: PlaceRun[] = [];
  for (let at = 0; at <= last; at++) {
    const { input, origin, position } = placeOf(at);
    const offset = position === null ? null : position - at;
    const run = runs.at(-1);
    if (run?.[1] !== input || run[2].label !== origin.label || !Object.is(run[3], offset))
      runs.push([at, input, origin, offset]);
  }
  return runs;
}

export function placeIn(runs: readonly PlaceRun[], at: number): Place | undefined {
  let [low, high] = [0, runs.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (runs[middle][0] <= at) low = middle;
    else high = middle;
  }
  if (runs.length === 0) return undefined;
  const [, input, origin, offset] = runs[low];
  return { input, origin, position: offset === null ? null : at + offset };
}

export function crateFor(batch: Batch, step: Step, codec: Codec): Crate {
  if (step.node.port) {
    // An output takes any row, as it does without shards, and has no use for keys.
    const { records, positions, marks, timestamps } = batch;
    const bytes = codec.encodeRows(records.objects());
    return {
      length: records.length,
      positions,
      marks,
      timestamps,
      records: { form: 'encoded', bytes },
    };
  }
  const keys = batch.keys && { ...batch.keys, ...withOwnText(batch.keys) };
  return packInput({ ...batch, keys }, step, new Cargo(), codec);
}

/** A shard's share of a column still points into the text of the whole batch. */
function withOwnText(cells: Cells): Cells {
  const { kinds } = cells;
  if (!kinds) return cells;
  const values = cells.values.slice();
  const spans = new Uint32Array(values.buffer);
  let size = 0;
  for (let index = 0; index < kinds.length; index++)
    if (kinds[index] & (TEXT | ENCODED)) size += spans[index * 2 + 1];
  const text = new Uint8Array(size);
  for (let index = 0, top = 0; index < kinds.length; index++) {
    if (!(kinds[index] & (TEXT | ENCODED))) continue;
    const start = spans[index * 2];
    const end = start + spans[index * 2 + 1];
    spans[index * 2] = top;
    for (let at = start; at < end; at++) text[top++] = cells.text[at];
  }
  return { kinds, values, text };
}
