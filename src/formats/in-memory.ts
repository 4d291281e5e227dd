// Input that needs no parsing: records, or columns of them.

import { describe, grouped, isPlainObject, MillraceError } from '../base/errors.ts';
import { type Column, columnOf, numberColumn } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { columnRecords, objectRecords, type Records } from '../batch/records.ts';
import type { NumberArray } from '../kernel/instance.ts';
import type { Parcel } from './parcel.ts';

type Values = readonly unknown[] | NumberArray | BigInt64Array | BigUint64Array;

/** The first `skipped` records are passed over. */
export function* recordParcels(
  records: Iterable<unknown>,
  batchSize: number,
  skipped = 0,
): Generator<Parcel> {
  if (Array.isArray(records)) {
    for (let start = skipped; start < records.length; start += batchSize) {
      yield parcelOf(objectRecords(records.slice(start, start + batchSize)), start);
    }
    return;
  }
  let start = 0;
  let objects: unknown[] = [];
  try {
    for (const record of records) {
      if (start < skipped) start++;
      else objects.push(record);
      if (objects.length < batchSize) continue;
      const parcel = parcelOf(objectRecords(objects), start);
      start += batchSize;
      objects = [];
      yield parcel;
    }
  } finally {
    // Even if the iterable throws, what it gave before is processed, whatever the batch size.
    if (objects.length > 0) yield parcelOf(objectRecords(objects), start);
  }
}

/** Moves a feed's bookmark where no record does. */
export function bookmarkParcel(bookmark: unknown): Parcel {
  return { ...parcelOf(objectRecords([]), 0), bookmarkAt: () => bookmark };
}

export function columnParcels(table: unknown, batchSize: number): Parcel[] {
  const columns = checkedColumns(table);
  const names = columns.map(([name]) => name);
  const length = columns[0]?.[1].length ?? 0;
  const parcels: Parcel[] = [];
  for (let start = 0; start < length; start += batchSize) {
    const end = Math.min(start + batchSize, length);
    const columnAt = (field: number): Column => sliceColumn(columns[field][1], start, end);
    parcels.push(parcelOf(columnRecords(end - start, names, columnAt), start));
  }
  return parcels;
}

/** `start` is how many records the source has given before these. */
export function parcelOf(records: Records, start: number): Parcel {
  return { records, faults: new Faults(), positionOf: (index) => start + index + 1 };
}

function sliceColumn(values: Values, start: number, end: number): Column {
  const isNumeric = ArrayBuffer.isView(values) && typeof values[0] === 'number';
  return isNumeric
    ? numberColumn((values as NumberArray).subarray(start, end))
    : columnOf(values.slice(start, end));
}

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
