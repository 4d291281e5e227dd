import { describe, grouped, isPlainObject, MillraceError } from '../base/errors.ts';
import type { NumberArray } from '../kernel/instance.ts';

export type Values = readonly unknown[] | NumberArray | BigInt64Array | BigUint64Array;

export function checkedColumns(table: unknown): [name: string, values: Values][] {
  if (!isPlainObject(table)) {
    throw new MillraceError(
      `The format 'columns' takes an object of equal-length arrays, not ${describe(table)}.`,
    );
  }
  const columns = Object.entries(table) as [string, Values][];
  for (const [name, values] of columns) {
    if (!Array.isArray(values) && !(ArrayBuffer.isView(values) && 'length' in values)) {
      throw new MillraceError(
        `Column ${describe(name)} must be an array, not ${describe(values)}.`,
      );
    }
    const [firstName, { length }] = columns[0];
    if (values.length !== length) {
      throw new MillraceError(
        `Columns must be of equal length, but ${describe(firstName)} has ${grouped(length)} ` +
          `values and ${describe(name)} has ${grouped(values.length)}.`,
      );
    }
  }
  return columns;
}
