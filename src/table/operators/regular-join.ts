import type { Collector } from '../../base/functions.ts';
import { KeyedCoProcessFunction } from '../../functions/process-functions.ts';
import { type MapState, MapStateDescriptor } from '../../state/map-state.ts';
import { type Fields, identityOfRow, isRetraction, KIND, retained } from './changes.ts';
import type { Pairing } from './pairing.ts';

/**
 * A row, how many times the table has it, how many rows of the other it matches, and how many of its
 * copies stand with nulls. Once matches have been forgotten, the last does not follow from the others.
 */
type Kept = readonly [row: Fields, copies: number, matches: number, padded: number];

/** Keeps both tables, and gives the changes that each change to either makes to their join. */
export class RegularJoin extends KeyedCoProcessFunction<unknown, Fields, Fields, Fields> {
  readonly #pairing: Pairing;
  readonly #isUpdating: boolean;
  readonly #retentionMs: number;
  #sides!: MapState<string, Kept>[];

  constructor(pairing: Pairing, isUpdating: boolean, retentionMs: number) {
    super();
    this.#pairing = pairing;
    this.#isUpdating = isUpdating;
    this.#retentionMs = retentionMs;
  }

  override open(): void {
    this.#sides = ['left', 'right'].map((name) =>
      this.getRuntimeContext().getMapState(
        retained(new MapStateDescriptor<string, Kept>(name), this.#retentionMs),
      ),
    );
  }

  processElement1(record: Fields, _ctx: unknown, out: Collector<Fields>): void {
    this.#take(0, record, out);
  }

  processElement2(record: Fields, _ctx: unknown, out: Collector<Fields>): void {
    this.#take(1, record, out);
  }

  #take(side: number, record: Fields, out: Collector<Fields>): void {
    const pairing = this.#pairing;
    const [own, others] = [this.#sides[side], this.#sides[1 - side]];
    const row = pairing.rowOf(side, record);
    const change = isRetraction(record[KIND]) ? -1 : 1;
    const [same, opposite] = change > 0 ? ['+I', '-D'] : ['-D', '+I'];
    // In an outer join, a row's update need not be one of the result's.
    const kind = pairing.keepsUnmatched.includes(true) ? same : (record[KIND] ?? same);
    const give = (itsKind: unknown, made: Fields, copies = 1): void => {
      for (let left = copies; left > 0; left--)
        out.collect(this.#isUpdating ? { ...made, [KIND]: itsKind } : { ...made });
    };
    if (!pairing.canMatch(side, row)) {
      if (pairing.keepsUnmatched[side]) give(same, pairing.joined(row));
      return;
    }
    const identity = identityOfRow(row);
    const [, copiesBefore = 0, , paddedBefore = 0] = own.get(identity) ?? [];
    const copies = copiesBefore + change;
    // The row has been forgotten.
    if (copies < 0) return;
    // A condition may throw, and then nothing must have changed.
    const matched = others.entries().filter(([, [other]]) => pairing.matches(row, other));

    let matches = 0;
    for (const [itsIdentity, [other, itsCopies, itsMatches, itsPadded]] of matched) {
      if (change > 0 && itsPadded > 0) give(opposite, pairing.joined(other), itsPadded);
      give(kind, pairing.joined(row, other), itsCopies);
      matches += itsCopies;
      if (!pairing.keepsUnmatched[1 - side]) continue;
      const left = Math.max(0, itsMatches + change);
      const padded = left === 0 ? itsCopies : 0;
      if (padded > itsPadded) give(opposite, pairing.joined(other), padded - itsPadded);
      others.put(itsIdentity, [other, itsCopies, left, padded]);
    }
    const isAlone = matches === 0 && pairing.keepsUnmatched[side];
    const padded = isAlone ? Math.max(0, paddedBefore + change) : paddedBefore;
    if (padded !== paddedBefore) give(same, pairing.joined(row));
    if (copies > 0) own.put(identity, [row, copies, matches, padded]);
    else own.remove(identity);
  }
}
