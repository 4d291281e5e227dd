import { JobError } from '../../base/errors.ts';
import type { Batch } from '../../batch/batch.ts';
import { type Column, columnOf, numberColumn, pickNumbers } from '../../batch/column.ts';
import { Faults, thrownFault } from '../../batch/faults.ts';
import { pickRecords, type Records } from '../../batch/records.ts';
import { select } from '../../batch/selector.ts';
import { readAt, siteOf } from '../../batch/sites.ts';
import { type Getter, getterOf } from '../expressions/evaluate.ts';
import type { Term } from '../expressions/term.ts';
import { isVectorisable, vectorise } from '../expressions/vectorise.ts';
import { ownField } from './changes.ts';
import { firedField, hasPlainKeys } from './fired-fields.ts';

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
  /** The fields that have been asked for, or that a projection has made. */
  #fields = new Map<string, Values>();

  constructor(batch: Batch, now: number) {
    this.#batch = batch;
    this.#records = batch.records;
    this.#now = now;
  }

  get records(): Records {
    return this.#records;
  }

  /** `fields` are those of the records that are at hand. */
  replace(records: Records, fields = new Map<string, Values>()): void {
    this.#records = records;
    this.#fields = fields;
  }

  sourceOf(row: number): number {
    return this.sources?.[row] ?? row;
  }

  /** Leaves only these rows. */
  keep(rows: Int32Array): void {
    if (rows.length === this.#records.length) return;
    const { sources } = this;
    this.sources = sources ? rows.map((row) => sources[row]) : rows;
    this.replace(pickRecords(this.#records, rows));
  }

  /** A row for which it cannot be worked out gets a fault, and null. */
  evaluate(term: Term): Values {
    const { length } = this.#records;
    if (term.kind === 'column') return this.#field(term.name);
    if (term.kind === 'scalar' && term.name === 'keyPart' && hasPlainKeys(this.#records))
      return this.#field('key');
    const whole = isVectorisable(term)
      ? vectorise(term, length, (leaf) => this.#leaf(leaf))
      : undefined;
    if (whole) return valuesOf(whole);

    const get = getterOf(term, (name) => this.#field(name).at);
    const values = new Array<unknown>(length);
    for (let row = 0; row < length; row++) {
      try {
        values[row] = get(row);
      } catch (error) {
        if (error instanceof JobError) throw error;
        values[row] = this.faults.add(this.sourceOf(row), thrownFault(error));
      }
    }
    return lazily(
      (row) => values[row],
      () => columnOf(values),
    );
  }

  #field(name: string): Values {
    const field = this.#fields.get(name) ?? fieldIn(this.#records, name);
    this.#fields.set(name, field);
    return field;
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

function fieldIn(records: Records, name: string): Values {
  const fired = firedField(records, name);
  if (fired) return byRow(records.length, fired);
  const ready = records.column(name);
  if (ready) return valuesOf(ready);
  const [objects, site] = [records.objects(), siteOf(name)];
  // Every object inherits a `constructor`, and the like.
  if (name in Object.prototype)
    return valuesOf(columnOf(objects.map((record) => ownField(record, name))));
  return lazily(
    (row) => readAt(site, name, objects[row]) ?? null,
    () => select(records, name, new Faults(), 'a table'),
  );
}

function valuesOf(column: Column): Values {
  return { at: (row) => column.valueAt(row) ?? null, column: () => column };
}

function byRow(length: number, at: Values['at']): Values {
  return lazily(at, () => columnOf(Array.from({ length }, (_, row) => at(row))));
}

/** Making a column means encoding its text, which a value that only passes through does not need. */
function lazily(at: Values['at'], make: () => Column): Values {
  let column: Column | undefined;
  return { at, column: () => (column ??= make()) };
}
