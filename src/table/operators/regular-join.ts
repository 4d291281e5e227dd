import type { Collector } from '../../base/functions.ts';
import { KeyedCoProcessFunction } from '../../functions/process-functions.ts';
import { type MapState, MapStateDescriptor } from '../../state/map-state.ts';
import { type Fields, identityOfRow, isRetraction, KIND, retained } from './changes.ts';
import type { Pairing } from './pairing.ts';

/** A row, how many times the table has it, and how many rows of the other it matches. */
type Kept = readonly [row: Fields, copies: number, matches: number];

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
    const [, copiesBefore = 0, matchesBefore = 0] = own.get(identity) ?? [];
    const copies = copiesBefore + change;
    // The row has been forgotten.
    if (copies < 0) return;
    // A condition may throw, and then nothing must have changed.
    const matched = others.entries().filter(([, [other]]) => pairing.matches(row, other));

    let matches = 0;
    for (const [itsIdentity, [other, itsCopies, itsMatches]] of matched) {
      const isPadded = pairing.keepsUnmatched[1 - side];
      if (isPadded && itsMatches === 0 && change > 0)
        give(opposite, pairing.joined(other), itsCopies);
      give(kind, pairing.joined(row, other), itsCopies);
      if (isPadded && itsMatches === 1 && change < 0)
        give(opposite, pairing.joined(other), itsCopies);
      if (isPadded) others.put(itsIdentity, [other, itsCopies, Math.max(0, itsMatches + change)]);
      matches += itsCopies;
    }
    // If its matches have been forgotten, it was never given with nulls.
    if (change < 0) matches ||= matchesBefore;
    if (matches === 0 && pairing.keepsUnmatched[side]) give(same, pairing.joined(row));
    if (copies > 0) own.put(identity, [row, copies, matches]);
    else own.remove(identity);
  }
}
