import { sourceBatch } from '../batch/batch.ts';
import { Faults } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import type { OperatorContext } from './operator.ts';

/** Hands `onError` a record whose batch has gone. It counts as at the round's first position. */
export function rejectOne(context: OperatorContext, record: unknown, reason: string): void {
  const faults = new Faults();
  faults.add(0, { reason });
  context.reject(sourceBatch(objectRecords([record])), faults);
}
