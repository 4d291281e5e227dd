// Input that needs no parsing: records, or columns of them.

import { type Column, columnOf, numberColumn } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { columnRecords, objectRecords, type Records } from '../batch/records.ts';
import type { NumberArray } from '../kernel/instance.ts';
import { checkedColumns, type Values } from './checked-columns.ts';
import type { Parcel } from './parcel.ts';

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
