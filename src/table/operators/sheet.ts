import type { Batch } from '../../batch/batch.ts';
import { type Column, columnOf, numberColumn, pickNumbers } from '../../batch/column.ts';
import { Faults } from '../../batch/faults.ts';
import { fieldOf, pickRecords, type Records } from '../../batch/records.ts';
import { select } from '../../batch/selector.ts';
import { type Getter, getterOf } from '../expressions/evaluate.ts';
import type { Term } from '../expressions/term.ts';
import { isVectorisable, vectorise } from '../expressions/vectorise.ts';

/** A term's values, in whichever form is asked for. */
export interface Values {
  readonly at: Getter<number>;
  column(): Column;
}

/** What is left of a batch, part of the way through a step's filters and projections. */
export class Sheet {
  readonly faults = new Faults();
  /** Where each row was in the batch. Undefined while none has gone. */
  sources: Int32Array | undefined;
  readonly #batch: Batch;
  readonly #now: number;
  #records: Records;
  #columns = new Map<string, Column>();

  constructor(batch: Batch, now: number) {
    this.#batch = batch;
    this.#records = batch.records;
    this.#now = now;
  }

  get records(): Records {
    return this.#records;
  }

  set records(records: Records) {
    this.#records = records;
    this.#columns = new Map();
  }

  sourceOf(row: number): number {
    return this.sources?.[row] ?? row;
  }

  /** Leaves only these rows. */
  keep(rows: Int32Array): void {
    if (rows.length === this.#records.length) return;
    const { sources } = this;
    this.sources = sources ? rows.map((row) => sources[row]) : rows;
    this.records = pickRecords(this.#records, rows);
  }

  /** A row for which it cannot be worked out gets a fault, and null. */
  evaluate(term: Term): Values {
    const { length } = this.#records;
    if (term.kind === 'column') return this.#field(term.name);
    const whole = isVectorisable(term)
      ? vectorise(term, length, (leaf) => this.#leaf(leaf))
      : undefined;
    if (whole) return { at: (row) => whole.valueAt(row) ?? null, column: () => whole };

    const get = getterOf(term, (name) => this.#field(name).at);
    const values = new Array<unknown>(length);
    let row = 0;
    const work = (): unknown => get(row);
    for (; row < length; row++) values[row] = this.faults.attempt(this.sourceOf(row), work);
    return { at: (index) => values[index], column: () => columnOf(values) };
  }

  /** From objects, a column is made only if it is asked for. */
  #field(name: string): Values {
    const [records, columns] = [this.#records, this.#columns];
    const ready = columns.get(name) ?? records.column(name);
    const column = (): Column => {
      if (!columns.has(name))
        columns.set(name, ready ?? select(records, name, new Faults(), 'a table'));
      return columns.get(name) as Column;
    };
    if (ready) return { at: (row) => ready.valueAt(row) ?? null, column };
    const objects = records.objects();
    return { at: (row) => fieldOf(objects[row], name) ?? null, column };
  }

  #leaf(term: Term): Column {
    const { length } = this.#records;
    if (term.kind === 'column') return this.#field(term.name).column();
    if (term.kind === 'proctime') return numberColumn(new Float64Array(length).fill(this.#now));
    const { timestamps = new Float64Array(this.#batch.records.length).fill(Number.NaN) } =
      this.#batch;
    const times = this.sources ? pickNumbers(timestamps, this.sources) : timestamps;
    return times.every(Number.isFinite)
      ? numberColumn(times)
      : columnOf(Array.from(times, (time) => (Number.isFinite(time) ? time : null)));
  }
}
