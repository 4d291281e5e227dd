import { firstIndices } from '../batch/batch.ts';
import { Faults } from '../batch/faults.ts';
import { pickRecords } from '../batch/records.ts';
import type { Parcel } from './parcel.ts';

/** The records of a parcel from `start` up to `end`. It must not be one that keeps time itself. */
export function sliceParcel(parcel: Parcel, start: number, end: number): Parcel {
  if (start === 0 && end === parcel.records.length) return parcel;
  const faults = new Faults();
  for (const [index, fault] of parcel.faults.inOrder()) {
    if (index >= start && index < end) faults.add(index - start, fault);
  }
  return {
    ...parcel,
    records: pickRecords(parcel.records, firstIndices(end).subarray(start)),
    faults,
    positionOf: (index) => parcel.positionOf(start + index),
  };
}
