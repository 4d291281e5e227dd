import { refusePromise } from '../base/checks.ts';
import { describe, JobError, listOf } from '../base/errors.ts';
import { OTHER } from '../kernel/abi.ts';
import { type Column, columnOf, numberColumn } from './column.ts';
import { type Faults, thrownFault } from './faults.ts';
import { fieldOf, type Records } from './records.ts';
import { callAt, readAt, siteOf } from './sites.ts';

/** A field's name, a tuple position as a string, or a function of the record. */
export type Selector = string | ((record: unknown) => unknown);

/**
 * The column that a selector picks out. A field that is at hand as a column costs nothing;
 * otherwise the values are taken from objects, and the same kernels run on them.
 */
export function select(
  records: Records,
  selector: Selector,
  faults: Faults,
  where: string,
): Column {
  const ready = typeof selector === 'string' ? records.column(selector) : undefined;
  if (ready) return ready;

  const objects = records.objects();
  const site = siteOf(selector);
  const numbers = new Float64Array(objects.length);
  /** Made at the first value that is not a number. */
  let values: unknown[] | undefined;
  for (let index = 0; index < objects.length; index++) {
    let value: unknown;
    try {
      value =
        typeof selector === 'string'
          ? readAt(site, selector, objects[index])
          : callAt(site, selector, objects[index]);
    } catch (error) {
      if (error instanceof JobError) throw error;
      faults.add(index, thrownFault(error));
    }
    if (!values && typeof value === 'number') {
      numbers[index] = value;
    } else {
      values ??= roomFor(numbers, index);
      values[index] = value;
    }
  }
  if (!values) return numberColumn(numbers);
  const column = columnOf(values);
  if (column.seen & OTHER && typeof selector !== 'string') {
    for (const value of values) if (value instanceof Promise) value.catch(() => {});
    for (const value of values) refusePromise(where, value);
  }
  return column;
}

/** An array as long as `numbers`, with the first `count` of them. */
function roomFor(numbers: Float64Array, count: number): unknown[] {
  const values = new Array<unknown>(numbers.length);
  for (let index = 0; index < count; index++) values[index] = numbers[index];
  return values;
}

/** How an error begins that is about a selected value: `Field "ts" holds "soon"`. */
export function describeSelected(selector: Selector, shownValue: string): string {
  return typeof selector === 'string'
    ? `Field ${describe(selector)} holds ${shownValue}`
    : `The selector gave ${shownValue}`;
}

/** The same for a value that is null or missing, with the fields to choose from if that helps. */
export function describeAbsent(selector: Selector, record: unknown): string {
  if (typeof selector !== 'string') return 'The selector gave null or undefined';
  const field = `Field ${describe(selector)}`;
  if (typeof record !== 'object' || record === null) {
    return `${field} is missing, because the record is ${describe(record)}`;
  }
  if (fieldOf(record, selector) === null) return `${field} is null or empty`;
  if (Array.isArray(record)) return `${field} is missing (the tuple's length is ${record.length})`;
  const hint = selector.includes('.') ? '; a nested field needs a function' : '';
  return `${field} is missing (the record has ${listOf(Object.keys(record))}${hint})`;
}

/** What a selector picks out of one record. */
export function selectFrom(record: unknown, selector: Selector, where: string): unknown {
  if (typeof selector === 'string') return fieldOf(record, selector);
  const value = selector(record);
  refusePromise(where, value);
  return value;
}

/** Words such as `sum(money)`. A function has no name that lasts. */
export function callOn(name: string, selector: unknown): string {
  return `${name}(${typeof selector === 'function' ? 'a function' : (selector ?? '')})`;
}
