import { blankRecord } from '../../batch/records.ts';
import { type Getter, getterOf } from '../expressions/evaluate.ts';
import { scalar, type Term } from '../expressions/term.ts';
import type { Join } from '../plan/relation.ts';
import type { Fields } from './changes.ts';

/** What both kinds of join do with single rows. A *side* is 0 for the left, and 1 for the right. */
export class Pairing {
  /** By side, whether a row without a match is given with nulls. */
  readonly keepsUnmatched: readonly boolean[];
  readonly #columns: readonly (readonly string[])[];
  readonly #blank: Fields;
  readonly #keys: readonly Getter<Fields>[][];
  readonly #residue: readonly Getter<Fields>[];

  constructor({ type, inputs, keys, residue }: Join) {
    const compiled = (term: Term): Getter<Fields> =>
      getterOf(term, (name) => (row: Fields) => row[name] ?? null);
    this.keepsUnmatched = ['left', 'right'].map((side) => type === side || type === 'full');
    this.#columns = inputs.map(({ columns }) => columns ?? []);
    this.#blank = blankRecord(this.#columns.flat());
    this.#keys = [0, 1].map((side) => keys.map((pair) => compiled(pair[side])));
    this.#residue = residue.map((term) => compiled(scalar('isTrue', term)));
  }

  /** A record without the columns that only brought it here. */
  rowOf(side: number, record: Fields): Fields {
    return Object.fromEntries(this.#columns[side].map((name) => [name, record[name]]));
  }

  /** Null and NaN are equal to nothing, so such a row need not be kept. */
  canMatch(side: number, row: Fields): boolean {
    return this.#keys[side].every((get) => {
      const key = get(row);
      return key !== null && !Number.isNaN(key);
    });
  }

  /** The two rows must have equal keys. */
  matches(row: Fields, other: Fields): boolean {
    if (this.#residue.length === 0) return true;
    const pair = this.joined(row, other);
    return this.#residue.every((holds) => holds(pair));
  }

  /** Without `other`, its columns are null. */
  joined(row: Fields, other?: Fields): Fields {
    return { ...this.#blank, ...row, ...other };
  }
}
